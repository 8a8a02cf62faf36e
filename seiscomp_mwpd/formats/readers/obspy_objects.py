"""ObsPy's streams, inventories and events as the engine's input."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers.inventory_xml import channel_id
from seiscomp_mwpd.model import Channel, Record, Response
from seiscomp_mwpd.signals.responses import Gain, Stage, response_from


def records_of(stream: Any) -> Iterator[Record]:
    for trace in stream:
        counts = trace.data
        if hasattr(counts, "mask"):  # how ObsPy marks the gaps of a merged trace
            counts = counts.astype(float).filled(np.nan)
        stats = trace.stats
        if counts.dtype.kind in "iuf" and stats.sampling_rate > 0:
            name = channel_id(stats.network, stats.station, stats.location, stats.channel)
            yield Record(name, stats.starttime.timestamp, float(stats.sampling_rate), counts)


def channels_of(inventory: Any) -> Iterator[Channel]:
    for network in inventory:
        for station in network:
            for channel in station:
                yield Channel(
                    channel_id(network.code, station.code, channel.location_code, channel.code),
                    float(channel.latitude),
                    float(channel.longitude),
                    channel.response and _response(channel.response),
                    None if channel.dip is None else float(channel.dip),
                    channel.start_date.timestamp if channel.start_date else -math.inf,
                    channel.end_date.timestamp if channel.end_date else math.inf,
                )


def _stage(stage: Any) -> Stage:
    gain = Gain(stage.stage_gain, stage.input_units or "", stage.stage_gain_frequency)
    if not hasattr(stage, "poles"):
        return Stage(gain)
    poles, zeros = (list(map(complex, roots)) for roots in (stage.poles, stage.zeros))
    kind, at_hz = stage.pz_transfer_function_type, float(stage.normalization_frequency or 0)
    return Stage(gain, stage.decimation_input_sample_rate, kind, poles, zeros, at_hz)


def _response(response: Any) -> Response | None:
    total = response.instrument_sensitivity
    sensitivity = total and Gain(total.value, total.input_units or "", total.frequency)
    return response_from([_stage(stage) for stage in response.response_stages], sensitivity)


def read_seed(data: bytes, format_name: str) -> list[Channel]:
    """Dataless SEED or RESP."""
    from obspy import read_inventory

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            channels = list(channels_of(read_inventory(io.BytesIO(data), format=format_name)))
    except Exception as error:  # ObsPy's parser raises whatever it runs into
        raise InputError(f"not readable as {format_name} ({error})") from None
    if format_name == "RESP":  # it holds no position, and ObsPy invents one
        return [replace(c, latitude=math.nan, longitude=math.nan, dip_deg=None) for c in channels]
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
