"""Events from QuakeML, SCML of any version, CMTSOLUTION, NDK and tables."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers.tables import read_event_list
from seiscomp_mwpd.formats.readers.xml_reading import (
    Element,
    elements,
    find_all,
    number_at,
    text_at,
    text_in,
)
from seiscomp_mwpd.formats.text import iso_time, parse_number, parse_time
from seiscomp_mwpd.methods.mechanism import TENSOR_PARTS, nodal_plane
from seiscomp_mwpd.model import FIRST_P_PHASES, Event, Hypocentre, Mechanism, is_same_earthquake

CMTSOLUTION_FIRST_LINE = re.compile(
    r"^[ \t]*[A-Za-z]*[ \t]*(\d{4})" + r"[ \t]+(\d\d?)" * 4 + r"[ \t]+(\S+)" * 4 + r"(.*)$",
    re.MULTILINE,
)
NDK_CENTROID = re.compile(r"^[ \t]*CENTROID:[ \t]*-?\d", re.MULTILINE | re.IGNORECASE)
_NDK_FIRST_LINE = re.compile(
    r"[A-Za-z_ \t]*(\d{4}/\d\d?/\d\d?[ \t]+\S+)" + r"[ \t]*(-?\d+(?:\.\d*)?)" * 3 + r"(.*)"
)
_DYNE_CM_PER_NM = 1e7
# Two agencies' hypocentres, and a centroid beside one: Sumatra's was 139 s and 2 degrees away.
_SAME_HYPOCENTRE, _SAME_RUPTURE = (10.0, 2.0), (240.0, 5.0)
_DEEPEST_KM = 700.0  # QuakeML counts in metres, which those who type it forget
_NEIGHBOUR_S = 6 * 3600.0


@dataclass(frozen=True)
class FiledEvent:
    event: Event
    ids: tuple[str, ...]
    is_centroid: bool = False  # the file has no hypocentre for it
    rank: int = 0  # of several accounts, the lowest leads: XML, CMTSOLUTION, NDK, a table


def read_xml_events(data: bytes) -> Iterator[FiledEvent]:
    for parameters in elements(data, "eventParameters", "EventParameters"):
        # QuakeML nests origins in events and counts depth in metres; SCML does neither.
        to_km = 1e-3 if parameters.tag.endswith("eventParameters") else 1.0
        parts = parameters.iter("{*}origin", "{*}pick", "{*}focalMechanism", "{*}magnitude")
        by_id = {part.get("publicID"): part for part in parts if part.get("publicID")}
        events = find_all(parameters, "event")
        for event in events:
            yield from _filed(event, by_id, to_km)
        for origin in [] if events else find_all(parameters, "origin"):
            found = replace(_event(origin, None, by_id, 1.0, ""), magnitude=_largest([origin]))
            yield FiledEvent(found, (origin.get("publicID", ""),), _is_centroid(origin, [], []))


def _filed(event: Element, by_id: dict[str, Element], to_km: float) -> Iterator[FiledEvent]:
    def members(kind: str) -> list[Element]:
        """The preferred one last."""
        references = find_all(event, f"{kind}Reference")
        names = [text_in(reference) for reference in references]
        names.append(text_at(event, f"preferred{kind[0].upper()}{kind[1:]}ID"))
        return find_all(event, kind) + [by_id[name] for name in names if name in by_id]

    origins, mechanisms = members("origin"), members("focalMechanism")
    if not origins:
        return
    origin = preferred = origins[-1]
    if _is_centroid(preferred, mechanisms, origins):
        # P starts from the hypocentre, up to minutes before the centroid's time.
        name = preferred.get("publicID")
        own = [m for m in mechanisms if text_at(m, "momentTensor/derivedOriginID") == name]
        mechanisms += own
        triggers = [by_id.get(text_at(m, "triggeringOriginID")) for m in mechanisms]
        others = (*sorted(origins, key=_standing), *(t for t in triggers if t is not None))
        starts = [other for other in others if not _is_centroid(other, mechanisms, origins)]
        origin = (starts or [preferred])[-1]
    focal = next((m for m in reversed(mechanisms) if _mechanism(m)), None)
    found = _event(origin, focal, by_id, to_km, text_at(event, "description/text"))
    chosen = by_id.get(text_at(event, "preferredMagnitudeID"))
    magnitude = None if chosen is None else _magnitude(chosen)
    found = replace(found, magnitude=magnitude or _largest([event, *origins]))
    ids = tuple(part.get("publicID", "") for part in (event, origin, preferred))
    yield FiledEvent(found, ids, _is_centroid(origin, mechanisms, origins))


def _standing(origin: Element) -> tuple[bool, bool, int]:
    status, mode = (text_at(origin, f"evaluation{part}") for part in ("Status", "Mode"))
    return status != "rejected", mode == "manual", len(find_all(origin, "arrival"))


def _is_centroid(
    origin: Element, mechanisms: Sequence[Element], origins: Sequence[Element]
) -> bool:
    """Some agencies name the hypocentre as a tensor's origin, so that alone does not tell."""
    if kind := text_at(origin, "type").lower():
        return kind == "centroid"
    name = origin.get("publicID")
    own = [m for m in mechanisms if text_at(m, "momentTensor/derivedOriginID") == name]
    if triggers := {text_at(mechanism, "triggeringOriginID") for mechanism in own} - {""}:
        return triggers != {name}
    if not own or find_all(origin, "arrival"):
        return False
    return any(0 < _time(origin) - _time(other) < _SAME_RUPTURE[0] for other in origins)


def _time(origin: Element) -> float:
    try:
        return parse_time(text_at(origin, "time/value"))
    except InputError:
        return math.nan


def _magnitude(magnitude: Element) -> float | None:
    value = number_at(magnitude, "mag/value") or number_at(magnitude, "magnitude/value")
    return value if value and -5 < value < 10.5 else None


def _largest(owners: Sequence[Element]) -> float | None:
    found = (_magnitude(each) for owner in owners for each in find_all(owner, "magnitude"))
    return max(filter(None, found), default=None)


def _moment_magnitude(tensor_dyne_cm: Sequence[float]) -> float | None:
    moment_nm = math.hypot(*tensor_dyne_cm, *tensor_dyne_cm[3:]) / 2**0.5 / _DYNE_CM_PER_NM
    magnitude = (math.log10(moment_nm) - 9.1) / 1.5 if moment_nm else math.nan
    return magnitude if -5 < magnitude < 10.5 else None


def _event(
    origin: Element, focal: Element | None, by_id: dict[str, Element], to_km: float, name: str
) -> Event:
    depth = text_at(origin, "depth/value")
    hypocentre = Hypocentre(
        parse_time(text_at(origin, "time/value"), "origin time"),
        parse_number(text_at(origin, "latitude/value"), "origin latitude"),
        parse_number(text_at(origin, "longitude/value"), "origin longitude"),
        parse_number(depth, "origin depth") * to_km if depth else None,
        None if focal is None else _mechanism(focal),
    )
    p_times: dict[str, float] = {}
    for arrival in find_all(origin, "arrival"):
        pick = by_id.get(text_at(arrival, "pickID"))
        if pick is None or text_at(arrival, "phase") not in FIRST_P_PHASES:
            continue
        for stream in find_all(pick, "waveformID"):
            station = f"{stream.get('networkCode')}.{stream.get('stationCode')}".upper()
            time = parse_time(text_at(pick, "time/value"), "pick time")
            p_times[station] = min(time, p_times.get(station, time))
    return Event(hypocentre, p_times, name=name)


def _mechanism(focal: Element) -> Mechanism | None:
    for plane in ("nodalPlane1", "nodalPlane2"):
        strike, dip, rake = (
            number_at(focal, f"nodalPlanes/{plane}/{angle}/value")
            for angle in ("strike", "dip", "rake")
        )
        if strike is not None and dip is not None and rake is not None:
            return strike, dip, rake
    return nodal_plane(
        [number_at(focal, f"momentTensor/tensor/M{part}/value") or 0.0 for part in TENSOR_PARTS]
    )


def read_cmtsolution(text: str) -> Iterator[FiledEvent]:
    """The hypocentre of the first line, not the centroid, since P starts from there."""
    starts = list(CMTSOLUTION_FIRST_LINE.finditer(text))
    for first, following in zip(starts, [*starts[1:], None]):
        body = text[first.end() : following.start() if following else None]
        fields = {
            key.strip().lower(): value.strip()
            for key, _, value in (line.partition(":") for line in body.split("\n"))
        }
        seconds, latitude, longitude, depth_km = (
            parse_number(first[at], "CMTSOLUTION hypocentre") for at in (6, 7, 8, 9)
        )
        minute = parse_time("{}-{}-{} {}:{:0>2}".format(*first.groups()), "CMTSOLUTION time")
        tensor = [parse_number(fields.get(f"m{part}", ""), f"M{part}") for part in TENSOR_PARTS]
        hypocentre = Hypocentre(
            minute + seconds, latitude, longitude, depth_km, nodal_plane(tensor)
        )
        region = " ".join(first[10].split()[2:])
        event = Event(hypocentre, name=region, magnitude=_moment_magnitude(tensor))
        yield FiledEvent(event, (fields.get("event name", ""),), rank=1)


def read_ndk(text: str) -> Iterator[FiledEvent]:
    """Global CMT's five lines an event; again the hypocentre of the first."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    for at, (number, line) in enumerate(lines):
        if not NDK_CENTROID.match(line):
            continue
        where = f"NDK event around line {number}"
        first = _NDK_FIRST_LINE.fullmatch(lines[at - 2][1]) if at > 1 else None
        # The columns are fixed, so neighbours may touch.
        moments = lines[at + 1][1].strip() if at + 1 < len(lines) else ""
        values = re.findall(r"-?\d+\.\d{3}", moments[2:])
        if not (first and len(values) == 12 and moments[:2].isdecimal()):
            raise InputError(f"{where}: expected a hypocentre two lines above, and a tensor below")
        tensor = [float(value) * 10.0 ** int(moments[:2]) for value in values[::2]]
        latitude, longitude, depth_km = map(float, first.group(2, 3, 4))
        time = parse_time(first[1], where)
        hypocentre = Hypocentre(time, latitude, longitude, depth_km, nodal_plane(tensor))
        region = " ".join(first[5].split()[2:])
        event = Event(hypocentre, name=region, magnitude=_moment_magnitude(tensor))
        name = lines[at - 1][1].split()[0]
        yield FiledEvent(event, (name, name.lstrip("CMBS")), rank=2)


def read_list(text: str) -> Iterator[FiledEvent]:
    return (FiledEvent(event, (name,), rank=3) for event, name in read_event_list(text))


def _accounts(
    filed: Sequence[FiledEvent], wanted_id: str | None
) -> tuple[list[FiledEvent], list[FiledEvent]]:
    """Those of the one earthquake, the leading account first; and the others."""
    candidates = [
        entry
        for entry in sorted(
            filed, key=lambda entry: (entry.rank == 2, entry.is_centroid, entry.rank)
        )
        if wanted_id is None or any(wanted_id in (i, re.split("[/=]", i)[-1]) for i in entry.ids)
    ]
    if not candidates:
        raise InputError(f"no event or origin has the id {wanted_id!r}")
    first = candidates[0]
    accounts, others = [first], []
    for entry in filed:
        within = _SAME_RUPTURE if entry.is_centroid != first.is_centroid else _SAME_HYPOCENTRE
        centroid, start = (entry, first) if entry.is_centroid else (first, entry)
        places = (centroid.event.hypocentre, start.event.hypocentre)
        in_order = places[0].time > places[1].time - _SAME_HYPOCENTRE[0]
        if in_order and is_same_earthquake(*places, *within):
            accounts += [entry] * (entry is not first)
        else:
            others.append(entry)
    # A catalogue in NDK beside an event's own file only adds to that.
    rivals = [entry for entry in others if entry.rank != 2 or first.rank == 2]
    if rivals and wanted_id is None:
        listed = [
            f"{e.ids[0]} ({iso_time(e.event.hypocentre.time)[:19]})" for e in [first, *rivals[:3]]
        ]
        raise InputError(f"several events; choose one with --event-id: {', '.join(listed)}")
    return sorted(accounts, key=lambda entry: entry.is_centroid), others


def choose_event(filed: Sequence[FiledEvent], wanted_id: str | None = None) -> Event:
    """One earthquake; further accounts add mechanism and magnitude, and the rest are neighbours."""
    accounts, others = _accounts(filed, wanted_id)
    event = accounts[0].event
    mechanism = next(filter(None, (entry.event.hypocentre.mechanism for entry in accounts)), None)
    places = (entry.event.hypocentre for entry in others)
    return replace(
        event,
        hypocentre=replace(event.hypocentre, mechanism=mechanism),
        neighbours=tuple(p for p in places if abs(p.time - event.hypocentre.time) < _NEIGHBOUR_S),
        magnitude=next(filter(None, (entry.event.magnitude for entry in accounts)), None),
    )


def doubts(filed: Sequence[FiledEvent], wanted_id: str | None = None) -> list[str]:
    leading, words = _accounts(filed, wanted_id)[0][0], []
    if leading.is_centroid:
        words.append(
            "the origin is a centroid, so P may come before it is expected; give the hypocentre"
        )
    depth_m = 1000 * (leading.event.hypocentre.depth_km or 0)
    if leading.rank == 0 and 0 < depth_m <= _DEEPEST_KM:
        words.append(
            f"the origin is {depth_m:g} m deep; if km were meant, give --depth {depth_m:g}"
        )
    return words
