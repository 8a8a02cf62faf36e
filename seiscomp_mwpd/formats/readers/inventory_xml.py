"""Channels from StationXML and SCML. ObsPy's readers are 30 times slower and stop at one fault."""

from __future__ import annotations

import re
from collections.abc import Iterator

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
from seiscomp_mwpd.signals.responses import FILTER_CHAINS, Stages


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


def _stationxml_response(response: Element) -> Response | None:
    stages, unit = Stages(), ""
    for stage in response.iterchildren("{*}Stage"):
        parts = children(stage)
        if "StageGain" in parts:
            stages.gains.append(or_nan(number_in(children(parts["StageGain"]).get("Value"))))
        if "PolesZeros" in parts:
            roots = parts["PolesZeros"]
            fields = children(roots)
            unit = unit or text_at(roots, "InputUnits/Name")
            stages.add_roots(
                getattr(fields.get("PzTransferFunctionType"), "text", None) or "",
                map(_root, roots.iterchildren("{*}Pole")),
                map(_root, roots.iterchildren("{*}Zero")),
                number_in(fields.get("NormalizationFrequency")),
                number_at(stage, "Decimation/InputSampleRate") if "Decimation" in parts else None,
            )
    sensitivity = next(response.iterchildren("{*}InstrumentSensitivity"), None)
    if sensitivity is None:
        product = stages.response(None, unit, None).stage_gain
        frequency_hz = number_at(response, "Stage/StageGain/Frequency")
        return None if product is None else stages.response(product, unit, frequency_hz)
    fields = children(sensitivity)
    return stages.response(
        number_in(fields.get("Value")),
        text_at(sensitivity, "InputUnits/Name"),
        number_in(fields.get("Frequency")),
    )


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
                _scml_response(stream, by_id),
                number_at(stream, "dip"),
                *epoch(text_at(stream, "start"), text_at(stream, "end")),
            )


def _scml_roots(text: str) -> list[complex]:
    try:
        return [
            complex(float(real), float(imaginary))
            for times, real, imaginary in re.findall(
                r"(?:\b(\d\d?)\*?)?\(([^,()]*),([^()]*)\)", text
            )
            for _ in range(int(times or 1))
        ]
    except ValueError:
        return [complex("nan")]


def _scml_response(stream: Element, by_id: dict[str, Element]) -> Response:
    stages = Stages()
    sensor, logger = by_id.get(stream.get("sensor")), by_id.get(stream.get("datalogger"))
    filter_ids = [] if sensor is None else [sensor.get("response")]
    rate = [text_at(stream, name) for name in ("sampleRateNumerator", "sampleRateDenominator")]
    for decimation in [] if logger is None else find_all(logger, "decimation"):
        if [decimation.get("sampleRateNumerator"), decimation.get("sampleRateDenominator")] == rate:
            for chain in FILTER_CHAINS:
                filter_ids += text_at(decimation, chain).split()
    for stage in (by_id[name] for name in filter_ids if name in by_id):
        stages.add_roots(
            text_at(stage, "type"),
            _scml_roots(text_at(stage, "poles")),
            _scml_roots(text_at(stage, "zeros")),
            number_at(stage, "normalizationFrequency"),
        )
    unit = text_at(stream, "gainUnit") or ("" if sensor is None else text_at(sensor, "unit"))
    return stages.response(number_at(stream, "gain"), unit, number_at(stream, "gainFrequency"))
