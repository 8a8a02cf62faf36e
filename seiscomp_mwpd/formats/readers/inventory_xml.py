"""Channels from StationXML and SCML. ObsPy's readers are 30 times slower and stop at one fault."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator

from seiscomp_mwpd.formats.readers.metadata import Place, channel_at, channel_id, station_at
from seiscomp_mwpd.formats.readers.scml_response import Access, Responses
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
    text_in,
)
from seiscomp_mwpd.model import Channel, Response
from seiscomp_mwpd.signals.responses import response_from
from seiscomp_mwpd.signals.stages import DIGITAL, Gain, Stage, polynomial_stage, with_fir

Wanted = Callable[[str], bool]  # by channel id: whether its response is worth building
_FILTERS = ("PolesZeros", "Coefficients", "FIR", "ResponseList", "Polynomial")


def read_stationxml(
    data: bytes, wanted: Wanted = bool, stations: list[Channel] | None = None
) -> Iterator[Channel]:
    """Each station's own position goes to `stations`."""
    for station in elements(data, "Station"):
        site = _place(children(station))
        network = station.getparent()
        codes = (None if network is None else network.get("code"), station.get("code"))
        channels = list(station.iterchildren("{*}Channel"))
        if stations is not None:
            span = epoch(station.get("startDate"), station.get("endDate"))
            stations.append(station_at(*codes, site, span))
        for channel in channels:
            parts = children(channel)
            name = channel_id(*codes, channel.get("locationCode"), channel.get("code"))
            response = None
            if "Response" in parts and wanted(name):
                response = _response(parts["Response"], number_in(parts.get("SampleRate")))
            span = epoch(channel.get("startDate"), channel.get("endDate"))
            yield channel_at(name, _place(parts), site, response, number_in(parts.get("Dip")), span)
        station.clear()


def _place(parts: dict[str, Element]) -> Place:
    return or_nan(number_in(parts.get("Latitude"))), or_nan(number_in(parts.get("Longitude")))


def _response(response: Element, rate_hz: float | None) -> Response | None:
    listed = list(response.iterchildren("{*}Stage"))
    if len(listed) > 1 and all(stage.get("number", "").isdecimal() for stage in listed):
        listed.sort(key=lambda stage: int(stage.get("number")))
    sensitivity = None
    for total in response.iterchildren("{*}InstrumentSensitivity"):
        fields = children(total)
        sensitivity = _gain(fields, fields)
    return response_from([_stage(stage) for stage in listed], sensitivity, rate_hz)


def _unit(units: Element | None) -> str:
    return "" if units is None else text_in(children(units).get("Name"))


def _gain(gain: dict[str, Element], owner: dict[str, Element]) -> Gain:
    value = or_nan(number_in(gain["Value"])) if "Value" in gain else None
    return Gain(value, _unit(owner.get("InputUnits")), number_in(gain.get("Frequency")))


def _stage(element: Element) -> Stage:
    parts = children(element)
    gain, decimation = (
        children(parts.pop(name)) if name in parts else {} for name in ("StageGain", "Decimation")
    )
    if len(parts) > 1 or not parts.keys() <= {*_FILTERS}:
        # Other namespaces may add remarks, but no filters.
        own = element.tag.removesuffix("Stage")
        parts = {name: part for name, part in parts.items() if part.tag == own + name}
        if len(parts) > 1 or not parts.keys() <= {*_FILTERS}:
            return Stage(fault=f"a stage holds {' and '.join(parts)}, which is not understood")
    kind, content = next(iter(parts.items()), ("", ()))
    fields = children(content)
    stage = Stage(
        _gain(gain, fields),
        input_rate_hz=number_in(decimation.get("InputSampleRate")),
        decimation=number_in(decimation.get("Factor")),
        output_unit=_unit(fields.get("OutputUnits")),
    )
    return _with_filter(stage, kind, content, fields) if kind else stage


def _with_filter(stage: Stage, kind: str, content: Element, fields: dict[str, Element]) -> Stage:
    if kind == "PolesZeros":
        return stage._replace(
            kind=text_in(fields.get("PzTransferFunctionType")),
            poles=tuple(map(_root, content.iterchildren("{*}Pole"))),
            zeros=tuple(map(_root, content.iterchildren("{*}Zero"))),
            factor=number_in(fields.get("NormalizationFactor")),
            normalised_at_hz=number_in(fields.get("NormalizationFrequency")),
        )
    if kind == "Coefficients":
        return stage._replace(
            kind=text_in(fields.get("CfTransferFunctionType")) or DIGITAL,
            numerator=_numbers(content, "Numerator"),
            denominator=_numbers(content, "Denominator"),
        )
    if kind == "FIR":
        half, symmetry = _numbers(content, "NumeratorCoefficient"), fields.get("Symmetry")
        return with_fir(stage, half, text_in(symmetry))
    if kind == "Polynomial":
        return polynomial_stage(stage.gain.unit, _numbers(content, "Coefficient"))
    rows = map(children, content.iterchildren("{*}ResponseListElement"))
    return stage._replace(table=tuple(map(_row, rows)))


def _row(cells: dict[str, Element]) -> tuple[float, float, float]:
    hz, amplitude, degrees = (number_in(cells.get(n)) for n in ("Frequency", "Amplitude", "Phase"))
    return or_nan(hz), or_nan(amplitude), degrees or 0.0


def _numbers(owner: Element, name: str) -> tuple[float, ...]:
    try:
        return tuple([float(each.text) for each in owner.iterchildren("{*}" + name)])
    except (TypeError, ValueError):
        return (math.nan,)


def _root(element: Element) -> complex:
    try:
        real, imaginary = element
        if imaginary.tag.endswith("Real"):
            real, imaginary = imaginary, real
        return complex(float(real.text), float(imaginary.text))
    except (TypeError, ValueError):
        return complex("nan")


def read_scml_inventory(
    data: bytes, wanted: Wanted = bool, stations: list[Channel] | None = None
) -> Iterator[Channel]:
    for inventory in elements(data, "Inventory"):
        responses = Responses(inventory, _SCML)
        for station in find_all(inventory, "network/station"):
            codes, site = (
                (station.getparent().get("code"), station.get("code")),
                _scml_place(station),
            )
            if stations is not None:
                stations.append(station_at(*codes, site, _scml_epoch(station)))
            for stream in find_all(station, "sensorLocation/stream"):
                location = stream.getparent()
                name = channel_id(*codes, location.get("code"), stream.get("code"))
                response = responses.of(stream) if wanted(name) else None
                dip_deg, span = number_at(stream, "dip"), _scml_epoch(stream)
                yield channel_at(name, _scml_place(location), site, response, dip_deg, span)


def _scml_place(owner: Element) -> Place:
    return or_nan(number_at(owner, "latitude")), or_nan(number_at(owner, "longitude"))


def _scml_epoch(owner: Element) -> tuple[float, float]:
    return epoch(text_at(owner, "start"), text_at(owner, "end"))


def _scml_numbers(owner: Element, name: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text_at(owner, name).split()))
    except ValueError:
        return (math.nan,)


def _scml_roots(owner: Element, name: str) -> tuple[complex, ...]:
    *parts, rest = re.split(r"(?:\b(\d\d?)\*?)?\(([^,()]*),([^()]*)\)", text_at(owner, name))
    try:
        if "".join([*parts[::4], rest]).strip(" ,\t\n"):
            raise ValueError("something else stands between the roots")
        return tuple(
            complex(float(real), float(imaginary))
            for times, real, imaginary in zip(parts[1::4], parts[2::4], parts[3::4])
            for _ in range(int(times or 1))
        )
    except ValueError:
        return (complex("nan"),)


_SCML = Access(
    lambda owner, name: owner.get(name) or text_at(owner, name),
    number_at,
    _scml_numbers,
    _scml_roots,
    lambda owner, kind: find_all(owner, re.sub(r"\w+Calibration", "calibration", kind)),
)
