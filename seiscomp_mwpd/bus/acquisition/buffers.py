"""The records of one channel received so far."""

from dataclasses import replace

import numpy as np

from seiscomp_mwpd.engine.planning import Window
from seiscomp_mwpd.model import Record

_MOST_PIECES = 2000  # a channel in more pieces than this is of no use


class ChannelBuffer:
    def __init__(self, window: Window) -> None:
        self.window = window
        self._pieces: list[list[Record]] = []  # each a run of records that follow one another
        self._ends: list[float] = []
        self._seen: set[tuple[int, int]] = set()

    def add(self, record: Record) -> bool:
        """Whether it was new. Repeated requests deliver many records twice."""
        mark = (round(record.start * 1e4), len(record.counts))
        outside = record.end < self.window.start or record.start > self.window.end
        if outside or mark in self._seen:
            return False
        self._seen.add(mark)
        for at, piece in enumerate(self._pieces):
            follows = abs(record.start - self._ends[at]) * record.rate_hz < 0.5
            if follows and record.rate_hz == piece[0].rate_hz:
                piece.append(record)
                self._ends[at] = record.end
                return True
        if len(self._pieces) < _MOST_PIECES:
            self._pieces.append([record])
            self._ends.append(record.end)
        return True

    def records(self) -> list[Record]:
        for piece in self._pieces:
            if len(piece) > 1:
                piece[:] = [replace(piece[0], counts=np.concatenate([r.counts for r in piece]))]
        return [piece[0] for piece in self._pieces]

    @property
    def unbroken_until(self) -> float:
        """The first gap, else the end of the records."""
        until = None
        for start, end, rate_hz in sorted(
            (piece[0].start, end, piece[0].rate_hz) for piece, end in zip(self._pieces, self._ends)
        ):
            if until is not None and (start - until) * rate_hz > 0.5:
                break
            until = max(end, until or end)
        return self.window.start if until is None else until

    @property
    def first_missing(self) -> float:
        """The same, unless the records begin too late."""
        begun = any(piece[0].start <= self.window.start + 1 for piece in self._pieces)
        return self.unbroken_until if begun else self.window.start

    @property
    def last_end(self) -> float:
        return max(self._ends, default=self.window.start)

    @property
    def full(self) -> bool:
        return self.unbroken_until >= self.window.end - 1
