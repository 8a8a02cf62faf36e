"""The look that all figures share."""

import io
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from seiscomp_mwpd.methods import METHODS

COLOURS = {name: method.colour for name, method in METHODS.items()}  # Okabe and Ito's palette
MARK, INK, FAINT = "#d55e00", "#222222", "#9a9a9a"
_WIDTH_IN = 5.2  # narrow, so that the lettering is still readable on a phone
_STYLE = {
    "text.parse_math": False,  # a station code is text, whatever it holds
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "lines.linewidth": 1.3,
}


def new_figure(rows: int = 1, height_in: float = 4.2, **options: Any) -> tuple[Figure, list[Any]]:
    matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
    figure = Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")
    return figure, list(figure.subplots(rows, 1, sharex=True, squeeze=False, **options)[:, 0])


def as_png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=170)
    return image.getvalue()
