"""Events from QuakeML, SCML of any version, and CMTSOLUTION."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers.xml_reading import (
    Element,
    elements,
    find_all,
    number_at,
    text_at,
)
from seiscomp_mwpd.formats.text import iso_time, parse_number, parse_time
from seiscomp_mwpd.methods.mechanism import TENSOR_PARTS, nodal_plane
from seiscomp_mwpd.model import FIRST_P_PHASES, Event, Hypocentre, Mechanism, is_same_earthquake

CMTSOLUTION_FIRST_LINE = re.compile(
    r"^[ \t]*[A-Za-z]*[ \t]*(\d{4})" + r"[ \t]+(\d\d?)" * 4 + r"[ \t]+(\S+)" * 4 + r"(.*)$",
    re.MULTILINE,
)


@dataclass(frozen=True)
class FiledEvent:
    event: Event
    ids: tuple[str, ...]


def read_xml_events(data: bytes) -> Iterator[FiledEvent]:
    for parameters in elements(data, "eventParameters", "EventParameters"):
        # QuakeML nests origins in events and counts depth in metres; SCML does neither.
        is_quakeml = parameters.tag.endswith("eventParameters")
        by_id = {
            element.get("publicID"): element
            for element in parameters.iter("{*}origin", "{*}pick", "{*}focalMechanism")
        }
        events = find_all(parameters, "event")
        for event in events:
            origins = find_all(event, "origin") or [
                by_id[reference.text]
                for reference in find_all(event, "originReference")
                if reference.text in by_id
            ]
            origin = by_id.get(text_at(event, "preferredOriginID"), (origins or [None])[-1])
            if origin is None:
                continue
            mechanisms = find_all(event, "focalMechanism") or [
                by_id.get(reference.text)
                for reference in find_all(event, "focalMechanismReference")
            ]
            focal = by_id.get(
                text_at(event, "preferredFocalMechanismID"), (mechanisms or [None])[-1]
            )
            name = text_at(event, "description/text")
            found = _event(origin, focal, by_id, 1e-3 if is_quakeml else 1.0, name)
            yield FiledEvent(found, (event.get("publicID", ""), origin.get("publicID", "")))
        for origin in [] if events else find_all(parameters, "origin"):
            yield FiledEvent(_event(origin, None, by_id, 1.0, ""), (origin.get("publicID", ""),))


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
        yield FiledEvent(Event(hypocentre, name=region), (fields.get("event name", ""),))


def choose_event(filed: Sequence[FiledEvent], wanted_id: str | None) -> Event:
    """One earthquake; further accounts of it add a mechanism, and the rest are its neighbours."""
    candidates = [
        entry
        for entry in filed
        if wanted_id is None or any(wanted_id in (i, re.split("[/=]", i)[-1]) for i in entry.ids)
    ]
    if not candidates:
        raise InputError(f"no event or origin has the id {wanted_id!r}")
    event = candidates[0].event
    accounts = [e for e in filed if is_same_earthquake(e.event.hypocentre, event.hypocentre, 10, 2)]
    others = [entry for entry in filed if entry not in accounts]
    if others and wanted_id is None:
        listed = [f"{e.ids[0]} ({iso_time(e.event.hypocentre.time)[:19]})" for e in filed[:4]]
        raise InputError(f"several events; choose one with --event-id: {', '.join(listed)}")
    mechanisms = [event.hypocentre.mechanism] + [e.event.hypocentre.mechanism for e in accounts]
    return replace(
        event,
        hypocentre=replace(event.hypocentre, mechanism=next(filter(None, mechanisms), None)),
        neighbours=tuple(entry.event.hypocentre for entry in others),
    )
