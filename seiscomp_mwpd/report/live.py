"""What the module's pages have beyond a report: a state, an index, and a way on to a new name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from seiscomp_mwpd.formats.text import iso_time, parse_time
from seiscomp_mwpd.report import decision, geography, markup
from seiscomp_mwpd.report.markup import text
from seiscomp_mwpd.solution import Solution


@dataclass(frozen=True)
class Summary:
    """An event's line in the index. It is stored, under "page" in the event's JSON."""

    name: str  # of its files, without the ending
    event: str
    region: str
    origin_time: str
    label: str
    value: float | None
    final: bool
    tsunami: str
    open: bool  # records are still awaited
    written: str


def summary_of(solution: Solution, name: str, event: str, is_open: bool, now: float) -> Summary:
    place, (label, answer) = solution.hypocentre, decision.answer_of(solution)
    return Summary(
        name,
        event,
        geography.region_name(place.latitude, place.longitude),
        iso_time(place.time),
        label,
        None if answer.value is None else round(answer.value, 2),
        bool(answer.final),
        solution.tsunami.statement,
        is_open,
        iso_time(now),
    )


def _liveness(summary: Summary, element_id: str) -> tuple[str, str]:
    """The attributes by which the script tells a page that has lost its writer, and the chips."""
    if not summary.open:
        return "", '<span class="chip">closed</span>'
    attributes = f'id="{text(element_id)}" data-written="{parse_time(summary.written):.1f}"'
    return attributes, '<span class="chip live">live</span><span class="chip lost">stalled</span>'


def status(summary: Summary, index_name: str) -> str:
    attributes, chips = _liveness(summary, "status")
    return (
        f'<div class="status" {attributes}>{chips} {markup.utc(parse_time(summary.written))} '
        f'\N{MIDDLE DOT} <a href="{index_name}.html">All events</a>'
        '<p class="lost">Out of date: the module has stopped updating this page.</p></div>'
    )


def index_line(summary: Summary) -> str:
    attributes, chips = _liveness(summary, f"event-{summary.name}")
    value = "none" if summary.value is None else f"{summary.value:.2f}"
    if summary.value is not None and not summary.final:
        chips = f'<span class="chip provisional">provisional</span> {chips}'
    style = f"card event tsunami {text(summary.tsunami.partition(' ')[0])}"
    when = f"{markup.utc(parse_time(summary.origin_time))} \N{MIDDLE DOT} {text(summary.event)}"
    return (
        f'<a class="{style}" href="{text(summary.name)}.html" {attributes}>'
        f'<div><small>{text(summary.label)}</small><p class="value">{value}</p></div>'
        f"<div><b>{text(summary.region)}</b><small>{when}</small></div>"
        f"<div>Tsunami <b>{text(summary.tsunami)}</b> {chips}</div></a>"
    )


def index_page(summaries: Sequence[Summary], generator: str) -> str:
    """It always reloads, since the next event may come at any time."""
    body = "<h1>Recent earthquakes</h1>" + "\n".join(map(index_line, summaries))
    return markup.document("Recent earthquakes", body, generator, reloads=True)


def forwarding_page(name: str, generator: str) -> str:
    onward = f'<meta http-equiv="refresh" content="0; url={name}.html">'
    body = f'<p>This earthquake is now <a href="{name}.html">{name}</a>.</p>'
    return markup.document("Moved", body, generator, head=onward)
