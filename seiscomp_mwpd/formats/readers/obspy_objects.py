"""ObsPy's streams, inventories and events as the engine's input."""

from __future__ import annotations

import io
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers.metadata import channel_at, channel_id
from seiscomp_mwpd.model import Channel, Record, Response
from seiscomp_mwpd.signals.responses import response_from
from seiscomp_mwpd.signals.stages import Gain, Stage, polynomial_stage, with_fir
from seiscomp_mwpd.signals.units import parse_unit

_RESPONSE_PARTS = ("instrument_sensitivity", "response_stages")
_CORRECTIONS = re.compile(r": (remove_response|remove_sensitivity|simulate)\(")


def records_of(stream: Any) -> Iterator[Record]:
    for trace in stream:
        counts = trace.data
        if hasattr(counts, "mask"):  # how ObsPy marks the gaps of a merged trace
            counts = counts.astype(float).filled(np.nan)
        stats = trace.stats
        if counts.dtype.kind in "iuf" and len(counts) and 0 < stats.sampling_rate < math.inf:
            name = channel_id(stats.network, stats.station, stats.location, stats.channel)
            corrected = any(_CORRECTIONS.search(str(step)) for step in stats.get("processing", ()))
            rate_hz = float(stats.sampling_rate)
            yield Record(name, stats.starttime.timestamp, rate_hz, counts, corrected)


def channels_of(inventory: Any, wanted: Callable[[str], bool] = bool) -> Iterator[Channel]:
    for network in inventory:
        for station in network:
            for channel in station:
                name = channel_id(network.code, station.code, channel.location_code, channel.code)
                start, end = channel.start_date, channel.end_date
                yield channel_at(
                    name,
                    (float(channel.latitude), float(channel.longitude)),
                    (float(station.latitude), float(station.longitude)),
                    _response(channel) if channel.response and wanted(name) else None,
                    _number(channel.dip),
                    (start.timestamp if start else -math.inf, end.timestamp if end else math.inf),
                )


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _numbers(values: Iterable[Any] | None) -> tuple[float, ...]:
    return tuple(map(float, values or ()))


def _stage(stage: Any) -> Stage:
    unit = stage.input_units or ""
    common = Stage(
        Gain(_number(stage.stage_gain), unit, _number(stage.stage_gain_frequency)),
        input_rate_hz=_number(stage.decimation_input_sample_rate),
        decimation=_number(stage.decimation_factor),
        output_unit=stage.output_units or "",
    )
    if hasattr(stage, "poles"):
        return common._replace(
            kind=stage.pz_transfer_function_type,
            poles=tuple(map(complex, stage.poles)),
            zeros=tuple(map(complex, stage.zeros)),
            factor=_number(stage.normalization_factor),
            normalised_at_hz=_number(stage.normalization_frequency),
        )
    if hasattr(stage, "numerator"):
        above, below = _numbers(stage.numerator), _numbers(stage.denominator)
        kind = stage.cf_transfer_function_type
        return common._replace(kind=kind, numerator=above, denominator=below)
    if hasattr(stage, "symmetry"):
        return with_fir(common, _numbers(stage.coefficients), stage.symmetry)
    if hasattr(stage, "response_list_elements"):
        rows = stage.response_list_elements
        table = [(float(r.frequency), float(r.amplitude), float(r.phase or 0)) for r in rows]
        return common._replace(table=tuple(table))
    if hasattr(stage, "approximation_type"):
        return polynomial_stage(unit, _numbers(stage.coefficients))
    return common


def _response(channel: Any) -> Response | None:
    total = channel.response.instrument_sensitivity
    try:
        stages = sorted(channel.response.response_stages, key=lambda s: s.stage_sequence_number)
        gain = total and Gain(
            _number(total.value), total.input_units or "", _number(total.frequency)
        )
        return response_from([*map(_stage, stages)], gain, _number(channel.sample_rate))
    except (AttributeError, TypeError, ValueError) as error:
        return Response(None, "", fault=f"its stages cannot be read ({error})")


def read_seed(data: bytes, format_name: str, wanted: Callable[[str], bool] = bool) -> list[Channel]:
    """Dataless SEED or RESP."""
    from obspy import read_inventory

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            inventory = read_inventory(io.BytesIO(data), format=format_name)
    except MemoryError:
        raise
    except Exception as error:  # ObsPy's parser raises whatever it runs into
        raise InputError(f"not readable as {format_name} ({error})") from None
    for channel in (channel for network in inventory for station in network for channel in station):
        # SEED's sensitivity is in the first stage's unit, which ObsPy does not find in a table.
        total, stages = (getattr(channel.response, part, None) for part in _RESPONSE_PARTS)
        if total and stages and not parse_unit(total.input_units or ""):
            total.input_units = stages[0].input_units or total.input_units
    channels = list(channels_of(inventory, wanted))
    if format_name == "RESP":  # it holds no position, and ObsPy invents one
        return [replace(c, latitude=math.nan, longitude=math.nan, dip_deg=None) for c in channels]
    return channels


def read_resp(
    text: str, wanted: Callable[[str], bool], warn: Callable[[str], None]
) -> list[Channel]:
    """Epoch by epoch, so that an odd one spoils only itself."""
    channels, faults = [], []
    for part in re.split(r"(?m)^(?=B050F03)", text):
        codes = [re.search(rf"(?m)^{key}.*:\s*(\S+)", part) for key in ("B050F03", "B052F04")]
        if not re.search(r"(?m)^B05[02]F", part):
            continue
        try:
            channels += read_seed(part.encode("ascii", "replace"), "RESP", wanted)
        except InputError as error:
            faults.append(f"{' '.join(code[1] for code in codes if code)} is {error}")
    if faults and not channels:
        raise InputError(faults[0])
    for fault in faults:
        warn(fault)
    return channels


def as_quakeml(event_or_origin: Any) -> bytes:
    from obspy.core.event import Catalog, Event, Origin

    if isinstance(event_or_origin, Origin):
        event_or_origin = Event(origins=[event_or_origin])
    if not isinstance(event_or_origin, Event):
        raise InputError(f"expected an ObsPy Event or Origin, not {type(event_or_origin).__name__}")
    document = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        Catalog([event_or_origin]).write(document, format="QUAKEML")
    return document.getvalue()
