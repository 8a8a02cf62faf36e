"""The top of a page: what the person on duty acts on."""

from __future__ import annotations

from seiscomp_mwpd.formats.writers import text_result
from seiscomp_mwpd.methods.mechanism import axis_plunges_deg
from seiscomp_mwpd.model import Hypocentre
from seiscomp_mwpd.report.beach_ball import beach_ball
from seiscomp_mwpd.report.maps import maps
from seiscomp_mwpd.report.markup import bullets, text, utc
from seiscomp_mwpd.solution import BEST, Magnitude, Solution

_MOST_WARNINGS = 4


def origin_line(place: Hypocentre) -> str:
    east = (place.longitude + 180) % 360 - 180
    epicentre = (
        f"{abs(place.latitude):.2f}\N{DEGREE SIGN}{'SN'[int(place.latitude >= 0)]} "
        f"{abs(east):.2f}\N{DEGREE SIGN}{'WE'[int(east >= 0)]}"
    )
    depth = "no depth" if place.depth_km is None else f"{place.depth_km:.0f} km deep"
    return f"{utc(place.time)} \N{MIDDLE DOT} {epicentre} \N{MIDDLE DOT} {depth}"


def answer_of(solution: Solution) -> tuple[str, Magnitude]:
    """The label and magnitude to act on, or those that say why there is none."""
    name = solution.answer or text_result.answer_first(solution.magnitudes)[0]
    return text_result.label(name), solution.magnitudes[name]


def _card(style: str, label: str, value: str, rest: str) -> str:
    """`value` and `rest` are HTML."""
    return (
        f'<div class="card {style}"><h2>{text(label)}</h2><p class="value">{value}</p>{rest}</div>'
    )


def _note(words: str) -> str:
    return words and f"<small>{text(words)}</small>"


def _magnitude(solution: Solution) -> str:
    label, magnitude = answer_of(solution)
    if magnitude.value is None:
        return _card("answer", label, "none", _note(magnitude.reason or ""))
    state = "final" if magnitude.final else "provisional"
    value = (
        f"{magnitude.value:.2f} <span>\N{PLUS-MINUS SIGN} {magnitude.uncertainty:.2f}</span> "
        f'<span class="chip {state}">{state}</span>'
    )
    count = magnitude.station_count
    parts = magnitude.details.get("weights", ()) if solution.answer == BEST else ()
    made_from = " and ".join(f"{name} {solution.magnitudes[name].value:.2f}" for name in parts)
    note = f"From {made_from and f'{made_from}, at '}{count} station{'s' * (count != 1)}"
    return _card("answer", label, value, _note(note))


def _tsunami(solution: Solution) -> str:
    statement, reasons = solution.tsunami.statement, solution.tsunami.reasons
    rest = bullets(reasons) + _note("An indicator for a seismologist, not a warning.")
    return _card(f"tsunami {statement.split()[0]}", "Tsunami", text(statement), rest)


def _mechanism(solution: Solution, facts: dict[str, str]) -> str:
    tensor = solution.tensor
    if tensor is None:
        why = solution.magnitudes.get("Mww", Magnitude(reason="Mww was not asked for")).reason
        return _card("mechanism", "Mechanism", "none", _note(why or ""))
    plunges_deg = axis_plunges_deg(tensor.nodal_planes[0])
    # The kind of faulting is named after the steepest axis (Frohlich 1992).
    kind = ("thrust", "strike-slip", "normal")[plunges_deg.index(max(plunges_deg))]
    notes = _note(facts["Mechanism"]) + _note(f"Centroid {facts['Centroid']}")
    return _card(
        "mechanism", "Mechanism", kind, f'<div class="ball">{beach_ball(tensor)}{notes}</div>'
    )


def _warnings(warnings: tuple[str, ...]) -> str:
    """The gravest come first. A doubt about each of many sensors must not hide the map."""
    first, rest = bullets(warnings[:_MOST_WARNINGS]), warnings[_MOST_WARNINGS:]
    more = f"<details><summary>{len(rest)} more</summary>{bullets(rest)}</details>" if rest else ""
    return first and f'<div class="warnings">{first}{more}</div>'


def decision(solution: Solution) -> str:
    facts = dict(text_result.facts(solution))
    source = f"Source type: {facts['Source type']}" if "Source type" in facts else ""
    notes = _note(facts.get("Indicators", "")) + _note(source)
    duration = _card("duration", "Rupture duration T0", text(facts.get("T0", "none")), notes)
    return (
        f'<section class="verdict">{_magnitude(solution)}{_tsunami(solution)}</section>'
        f"{_warnings(solution.warnings)}"
        f'<div class="source"><section class="cards">{duration}{_mechanism(solution, facts)}'
        f"</section>{maps(solution)}</div>"
    )
