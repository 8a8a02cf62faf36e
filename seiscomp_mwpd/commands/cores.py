"""Shares work among the cores. A pool would take longer to import and fill than it saves."""

from __future__ import annotations

import os
import pickle
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import BinaryIO, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_LEAST_SHARE = 50  # of stations; fewer are done before a process has paid for itself


def _core_count() -> int:
    # Elsewhere, system libraries do not survive a fork.
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1


def _forked(work: Callable[[], object], stack: ExitStack) -> BinaryIO:
    """The pipe on which a child sends its result."""
    reading, writing = os.pipe()
    with open(writing, "wb") as sending:
        try:
            child = os.fork()
        except OSError:
            return stack.enter_context(open(reading, "rb"))
        if child == 0:
            try:
                os.close(reading)
                sending.write(pickle.dumps(work(), pickle.HIGHEST_PROTOCOL))
                sending.flush()
            finally:
                os._exit(0)
    stack.callback(os.waitpid, child, 0)
    stack.callback(os.kill, child, signal.SIGKILL)
    return stack.enter_context(open(reading, "rb"))


@contextmanager
def on_another_core(work: Callable[[], Result]) -> Iterator[Callable[[], Result | None]]:
    """Gives a function that waits for the result. That is None if no child could deliver it."""

    def result() -> Result | None:
        try:
            return pickle.load(pipe) if pipe else None
        except (EOFError, pickle.UnpicklingError):
            return None

    with ExitStack() as stack:
        pipe = _forked(work, stack) if _core_count() > 1 else None
        yield result


def map_on_all_cores(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """What a child fails to deliver is done here, so its errors are raised as usual."""

    def share(first: int) -> list[Result]:
        return [*map(work, items[first::count])]

    count = max(min(_core_count(), len(items) // _LEAST_SHARE), 1)
    with ExitStack() as stack:
        others = [stack.enter_context(on_another_core(partial(share, n))) for n in range(1, count)]
        results = [share(0), *(other() or share(n) for n, other in enumerate(others, 1))]
    return [results[at % count][at // count] for at in range(len(items))]
