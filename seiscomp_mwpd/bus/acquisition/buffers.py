"""The records of one channel received so far."""

from dataclasses import replace

import numpy as np

from seiscomp_mwpd.engine.planning import Window
from seiscomp_mwpd.model import Record

_MOST_PIECES = 2000  # a channel in more pieces than this is of no use
_GROWTH = 4


class _Piece:
    """A run of records that follow one another. Its array has room to spare, since copying
    hundreds of them at each update would leave the heap full of holes."""

    def __init__(self, first: Record) -> None:
        self.start, self.end, self.rate_hz = first.start, first.end, first.rate_hz
        self._first, self._counts, self._size = first, first.counts, len(first.counts)

    def append(self, record: Record, window_end: float) -> None:
        size = self._size + len(record.counts)
        kind = np.result_type(self._counts, record.counts)
        if size > len(self._counts) or kind != self._counts.dtype:
            to_come = max(window_end - record.end, 0) * self.rate_hz + 2 * len(record.counts)
            larger = np.empty(int(min(_GROWTH * size, size + to_come)), kind)
            larger[: self._size] = self._counts[: self._size]
            self._counts = larger
        self._counts[self._size : size] = record.counts
        self._size, self.end = size, record.end

    def joined(self) -> Record:
        return replace(self._first, counts=self._counts[: self._size])


class ChannelBuffer:
    def __init__(self, window: Window) -> None:
        self.window = window
        self._pieces: list[_Piece] = []
        self._seen: set[tuple[int, int]] = set()

    def add(self, record: Record) -> bool:
        """Whether it was new. Repeated requests deliver many records twice."""
        mark = (round(record.start * 1e4), len(record.counts))
        outside = record.end < self.window.start or record.start > self.window.end
        if outside or mark in self._seen:
            return False
        self._seen.add(mark)
        for piece in self._pieces:
            follows = abs(record.start - piece.end) * record.rate_hz < 0.5
            if follows and record.rate_hz == piece.rate_hz:
                piece.append(record, self.window.end)
                return True
        if len(self._pieces) < _MOST_PIECES:
            self._pieces.append(_Piece(record))
        return True

    def records(self) -> list[Record]:
        return [piece.joined() for piece in self._pieces]

    @property
    def unbroken_until(self) -> float:
        """The first gap, else the end of the records."""
        until = None
        for start, end, rate_hz in sorted((p.start, p.end, p.rate_hz) for p in self._pieces):
            if until is not None and (start - until) * rate_hz > 0.5:
                break
            until = max(end, until or end)
        return self.window.start if until is None else until

    @property
    def first_missing(self) -> float:
        """The same, unless the records begin too late."""
        begun = any(piece.start <= self.window.start + 1 for piece in self._pieces)
        return self.unbroken_until if begun else self.window.start

    @property
    def last_end(self) -> float:
        return max((piece.end for piece in self._pieces), default=self.window.start)

    @property
    def full(self) -> bool:
        return self.unbroken_until >= self.window.end - 1
