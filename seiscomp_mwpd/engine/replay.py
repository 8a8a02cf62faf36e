"""The history of a solution, as the live module would have found it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from seiscomp_mwpd.engine.memo import Memo
from seiscomp_mwpd.engine.solve import solve
from seiscomp_mwpd.model import Channel, Event, Record
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.solution import Solution


def headline(solution: Solution) -> tuple[object, ...]:
    """What a reader sees. An update that leaves it as it is need not be shown or sent."""
    magnitudes = [
        (name, round(m.value, 2), m.station_count, m.final)
        for name, m in solution.magnitudes.items()
        if m.value is not None
    ]
    t0_s = solution.t0_s and round(solution.t0_s)
    return magnitudes, t0_s, solution.source_type, solution.source_rule, solution.tsunami.statement


def replay(
    event: Event,
    channels: Sequence[Channel],
    records: Sequence[Record],
    settings: Settings,
    methods: Sequence[str],
    step_s: float = 10.0,
    until_s: float | None = None,
) -> Iterator[tuple[float, Solution]]:
    """Seconds after the origin, and the solution, each time that it has a changed value."""
    last_s = max((record.end for record in records), default=0.0) - event.hypocentre.time
    last_s = min(last_s, 1000.0 + settings.max_duration_s, math.inf if until_s is None else until_s)
    memo: Memo = {}
    previous = None
    for step in range(1, math.ceil(last_s / step_s) + 1):
        at_s = min(step * step_s, last_s)
        solution = solve(event, channels, records, settings, methods, at_s, memo)
        if solution.leading and headline(solution) != previous:
            yield at_s, solution
        previous = headline(solution)
