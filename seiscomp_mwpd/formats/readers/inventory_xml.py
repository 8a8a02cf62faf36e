"""Channels from StationXML and SCML. ObsPy's readers are 30 times slower and stop at one fault."""

from __future__ import annotations

import re
from collections.abc import Iterator

from seiscomp_mwpd.formats.readers.scml_response import Access, response_of
from seiscomp_mwpd.formats.readers.xml_reading import (
    Element,
    children,
    elements,
    epoch,
    find_all,
    number_at,
    number_in,
    or_nan,
    text_at,
)
from seiscomp_mwpd.model import Channel, Response
from seiscomp_mwpd.signals.responses import Gain, Stage, response_from


def channel_id(*codes: str | None) -> str:
    network, station, location, channel = ((code or "").strip().upper() for code in codes)
    return f"{network}.{station}.{'' if location in ('--', '__') else location}.{channel}"


def read_stationxml(data: bytes) -> Iterator[Channel]:
    for station in elements(data, "Station"):
        site = children(station)
        network = station.getparent()
        for channel in station.iterchildren("{*}Channel"):
            parts = children(channel)
            latitude, longitude = (
                or_nan(number_in(parts.get(name)), number_in(site.get(name)))
                for name in ("Latitude", "Longitude")
            )
            yield Channel(
                channel_id(
                    network.get("code"),
                    station.get("code"),
                    channel.get("locationCode"),
                    channel.get("code"),
                ),
                latitude,
                longitude,
                _stationxml_response(parts["Response"]) if "Response" in parts else None,
                number_in(parts.get("Dip")),
                *epoch(channel.get("startDate"), channel.get("endDate")),
            )
        station.clear()


def _root(element: Element) -> complex:
    try:
        real, imaginary = element
        if imaginary.tag.endswith("Real"):
            real, imaginary = imaginary, real
        return complex(float(real.text), float(imaginary.text))
    except (TypeError, ValueError):
        return complex("nan")


def _gain(gain: Element, unit_in: Element) -> Gain:
    fields = {} if gain is None else children(gain)
    unit = "" if unit_in is None else text_at(unit_in, "InputUnits/Name")
    return Gain(number_in(fields.get("Value")), unit, number_in(fields.get("Frequency")))


def _stage(stage: Element) -> Stage:
    parts = children(stage)
    roots = parts.get("PolesZeros")
    if roots is None:
        return Stage(_gain(parts.get("StageGain"), None))
    return Stage(
        _gain(parts.get("StageGain"), roots),
        number_at(stage, "Decimation/InputSampleRate") if "Decimation" in parts else None,
        text_at(roots, "PzTransferFunctionType"),
        [_root(pole) for pole in roots.iterchildren("{*}Pole")],
        [_root(zero) for zero in roots.iterchildren("{*}Zero")],
        number_at(roots, "NormalizationFrequency"),
    )


def _stationxml_response(response: Element) -> Response | None:
    stages = [_stage(stage) for stage in response.iterchildren("{*}Stage")]
    total = next(response.iterchildren("{*}InstrumentSensitivity"), None)
    return response_from(stages, None if total is None else _gain(total, total))


def read_scml_inventory(data: bytes) -> Iterator[Channel]:
    for inventory in elements(data, "Inventory"):
        by_id = {child.get("publicID"): child for child in inventory if child.get("publicID")}
        for stream in find_all(inventory, "network/station/sensorLocation/stream"):
            location, station, network = list(stream.iterancestors())[:3]
            latitude, longitude = (
                or_nan(number_at(location, name), number_at(station, name))
                for name in ("latitude", "longitude")
            )
            yield Channel(
                channel_id(*(part.get("code") for part in (network, station, location, stream))),
                latitude,
                longitude,
                response_of(stream, by_id, _SCML),
                number_at(stream, "dip"),
                *epoch(text_at(stream, "start"), text_at(stream, "end")),
            )


def _scml_roots(stage: Element, name: str) -> list[complex]:
    found = re.findall(r"(?:\b(\d\d?)\*?)?\(([^,()]*),([^()]*)\)", text_at(stage, name))
    try:
        return [
            complex(float(x), float(y)) for times, x, y in found for _ in range(int(times or 1))
        ]
    except ValueError:
        return [complex("nan")]


_SCML = Access(lambda at, name: at.get(name) or text_at(at, name), number_at, _scml_roots, find_all)
