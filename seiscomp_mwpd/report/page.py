"""One self-contained HTML page about a solution."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from seiscomp_mwpd import __version__
from seiscomp_mwpd.engine.channels import choose_channels
from seiscomp_mwpd.engine.replay import replay
from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers.inputs import Inputs
from seiscomp_mwpd.formats.text import printable
from seiscomp_mwpd.formats.writers import text_result
from seiscomp_mwpd.methods import METHODS
from seiscomp_mwpd.methods.shared.p_wave import Recording
from seiscomp_mwpd.report import figures
from seiscomp_mwpd.report.drawing import as_png
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.solution import Solution, Station

_MOST_TRACES = 20
_REPLAYED_STATION_STEPS = 10_000  # bounds the time that the history takes


def _text(value: str) -> str:
    return escape(printable(value))


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(line(row, "td") for row in rows)
    return f'<div class="scroll"><table>{line(header, "th")}\n{body}</table></div>'


def _card(label: str, value: str, note: str, style: str = "") -> str:
    content = f"{_text(label)}<b>{_text(value)}</b><small>{_text(note)}</small>"
    return f'<div class="card {style}">{content}</div>'


def _picture(title: str, caption: str, figure: Figure) -> str:
    source = f"data:image/png;base64,{base64.b64encode(as_png(figure)).decode()}"
    heading = f"<h2>{_text(title)}</h2><figcaption>{_text(caption)}</figcaption>"
    return f'<figure>{heading}<img alt="{_text(title)}" src="{source}"></figure>'


def _cards(solution: Solution) -> Iterator[str]:
    name = solution.answer or next(iter(solution.magnitudes))
    magnitude, facts = solution.magnitudes[name], dict(text_result.facts(solution))
    if magnitude.value is None:
        yield _card(text_result.label(name), "none", magnitude.reason or "")
    else:
        value = f"{magnitude.value:.2f} \N{PLUS-MINUS SIGN} {magnitude.uncertainty:.2f}"
        state = "final" if magnitude.final else "provisional"
        yield _card(text_result.label(name), value, f"{state}; stations: {magnitude.station_count}")
    if "T0" in facts:
        yield _card("Duration T0", facts["T0"], facts.get("Indicators", ""))
    if solution.source_type:
        rule = "as given" if solution.source_rule == "given" else f"from {solution.source_rule}"
        yield _card("Source type", solution.source_type, rule)
    tsunami = solution.tsunami
    note = f"Because {'; '.join(tsunami.reasons)}. An indicator for a seismologist, not a warning."
    yield _card("Tsunami", tsunami.statement, note, f"tsunami {tsunami.statement.split()[0]}")


class _Figures:
    def __init__(self, solution: Solution, inputs: Inputs, settings: Settings, at_s: float | None):
        self.solution, self.settings = solution, settings
        self.network = choose_channels(
            inputs.event, inputs.channels, inputs.records, settings, at_s
        )
        self.span_s = (-30.0, max(1.6 * (solution.t0_s or 0), 60.0))

    def with_reading(self, method: str) -> list[Station]:
        found = [station for station in self.solution.stations if method in station.readings]
        return sorted(found, key=lambda station: station.distance_deg or 0)

    def recording(self, station: Station) -> Recording:
        return self.network.recording(self.network.sites[station.id])

    def chosen(self, method: str, code: str | None) -> Station | None:
        """The station asked for, else the one nearest the network's value and T0."""
        value, t0_s = self.solution.magnitudes[method].value or 0, self.solution.t0_s or 1

        def oddness(station: Station) -> tuple[bool, float]:
            off = abs(station.readings[method].magnitude - value)
            return not _is_called(station, code), off + abs(math.log((station.t0_s or 1) / t0_s))

        return min(self.with_reading(method), key=oddness, default=None)

    def all(self, updates: figures.History, code: str | None) -> Iterator[tuple[str, str, Figure]]:
        solution, leading = self.solution, self.solution.leading
        if len(updates) > 2:
            caption = "What was known when. The band is one standard deviation."
            yield "Against time", caption, figures.history(updates, self.settings)
        yield "Stations", "By azimuth and distance from the epicentre.", figures.stations(solution)
        if leading is None:
            return
        used = self.with_reading(leading)
        shown = used[:: math.ceil(len(used) / _MOST_TRACES)]
        caption = f"Displacement at {len(shown)} of {len(used)} stations, each to its own scale."
        traces = [
            (station, trace[0].between(*self.span_s), *trace[1:])
            for station in shown
            if (trace := METHODS[leading].trace(self.recording(station), station.readings[leading]))
        ]
        if traces:
            yield "Records", caption, figures.record_section(traces)
        if "Mwpd" in solution.magnitudes and (station := self.chosen("Mwpd", code)):
            figure = figures.processing(self.recording(station).p_wave, station, self.span_s)
            yield (
                f"Processing at {station.id}",
                "After figure 2 of Lomax & Michelini (2009).",
                figure,
            )
        if "Me" in solution.magnitudes and (station := self.chosen("Me", code)):
            velocity_m_s = self.recording(station).p_wave.velocity_m_s.between(*self.span_s)
            figure = figures.energy_release(solution.magnitudes["Me"], velocity_m_s, station)
            yield "Radiated energy", "After Di Giacomo et al. (2010).", figure
        if self.with_reading("Mpd"):
            caption = "Peak displacement in growing windows; grey lines are stations."
            yield "LPDT curve", caption, figures.lpdt(solution, self.settings)


def _is_called(station: Station, code: str | None) -> bool:
    return code is not None and f".{code.upper()}." in f".{station.id}."


def _history(
    solution: Solution, inputs: Inputs, settings: Settings, at_s: float | None
) -> figures.History:
    if solution.leading is None:
        return []
    is_near = METHODS[solution.leading].near_source
    ends = [
        (station.p_time or 0) + reading.window_s + (10 if is_near else 90)
        for station in solution.stations
        for reading in station.readings.values()
    ]
    last_s = min(max(ends) - solution.hypocentre.time, math.inf if at_s is None else at_s)
    step_s = max(
        1.0 if is_near else 10.0, last_s * len(solution.stations) / _REPLAYED_STATION_STEPS
    )
    methods = [
        name for name, magnitude in solution.magnitudes.items() if magnitude.value is not None
    ]
    updates = replay(
        inputs.event, inputs.channels, inputs.records, settings, methods, step_s, last_s
    )
    return [*updates, (last_s, inputs.solved(settings, methods, at_s))]


def report_page(
    solution: Solution,
    inputs: Inputs,
    settings: Settings,
    at_s: float | None = None,
    station_code: str | None = None,
) -> str:
    if station_code and not any(
        _is_called(s, station_code) and s.readings for s in solution.stations
    ):
        raise InputError(f"--report-station: {station_code} is not among the stations used")
    updates = _history(solution, inputs, settings, at_s)
    drawn = _Figures(solution, inputs, settings, at_s).all(updates, station_code)
    pictures = [_picture(*each) for each in drawn]
    origin = text_result.origin_line(solution)
    title = _text(inputs.event.name or f"Earthquake of {origin[:10]}")
    warnings = "".join(f"<li>{_text(warning)}</li>" for warning in solution.warnings)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{Path(__file__).with_suffix(".css").read_text()}</style></head>
<body><h1>{title}</h1><p class="origin">{_text(origin)}</p>
<div class="cards">{"".join(_cards(solution))}</div>
<ul>{warnings}</ul>
{_table(text_result.MAGNITUDE_HEADER, text_result.magnitude_rows(solution))}
<div class="figures">{"".join(pictures)}</div>
<h2>All channels</h2>
{_table(*text_result.station_table(solution))}
<footer><small>seiscomp_mwpd {__version__}. Angles in degrees, T0 in s.</small></footer>
</body></html>
"""
