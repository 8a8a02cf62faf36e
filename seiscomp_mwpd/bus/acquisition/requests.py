"""Gets one event's records, through as many requests as that takes.

All channels start in one request. When it falls silent while records are due, the late channels
are asked for again in a few parallel requests, which are split in turn. A station that makes the
server hang so ends up alone, and the others do not wait for it.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from enum import Enum
from multiprocessing.connection import Connection

from seiscomp_mwpd.bus.acquisition.buffers import ChannelBuffer
from seiscomp_mwpd.bus.acquisition.reader import Reader
from seiscomp_mwpd.bus.acquisition.tasks import Setup
from seiscomp_mwpd.engine.planning import Window
from seiscomp_mwpd.model import Record

_STALLED_S = 2.0
_OVERDUE_S = 60.0  # a quiet channel takes half as long to fill a record
_SPLIT, _MOST_READERS, _FRUITLESS_ROUNDS = 4, 9, 2
_LONGEST_PAUSE_S = 30.0
_RECORDS_AT_ONCE = 2000


class State(Enum):
    PAUSED = "until the next round"
    ASKING = "a round's first request is open"
    SPLIT = "its late channels were asked for again"
    COMPLETE = "no more records will come"


class Acquisition:
    def __init__(self, setup: Setup, poll_s: float, say: Callable[[str], None]) -> None:
        self._url, self._module, self._once = setup.record_url, setup.module, setup.once
        self._poll_s, self._say = poll_s, say
        self.buffers: dict[str, ChannelBuffer] = {}
        self.record_count = self._count_before = self._fruitless = 0
        self._state = State.PAUSED
        self._fresh_at = self._next_round_at = 0.0  # `_fresh_at`: when the last new record came
        self._readers: list[Reader] = []
        self._first: Reader | None = None
        self._failure = self._last_said = ""

    @property
    def complete(self) -> bool:
        return self._state is State.COMPLETE

    @property
    def pipes(self) -> list[Connection]:
        return [reader.pipe for reader in self._readers]

    @property
    def reading(self) -> bool:
        return bool(self._readers)

    def records(self) -> list[Record]:
        return [record for buffer in self.buffers.values() for record in buffer.records()]

    def ask_for(self, windows: Iterable[Window]) -> None:
        """Replaces the plan, and keeps the records that it still needs."""
        old, self.buffers = self.buffers, {}
        for window in windows:
            buffer = old.get(window.channel_id)
            if buffer is None or window.start < buffer.window.start - _OVERDUE_S:
                buffer = ChannelBuffer(window)
            buffer.window = replace(buffer.window, end=window.end)
            self.buffers[window.channel_id] = buffer
        self._close(State.PAUSED)
        self._fruitless, self._next_round_at, self._fresh_at = 0, 0.0, time.monotonic()

    def _close(self, state: State) -> None:
        self._state = state
        for reader in list(self._readers):
            self._end(reader)

    def step(self) -> None:
        """Takes in what has arrived and renews requests. It never waits."""
        for reader in list(self._readers):
            for record in reader.records(_RECORDS_AT_ONCE):
                if record.id in self.buffers and self.buffers[record.id].add(record):
                    self.record_count += 1
                    self._fresh_at = time.monotonic()
            if reader.ended:
                self._end(reader)
            elif (silent_s := time.monotonic() - reader.heard_at) > _STALLED_S:
                self._tend_silent(reader, silent_s)
        if self._state is not State.COMPLETE:
            self._tend_rounds()

    def _missing(self, names: Iterable[str]) -> list[str]:
        return sorted(name for name in names if not self.buffers[name].full)

    def _start(self, names: Sequence[str]) -> Reader:
        buffers = [self.buffers[name] for name in names]
        windows = [replace(b.window, start=b.unbroken_until - 1) for b in buffers]
        self._readers.append(Reader(self._url, windows))
        return self._readers[-1]

    def _end(self, reader: Reader, failure: str = "") -> None:
        self._readers.remove(reader)
        if failure := reader.close() or failure:
            if failure != self._last_said:
                self._say(f"a request for records failed: {failure}")
            self._failure = self._last_said = failure

    def _tend_silent(self, reader: Reader, silent_s: float) -> None:
        missing, due = self._missing(reader.channel_ids), time.time() - _OVERDUE_S
        late = [name for name in missing if self.buffers[name].unbroken_until < due]
        if not missing:
            self._end(reader)
        elif late and silent_s > self._module.timeout_s:
            self._end(reader, f"no answer for {self._module.timeout_s:g} s")
            if len(late) < len(missing):
                self._start(missing)  # the channels that are on time must not wait for a round
        elif len(late) > 1 and len(self._readers) + 1 < _MOST_READERS:
            if reader is not self._first and len(late) == len(missing):
                self._end(reader)
            elif reader is not self._first or self._state is not State.ASKING:
                return
            # The first request stays, since its server may be merely slow.
            self._state = State.SPLIT if self._state is State.ASKING else self._state
            parts = min(_SPLIT, len(late), _MOST_READERS - len(self._readers))
            for part in range(parts):
                self._start(late[part::parts])

    def _tend_rounds(self) -> None:
        now, missing = time.monotonic(), self._missing(self.buffers)
        last_due = max((self.buffers[name].window.end for name in missing), default=0.0)
        latency_s = 0.0 if self._once else self._module.max_latency_s
        all_due = time.time() > last_due + latency_s
        given_up = all_due and now - self._fresh_at > max(latency_s, 2 * self._module.timeout_s)
        if not missing or given_up:
            self._close(State.COMPLETE)
            return
        taken = {name for reader in self._readers for name in reader.channel_ids}
        unattended = [name for name in missing if name not in taken]
        if not unattended or len(self._readers) >= _MOST_READERS:
            return
        if self._state is not State.PAUSED:
            self._fruitless = 0 if self.record_count > self._count_before else self._fruitless + 1
            # An archive that has answered, and twice had nothing more, has nothing more.
            answered = self._once or (self.record_count and not self._failure)
            if all_due and answered and self._fruitless >= _FRUITLESS_ROUNDS and not self._readers:
                self._state = State.COMPLETE
                return
            pause_s = self._poll_s * 2.0 ** min(self._fruitless if self._failure else 0, 10)
            pause_s = 0.2 if all_due and answered else min(pause_s, _LONGEST_PAUSE_S)
            self._state, self._next_round_at = State.PAUSED, now + pause_s
        if now >= self._next_round_at:
            self._count_before, self._failure = self.record_count, ""
            self._first, self._state = self._start(unattended), State.ASKING
