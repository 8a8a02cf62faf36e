"""The Python interface."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers.inputs import obspy_inputs
from seiscomp_mwpd.formats.writers.json_result import as_dict
from seiscomp_mwpd.methods import NAMES, chosen_methods
from seiscomp_mwpd.methods.configuration import settings_from_keys
from seiscomp_mwpd.methods.mwpd.formulas import MwpdSettings
from seiscomp_mwpd.methods.mwpd.source_type import judged_type
from seiscomp_mwpd.model import Hypocentre, Mechanism

__all__ = ["InputError", "corrected_magnitude", "measure"]


def measure(
    event: Any,
    stream: Any,
    inventory: Any,
    *,
    magnitudes: Sequence[str] = NAMES,
    source_type: str | None = None,
    at_s: float | None = None,
    settings: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Measures an ObsPy Event or Origin on a Stream in counts; returns the JSON result as a dict.

    `settings` holds configuration keys. Raises `InputError` for unusable input; data that allow
    no magnitude give a result with the reasons.
    """
    keys = {**(settings or {}), **({"sourceType": source_type} if source_type else {})}
    inputs = obspy_inputs(event, stream, inventory)
    solution = inputs.solved(settings_from_keys(keys), chosen_methods(magnitudes), at_s)
    return as_dict(solution)


def corrected_magnitude(
    raw_mwpd: float,
    t0_s: float,
    latitude: float,
    longitude: float,
    depth_km: float,
    mechanism: Mechanism | None = None,
) -> float:
    """The automatic source-type rule, for a magnitude that already has its depth correction.

    `mechanism` is either nodal plane, as strike, dip and rake in degrees.
    """
    for name, value in (("raw_mwpd", raw_mwpd), ("t0_s", t0_s), ("depth_km", depth_km)):
        if not math.isfinite(value):
            raise InputError(f"{name} is {value}")
    plane = None if mechanism is None else (mechanism[0], mechanism[1], mechanism[2])
    Hypocentre(0.0, latitude, longitude, depth_km, plane).check()
    kind, settings = judged_type(t0_s, latitude, longitude, depth_km, plane), MwpdSettings()
    return float(raw_mwpd + kind.correction(settings) + kind.scaling(raw_mwpd, settings))
