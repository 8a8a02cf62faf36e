"""Joins a channel's records into the unbroken stretch around P, whatever their size and order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seiscomp_mwpd.model import Record
from seiscomp_mwpd.signals.arrays import Samples
from seiscomp_mwpd.signals.rejection import Reason, Rejected
from seiscomp_mwpd.signals.series import Series

_RATE_TOLERANCE = 1e-4
_MAX_RATE_HZ = 2000.0
_ROUNDING = 0.01  # of a sample: more than the rounding of times, less than any real offset
_GOOD, _MISSING, _CONFLICT, _OTHER_RATE = range(4)
_BREAKS = {
    _MISSING: (Reason.GAP, "samples are missing"),
    _CONFLICT: (Reason.GAP, "overlapping records disagree"),
    _OTHER_RATE: (Reason.SAMPLE_RATE, "it changes"),
}


def broken_at(reason: Reason, what: str, time_s: float) -> Rejected:
    return Rejected(reason, f"{what} at P{time_s:+.0f} s")


@dataclass(frozen=True)
class Stretch:
    """Usable counts, and what ended them on either side if not the record's own ends."""

    counts: Series
    before: Rejected | None = None
    after: Rejected | None = None

    def without(self, from_s: float, to_s: float, reason: Reason, what: str) -> Stretch:
        """The part around P that is left when a spoilt interval is taken out."""
        counts = self.counts
        if to_s < counts.start_s or from_s > counts.end_s:
            return self
        if to_s < 0:
            before = broken_at(reason, what, to_s)
            return Stretch(counts.between(to_s, math.inf), before, self.after)
        after = broken_at(reason, what, from_s)
        return Stretch(counts.between(-math.inf, from_s), self.before, after)


def samples_until(record: Record, time: float) -> int:
    """How many of the record's samples were taken up to and at that time."""
    due = (time - record.start) * record.rate_hz + 1 + _ROUNDING
    return int(min(max(due, 0), len(record.counts)))


def splice(records: Sequence[Record], p_time: float, from_s: float, to_s: float) -> Stretch:
    pieces = []
    for record in records:
        first, last = samples_until(record, p_time + from_s), samples_until(record, p_time + to_s)
        if first < last:
            start_s = record.start - p_time + first / record.rate_hz
            pieces.append((start_s, record.rate_hz, record.counts[first:last]))
    if not pieces:
        raise Rejected(Reason.NO_DATA, "no samples near the time of P")
    pieces.sort(key=lambda piece: piece[:2])
    begun = [piece for piece in pieces if piece[0] <= 0]
    if not begun:
        raise Rejected(Reason.SHORT_RECORD, f"it starts at P{pieces[0][0]:+.0f} s")
    rate_hz = float(f"{begun[-1][1]:.5g}")
    if rate_hz > _MAX_RATE_HZ:
        raise Rejected(Reason.SAMPLE_RATE, f"{rate_hz:g} Hz is above {_MAX_RATE_HZ:g} Hz")

    start_s, _, counts = pieces[0]
    if len(pieces) == 1 and counts.dtype.kind == "i":  # the usual case, with nothing to join
        return Stretch(Series(start_s, 1 / rate_hz, counts.astype(float)))
    size = int((to_s - start_s) * rate_hz * 1.01) + 4
    values, states = np.zeros(size), np.full(size, _MISSING, np.int8)
    filled, filled_until_s = 0, start_s
    for piece_s, piece_rate_hz, counts in pieces:
        # Counted from the end of the last record, so that clock drift makes no false gap.
        at = max(filled + round((piece_s - filled_until_s) * rate_hz), 0)
        if abs(piece_rate_hz / rate_hz - 1) > _RATE_TOLERANCE:
            end = min(at + math.ceil(len(counts) * rate_hz / piece_rate_hz), size)
            states[at:end] = _OTHER_RATE
        else:
            counts = counts[: max(size - at, 0)]
            end = at + len(counts)
            _place(values[at:end], states[at:end], counts, overlaps=at < filled)
        if end > filled:
            filled, filled_until_s = end, piece_s + len(counts) / piece_rate_hz

    whole = Series(start_s, 1 / rate_hz, values[:filled])
    stretch = Stretch(whole)
    spoilt = np.flatnonzero(states[:filled])
    split = int(spoilt.searchsorted(whole.index(0.0)))
    for index in spoilt[max(split - 1, 0) : split + 1]:
        from_s, to_s = whole.time_s(index), whole.time_s(index + 0.5)
        stretch = stretch.without(from_s, to_s, *_BREAKS[int(states[index])])
    return stretch


def _place(values: Samples, states: Samples, counts: Samples, overlaps: bool) -> None:
    if not overlaps and counts.dtype.kind == "i":
        values[:], states[:] = counts, _GOOD
        return
    finite = np.abs(counts) < 1e30
    states[(states == _GOOD) & finite & (values != counts)] = _CONFLICT
    fresh = (states == _MISSING) & finite
    values[fresh], states[fresh] = counts[fresh], _GOOD
