"""The limit on record connections, which the processes of all events share.

It is kept as locks on bytes of one file, since the system frees the locks of a process that dies.
Each connection has a byte. Far behind those is the queue, where a waiting process locks the byte
of the time at which it joined.
"""

from __future__ import annotations

import fcntl
import time

_QUEUE = 1 << 20
_TO_THE_END = 0  # as a length


class Connections:
    """One event's share. An event that has none goes before any that wants another."""

    def __init__(self, fd: int, most: int) -> None:
        self._fd, self._most = fd, most
        self._held: list[int] = []
        self._place: int | None = None

    def take(self) -> bool:
        """Whether there is one now. If not, ask again soon or `leave_queue`."""
        if not self._others_wait():
            for byte in self._not_held():
                if self._lock(fcntl.LOCK_EX, byte):
                    self._held.append(byte)
                    self.leave_queue()
                    return True
        if not self._held and self._place is None:
            place = _QUEUE + time.monotonic_ns()
            self._place = place if self._lock(fcntl.LOCK_EX, place) else None
        return False

    def give_back(self) -> None:
        self._lock(fcntl.LOCK_UN, self._held.pop())

    def leave_queue(self) -> None:
        if self._place is not None:
            self._lock(fcntl.LOCK_UN, self._place)
            self._place = None

    def are_awaited(self) -> bool:
        """Whether another event waits, and none is free for it."""
        return self._others_wait() and not any(map(self._is_free, self._not_held()))

    def _not_held(self) -> list[int]:
        return [byte for byte in range(self._most) if byte not in self._held]

    def _others_wait(self) -> bool:
        ahead = _TO_THE_END if self._place is None else self._place - _QUEUE
        return not self._is_free(_QUEUE, ahead)

    def _is_free(self, start: int, length: int = 1) -> bool:
        return self._lock(fcntl.LOCK_SH, start, length) and self._lock(fcntl.LOCK_UN, start, length)

    def _lock(self, how: int, start: int, length: int = 1) -> bool:
        try:
            fcntl.lockf(
                self._fd, how if how == fcntl.LOCK_UN else how | fcntl.LOCK_NB, length, start
            )
        except (BlockingIOError, PermissionError):
            return False
        return True
