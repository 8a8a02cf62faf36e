"""Runs a function in a forked process of low priority, which nobody waits for."""

from __future__ import annotations

import gc
import os
import signal
from collections.abc import Callable
from contextlib import suppress

_NICENESS = 10  # gets a tenth of a busy core, so that a page is late by seconds at worst


def lower_priority(longest_s: float) -> None:
    """Of this process, which is also ended if it lasts longer than that."""
    os.nice(_NICENESS)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, longest_s)


class Background:
    def __init__(self, work: Callable[[], None], longest_s: float, outlives: bool = False) -> None:
        """With `outlives` it goes on when the caller's process group is ended."""
        self.fault: str | None = None
        self._faults, told = os.pipe()
        try:
            self._pid = os.fork()
            if self._pid == 0:
                _run(work, told, longest_s)
        except OSError:
            os.close(self._faults)
            raise
        finally:
            os.close(told)
        if outlives:
            with suppress(OSError):
                os.setpgid(self._pid, self._pid)

    def has_ended(self, wait: bool = False) -> bool:
        """Once it has, `fault` says what went wrong, and this must not be called again."""
        pid, status = os.waitpid(self._pid, 0 if wait else os.WNOHANG)
        if pid:
            told = os.read(self._faults, 1000).decode(errors="replace")
            os.close(self._faults)
            self.fault = (told or "its process was ended") if status else None
        return bool(pid)

    def kill(self) -> None:
        os.kill(self._pid, signal.SIGKILL)


def _run(work: Callable[[], None], told: int, longest_s: float) -> None:
    try:
        lower_priority(longest_s)
        gc.freeze()  # a collection would touch, and so copy, all of the parent's memory
        # A connection that the parent closes must not stay open here.
        for descriptor in {*map(int, os.listdir("/dev/fd"))} - {1, 2, told}:
            with suppress(OSError):
                os.close(descriptor)
        work()
        os._exit(0)
    except Exception as error:
        os.write(told, (str(error) or repr(error)).encode(errors="replace")[:300])
    finally:
        os._exit(1)
