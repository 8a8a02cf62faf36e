"""One self-contained HTML page about a solution. Without its study figures it needs only NumPy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from seiscomp_mwpd import __version__
from seiscomp_mwpd.engine.channels import choose_channels
from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.writers import text_result
from seiscomp_mwpd.report import charts, decision, geography, markup
from seiscomp_mwpd.report.history import Update, replayed
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.solution import Solution

if TYPE_CHECKING:
    from seiscomp_mwpd.formats.readers.inputs import Inputs


def title_and_body(
    solution: Solution, name: str, updates: Sequence[Update], study: str = "", status: str = ""
) -> tuple[str, str]:
    """`name` is the event's own; `study` and `status` are HTML."""
    place = solution.hypocentre
    region = geography.region_name(place.latitude, place.longitude)
    label, answer = decision.answer_of(solution)
    title = region if answer.value is None else f"{label} {answer.value:.2f} {region}"
    named = name and f"<b>{markup.text(name)}</b> \N{MIDDLE DOT} "
    body = f"""<header><div><h1>{markup.text(region)}</h1>
<p class="origin">{named}{decision.origin_line(place)}</p></div>{status}</header>
{decision.decision(solution, updates)}
<div class="charts">{charts.history(updates, place.time)}{charts.waveforms(solution)}</div>
<h2>All magnitudes</h2>
{markup.table(text_result.MAGNITUDE_HEADER, text_result.magnitude_rows(solution))}
{study}
<h2>All channels</h2>
{markup.table(*text_result.station_table(solution))}
<footer><small>seiscomp_mwpd {__version__}. Angles in degrees, T0 in s.
{markup.text(geography.CREDIT)}</small></footer>"""
    return title, body


def report_page(
    solution: Solution,
    inputs: Inputs,
    settings: Settings,
    at_s: float | None = None,
    station_code: str | None = None,
) -> str:
    """With its history replayed, and the study figures."""
    from seiscomp_mwpd.report.study import is_called, study

    if station_code and not any(
        is_called(s, station_code) and s.readings for s in solution.stations
    ):
        raise InputError(f"--report-station: {station_code} is not among the stations used")
    network = choose_channels(inputs.event, inputs.channels, inputs.records, settings, at_s)
    updates = replayed(solution, inputs.event, network)
    figures = study(solution, network, station_code)
    return markup.document(*title_and_body(solution, inputs.event.name, updates, figures), "mwpd")
