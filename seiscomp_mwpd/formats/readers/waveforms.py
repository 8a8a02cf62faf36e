"""Records from miniSEED 2 and 3 and from full SEED.

A file of nothing but sound records goes to pymseed in one piece. Any other is first cut into its
records, and what pymseed then has a remark on goes to ObsPy, which knows the habits of many
digitisers. Python 3.9 has no pymseed, so ObsPy reads everything there.
"""

from __future__ import annotations

import io
import math
import re
import struct
import warnings
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.readers import limits
from seiscomp_mwpd.formats.readers.metadata import channel_id, some_of
from seiscomp_mwpd.formats.readers.obspy_objects import records_of
from seiscomp_mwpd.formats.readers.sac import read_sac as read_sac
from seiscomp_mwpd.formats.text import iso_time
from seiscomp_mwpd.model import Record

Span = tuple[float, float]
# Sequence number, quality, and after the codes and the day an hour, a minute and a second.
HEADER = re.compile(
    rb"(?:[0-9 \0]{6}[DRQM][ \0].{16}|MS\x03.{9})[\0-\x17][\0-\x3b][\0-\x3c]",
    re.DOTALL,
)
_BLANK = re.compile(rb"[0-9 \0\r\n*]*")  # noise records and padding
_CONTROL_HEADER = re.compile(rb"[0-9 \0]*\d{6}[VAST][ *]")
_VERSION_3 = b"MS\x03"
_SHORTEST_BYTES = 128
_SAMPLE_BYTES = {0: 1, 1: 2, 2: 3, 3: 4, 4: 4, 5: 8, 12: 3, 13: 2, 14: 2, 16: 2, 30: 2, 32: 2}
_FAILED_CHECK = re.compile(r"integrity check.*Last sample=(-?\d+), Xn=(-?\d+)")
_HAS_PYMSEED = find_spec("pymseed") is not None


class _Decoded(NamedTuple):
    records: list[Record]
    faults: list[str]


def read_miniseed(data: bytes, span: Span | None, warn: Callable[[str], None]) -> list[Record]:
    """The records that touch the span. Damaged ones are left out, with a warning."""
    records: list[Record] = []
    faults = ["not tried"]
    if _HAS_PYMSEED and _is_regular(data):
        records, faults = _with_pymseed(data, span)
    if faults:
        faults = []
        records = _carefully(list(_pieces(data, faults.append)), span, faults)
        if faults and not records:
            raise InputError(f"not readable as miniSEED ({faults[0]})")
        if faults:
            warn(f"damaged miniSEED records were left out ({some_of(faults, 1)})")
    for record in records:
        limits.check_limit(record.id, "samples", len(record.counts), limits.MAX_RECORD_SAMPLES)
    return [r for r in records if span is None or (r.start <= span[1] and span[0] <= r.end)]


def has_records(data: bytes) -> bool:
    """Whether a data record starts where one could, after whatever comes first."""
    qualities = np.frombuffer(data, np.uint8)[6::_SHORTEST_BYTES]
    starts = _SHORTEST_BYTES * np.flatnonzero(np.isin(qualities, list(b"DRQM")))
    return any(HEADER.match(data, at) and data[at : at + 6].strip(b"\0") for at in starts.tolist())


def control_headers(volume: bytes) -> bytes:
    """The dataless part of a full SEED volume."""
    first = HEADER.search(volume)
    headers = volume[: first.start()] if first else volume
    # ArcLink wrote the index of stations ahead of the volume's own blockette; ObsPy wants it after.
    if index := re.match(rb"\d{6}V 011([ \d]{4})", headers):
        at = 8 + int(index[1].replace(b" ", b"") or 0)
        if own := re.match(rb"010 *(\d+)", headers[at : at + 7]):
            end = at + int(own[1])
            return headers[:8] + headers[at:end] + headers[8:at] + headers[end:]
    return headers


def _is_regular(data: bytes) -> bool:
    """Whether each record ends where the next begins; else libmseed may stop in silence."""
    if len(data) % _SHORTEST_BYTES or not data:
        return False
    rows = np.frombuffer(data, np.uint8).reshape(-1, _SHORTEST_BYTES)
    # Blockette 1000 comes first or after one of eight bytes, and in either byte order.
    kinds = rows.view("<u2")[:, 24:29:4]
    is_1000 = (kinds == 1000) | (kinds == 0xE803)
    starts = np.flatnonzero(is_1000[:, 0] | is_1000[:, 1])
    starts = starts[np.isin(rows[starts, 6], list(b"DRQM")) & (rows[starts, 7] % 32 == 0)]
    pointers = np.where(is_1000[starts, 0], 56, rows[starts, 50] + rows[starts, 51])
    starts = starts[(rows[starts, 46] + rows[starts, 47] == 48) & (pointers == 56)]
    exponents = np.where(is_1000[starts, 0], rows[starts, 54], rows[starts, 62])
    ends = starts + 2.0**exponents / _SHORTEST_BYTES
    has_ascii_codes = rows[starts, 8:20].max(initial=0) < 128
    return bool(has_ascii_codes) and np.array_equal(
        np.append(0, ends), np.append(starts, len(rows))
    )


def _pieces(data: bytes, fault: Callable[[str], None]) -> Iterator[bytes]:
    """Each data record, without the control headers, noise records and padding between."""
    at = 0
    while at < len(data):
        header = HEADER.search(data, at)
        start = header.start() if header else len(data)
        if start > at and not (
            _BLANK.fullmatch(data, at, start) or _CONTROL_HEADER.match(data, at)
        ):
            fault(f"bytes {at} to {start} are no record")
        if header is None:
            return
        length, needed = _lengths(data, start)
        if not (length and (start + length == len(data) or HEADER.match(data, start + length))):
            following = HEADER.search(data, start + 40)
            room = (following.start() if following else len(data)) - start
            if length > room or (not length and room < _SHORTEST_BYTES):
                fault(f"the record at byte {start} is cut short")
                at = start + room
                continue
            length = length or 1 << room.bit_length() - 1
        if needed > length:
            fault(f"the record at byte {start} announces more than it holds")
        else:
            yield data[start : start + length]
        at = start + length


def _lengths(data: bytes, start: int) -> tuple[int, int]:
    """The record's length, 0 where it does not say, and how far its header points into it."""
    try:
        if data.startswith(_VERSION_3, start):
            return 40 + sum(struct.unpack_from("<BHI", data, start + 33)), 0
        year, day = struct.unpack_from(">HH", data, start + 20)
        order = ">" if 1900 <= year <= 2100 and 1 <= day <= 366 else "<"
        count, samples_at, at = struct.unpack_from(order + "H12xHH", data, start + 30)
        while at >= 48:
            kind, following, encoding, exponent = struct.unpack_from(
                order + "HHBxB", data, start + at
            )
            if kind == 1000:
                return 1 << exponent, count and samples_at + count * _SAMPLE_BYTES.get(encoding, 0)
            at = following if following > at else 0
        return 0, samples_at
    except struct.error:
        return 0, 0


def _carefully(pieces: list[bytes], span: Span | None, faults: list[str]) -> list[Record]:
    third = [piece for piece in pieces if piece.startswith(_VERSION_3)]
    second = [piece for piece in pieces if not piece.startswith(_VERSION_3)]
    if third and not _HAS_PYMSEED:
        raise InputError("miniSEED 3 is read only with Python 3.10 or later")
    if _HAS_PYMSEED and all(_lengths(piece, 0)[0] and piece[8:20].isascii() for piece in second):
        whole = _with_pymseed(b"".join(pieces), span)
        if not whole.faults:
            return whole.records
    parts = [*_halved(third, lambda data: _with_pymseed(data, span)), *_halved(second, _with_obspy)]
    starts = {
        (record.id, round(record.start * record.rate_hz)): float(record.counts[0])
        for part in parts
        for record in part.records
    }
    verdicts = [_continues(part, starts) for part in parts]
    records = []
    for part, continues in zip(parts, verdicts):
        # The last record of such a digitiser has none after it to tell by.
        if not part.faults or continues or (continues is None and any(verdicts)):
            records += part.records
        else:
            faults += part.faults[:1]
    return records


def _continues(part: _Decoded, starts: dict[tuple[str, int], float]) -> bool | None:
    """Of a record that fails Steim's check: whether the check value is wrong, not the samples."""
    check = _FAILED_CHECK.search(part.faults[0]) if part.faults else None
    if not (check and len(part.records) == 1):
        return False
    record = part.records[0]
    due = round(record.end * record.rate_hz)
    following = [starts[key] for slip in (0, -1, 1) if (key := (record.id, due + slip)) in starts]
    if not following:
        return None
    largest_step = float(np.abs(np.diff(record.counts.astype(float))[-50:]).max(initial=0))
    ours, theirs = (abs(int(check[at]) - following[0]) for at in (1, 2))
    return ours <= min(theirs, 3 * largest_step) or ours == theirs


def _halved(pieces: Sequence[bytes], decode: Callable[[bytes], _Decoded]) -> Iterator[_Decoded]:
    """Runs of sound records, and each of the others alone."""
    if not pieces:
        return
    decoded = decode(b"".join(pieces))
    if not decoded.faults or len(pieces) == 1:
        yield decoded
        return
    size = 1 if len(decoded.faults) > len(pieces) / 4 else (len(pieces) + 1) // 2
    for at in range(0, len(pieces), size):
        yield from _halved(pieces[at : at + size], decode)


def _with_pymseed(data: bytes, span: Span | None) -> _Decoded:
    import pymseed

    selection: dict[str, Any] = dict(zip(("starttime", "endtime"), map(iso_time, span or ())))
    with pymseed.MS3TraceList() as traces:
        try:
            traces.add_buffer(data, unpack_data=True, **selection)
            faults = pymseed.get_error_messages()
            records = [
                Record(name, part.starttime_seconds, part.samprate, part.take_np_datasamples())
                for trace in traces
                for name in [_channel_id(*pymseed.sourceid2nslc(trace.sourceid))]
                for part in trace
                if part.numsamples and part.sampletype != "t" and 0 < part.samprate < math.inf
            ]
        except (pymseed.PymseedError, ValueError) as error:
            return _Decoded([], [str(error)])
    return _Decoded(records, faults)


def _channel_id(network: str, station: str, location: str, channel: str) -> str:
    """libmseed spells a channel code that is not three letters as band_source_position."""
    is_short = re.fullmatch(r"[^_]?_[^_]?_[^_]?", channel)
    return channel_id(network, station, location, channel.replace("_", "") if is_short else channel)


def _with_obspy(data: bytes) -> _Decoded:
    """Of the library's many warnings, only those that samples are wrong or lost count."""
    from obspy.io.mseed.core import _read_mseed  # `read` would also try to unpack archives

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            records = list(records_of(_read_mseed(io.BytesIO(data))))
    except MemoryError:
        raise
    except Exception as error:  # ObsPy's reader raises whatever it runs into
        return _Decoded([], [" ".join(str(error).split())])
    said = (" ".join(str(warning.message).split()) for warning in caught)
    return _Decoded(
        records, [words for words in said if re.search("integrity|skip|not be read", words)]
    )
