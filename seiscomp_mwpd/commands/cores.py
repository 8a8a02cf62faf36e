"""Shares a long list among the cores. A pool would take longer to import and fill than it saves."""

from __future__ import annotations

import os
import pickle
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import BinaryIO, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_LEAST_SHARE = 50  # of stations; fewer are done before a process has paid for itself


def _core_count() -> int:
    # Elsewhere, system libraries do not survive a fork.
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def _forked(work: Callable[[Item], Result], items: Sequence[Item], stack: ExitStack) -> BinaryIO:
    """The pipe on which a child sends its results."""
    reading, writing = os.pipe()
    with open(writing, "wb") as sending:
        try:
            child = os.fork()
        except OSError:
            return stack.enter_context(open(reading, "rb"))
        if child == 0:
            try:
                os.close(reading)
                sending.write(pickle.dumps([*map(work, items)], pickle.HIGHEST_PROTOCOL))
                sending.flush()
            finally:
                os._exit(0)
    stack.callback(os.waitpid, child, 0)
    stack.callback(os.kill, child, signal.SIGKILL)
    return stack.enter_context(open(reading, "rb"))


def map_on_all_cores(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """What a child fails to deliver is done here, so its errors are raised as usual."""
    count = max(min(_core_count(), len(items) // _LEAST_SHARE), 1)
    shares = [items[first::count] for first in range(count)]
    with ExitStack() as stack:
        pipes = [_forked(work, share, stack) for share in shares[1:]]
        results = [[*map(work, shares[0])]]
        for share, pipe in zip(shares[1:], pipes):
            try:
                results.append(pickle.loads(pipe.read()))
            except (EOFError, pickle.UnpicklingError):
                results.append([*map(work, share)])
    return [results[at % count][at // count] for at in range(len(items))]
