"""Records from miniSEED 2 and 3 (through libmseed) and from SAC (through ObsPy)."""

from __future__ import annotations

import io
import math
import re
import struct
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers import limits
from seiscomp_mwpd.formats.readers.inventory_xml import channel_id
from seiscomp_mwpd.formats.text import iso_time
from seiscomp_mwpd.model import Channel, Record

_SAC_HEADER_BYTES = 632
_SAC_SAMPLE_COUNT_AT = 316
_SAC_VERSION_AT = 304


def read_miniseed(
    data: bytes, span: tuple[float, float] | None, warn: Callable[[str], None]
) -> list[Record]:
    """The records that touch the span. Damaged ones are left out, with a warning."""
    import pymseed

    def read(buffer: bytes | memoryview) -> tuple[list[Record], list[str]]:
        pymseed.clear_error_messages()
        with pymseed.MS3TraceList() as traces:
            try:
                traces.add_buffer(buffer, unpack_data=True, **selection)
                faults = pymseed.get_error_messages()
            except (pymseed.PymseedError, ValueError) as error:
                faults = [str(error)]
            records = [
                Record(name, part.starttime_seconds, part.samprate, part.take_np_datasamples())
                for trace in traces
                if (name := _channel_of_source(trace, warn))
                for part in trace
                if part.numsamples and part.sampletype != "t" and 0 < part.samprate < math.inf
            ]
        return records, faults

    times = [iso_time(time) for time in span or ()]
    selection: dict[str, Any] = dict(zip(("starttime", "endtime"), times))
    records, faults = read(data)
    if faults:
        # libmseed keeps the samples of a record that fails its check, so go record by record.
        parts = [read(piece) for piece in _pieces(data)]
        records = [record for found, failed in parts if not failed for record in found]
        if not records:
            raise InputError(f"not readable as miniSEED ({faults[0]})")
        warn("damaged miniSEED records were left out")
    for record in records:
        limits.check_limit(record.id, "samples", len(record.counts), limits.MAX_RECORD_SAMPLES)
    return records


def _channel_of_source(trace: Any, warn: Callable[[str], None]) -> str | None:
    import pymseed

    try:
        codes = pymseed.sourceid2nslc(trace.sourceid)
    except (pymseed.PymseedError, ValueError):
        warn(f"the records of {trace.sourceid} were left out, since that names no channel")
        return None
    return channel_id(*(code.replace(".", "_") for code in codes))


def _pieces(data: bytes) -> list[memoryview]:
    starts = [m.start() for m in re.finditer(rb"[0-9 \0]{6}[DRQM][ \0][ -~]{12}|MS\x03", data)]
    return [memoryview(data)[a:b] for a, b in zip(starts, [*starts[1:], len(data)])]


def sac_byte_order(head: bytes) -> str | None:
    if len(head) >= _SAC_HEADER_BYTES:
        for order in "<>":
            (version,) = struct.unpack_from(order + "i", head, _SAC_VERSION_AT)
            if version in (6, 7) and struct.unpack_from(order + "f", head)[0] > 0:
                return order
    return None


def read_sac(data: bytes, warn: Callable[[str], None]) -> tuple[Record, Channel]:
    """The record, and the position that its header gives."""
    from obspy.io.sac import SACTrace

    if order := sac_byte_order(data):
        (count,) = struct.unpack_from(order + "i", data, _SAC_SAMPLE_COUNT_AT)
        limits.check_limit("its header", "samples", count, limits.MAX_RECORD_SAMPLES)
        if not 0 < count <= (len(data) - _SAC_HEADER_BYTES) // 4:
            raise InputError(f"SAC file cut short: its header announces {count} samples")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sac = SACTrace.read(io.BytesIO(data), ascii=order is None, checksize=False)
            start, rate_hz = sac.reftime.timestamp + float(sac.b or 0), 1 / float(sac.delta)
            codes = [sac.knetwk, sac.kstnm, sac.khole, sac.kcmpnm]
            counts = np.asarray(sac.data, dtype=np.float32)
            is_uneven, quantity = sac.leven is False, sac.idep
    except Exception as error:  # ObsPy's parser raises whatever it runs into
        raise InputError(f"not readable as SAC ({error})") from None
    if is_uneven or not (math.isfinite(start) and 0 < rate_hz < math.inf):
        raise InputError("the SAC header gives no start time and even sample spacing")
    if quantity in ("idisp", "ivel", "iacc"):
        warn(f"its header says {quantity}, but its samples are taken as counts")
    name = channel_id(*((code or "").replace(".", "_") for code in codes))
    latitude, longitude = (math.nan if at is None else float(at) for at in (sac.stla, sac.stlo))
    return Record(name, start, rate_hz, counts), Channel(name, latitude, longitude, None)
