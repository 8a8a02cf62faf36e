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
_PARTS = 100  # their numbers must fit in a byte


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
    """Each process takes the next part when it is free, since cores are seldom equally busy.

    What a child fails to deliver is done here, so its errors are raised as usual.
    """
    count = min(_core_count(), len(items) // _LEAST_SHARE, _PARTS)
    if count < 2:
        return [*map(work, items)]
    edges = [len(items) * number // _PARTS for number in range(_PARTS + 1)]

    def part(number: int) -> list[Result]:
        return [*map(work, items[edges[number] : edges[number + 1]])]

    def pickled_parts(first: int) -> dict[int, bytes]:
        """Pickled as they are done, so that the parent does not wait for that at the end."""
        return {n: pickle.dumps(part(n), pickle.HIGHEST_PROTOCOL) for n in _taken(first, tickets)}

    with ExitStack() as stack:
        tickets, writing = os.pipe()
        stack.callback(os.close, tickets)
        with open(writing, "wb") as queue:
            queue.write(bytes(range(count, _PARTS)))
        others = [
            stack.enter_context(on_another_core(partial(pickled_parts, first)))
            for first in range(1, count)
        ]
        done = {number: part(number) for number in _taken(0, tickets)}
        for other in others:
            done |= {number: pickle.loads(data) for number, data in (other() or {}).items()}
    return [result for n in range(_PARTS) for result in (done[n] if n in done else part(n))]


def _taken(first: int, tickets: int) -> Iterator[int]:
    """The parts that fall to this process. A byte in a pipe goes to one reader only."""
    yield first
    while ticket := os.read(tickets, 1):
        yield ticket[0]
