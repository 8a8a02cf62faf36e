"""What was known when: the little of each solution that a page's history needs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from seiscomp_mwpd.engine.channels import Network
from seiscomp_mwpd.engine.memo import Memo
from seiscomp_mwpd.engine.solve import solve
from seiscomp_mwpd.methods import METHODS
from seiscomp_mwpd.model import Event
from seiscomp_mwpd.solution import Solution

# These bound the time that a replay takes: every distant step is a W-phase fit.
_DISTANT_STEPS, _NEAR_STEPS, _LEAST_STEPS, _STATION_STEPS = 16, 40, 8, 10_000


@dataclass(frozen=True)
class Update:
    time: float  # of the newest sample
    answer: str
    values: dict[str, float]
    uncertainty: float
    final: bool
    t0_s: float | None
    tsunami: str


def update_of(time: float, solution: Solution) -> Update | None:
    if solution.answer is None:
        return None
    answer = solution.magnitudes[solution.answer]
    return Update(
        time,
        solution.answer,
        {name: m.value for name, m in solution.magnitudes.items() if m.value is not None},
        answer.uncertainty or 0.0,
        answer.final,
        solution.t0_s,
        solution.tsunami.statement,
    )


def replayed(solution: Solution, event: Event, network: Network) -> list[Update]:
    """Solves again at a few times, closest together at first, when the values change most."""
    if solution.leading is None:
        return []
    is_near, origin_time = METHODS[solution.leading].near_source, solution.hypocentre.time
    windows = [
        (station.p_time or 0.0, reading.window_s)
        for station in solution.stations
        for reading in station.readings.values()
    ]
    first = min(p_time for p_time, _ in windows)
    last = max(map(math.fsum, windows)) + (10 if is_near else 90)
    last = min(last, max(network.ends.values()))
    count = max(_STATION_STEPS // len(solution.stations), _LEAST_STEPS)
    count = min(count, _NEAR_STEPS if is_near else _DISTANT_STEPS)
    channels = [channel for epochs in network.epochs.values() for channel in epochs]
    records = [record for each in network.records.values() for record in each]
    methods = [name for name, m in solution.magnitudes.items() if m.value is not None]
    memo: Memo = {}
    updates = []
    for time in (first + (last - first) * (np.arange(1, count) / count) ** 1.5).tolist():
        then = solve(event, channels, records, network.settings, methods, time - origin_time, memo)
        updates.append(update_of(time, then))
    return [*filter(None, [*updates, update_of(last, solution)])]
