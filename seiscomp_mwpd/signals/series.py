"""An evenly sampled signal whose clock starts at the P arrival."""

import math
from dataclasses import dataclass

import numpy as np

from seiscomp_mwpd.signals.arrays import Floats


# Never changed, but not frozen, since that makes one much slower to create.
@dataclass(eq=False)
class Series:
    __slots__ = ("start_s", "step_s", "values")
    start_s: float
    step_s: float
    values: Floats

    @property
    def end_s(self) -> float:
        """The time of the last sample."""
        return self.start_s + self.step_s * (len(self.values) - 1)

    @property
    def times_s(self) -> Floats:
        return self.start_s + self.step_s * np.arange(len(self.values))

    def time_s(self, index: float) -> float:
        return self.start_s + self.step_s * float(index)

    def index(self, time_s: float) -> int:
        """Of the first sample at or after the time; at most the length."""
        position, count = (time_s - self.start_s) / self.step_s + 0.999, len(self.values)
        return 0 if position < 0 else count if position > count else int(position)

    def between(self, from_s: float, to_s: float) -> "Series":
        first = self.index(from_s)
        start_s = self.start_s + self.step_s * first
        return Series(start_s, self.step_s, self.values[first : self.index(to_s)])

    def mean(self, from_s: float, to_s: float) -> float:
        values = self.values[self.index(from_s) : self.index(to_s)]
        return float(values.sum() / max(len(values), 1))

    def at(self, time_s: float) -> float:
        return float(self.values[min(self.index(time_s), len(self.values) - 1)])

    def with_values(self, values: Floats) -> "Series":
        return Series(self.start_s, self.step_s, values)

    def rms(self) -> float:
        return math.sqrt(self.values.dot(self.values) / max(len(self.values), 1))


def trailing_mean(values: Floats, count: int) -> Floats:
    sums = values.cumsum()
    means: Floats = sums / count
    means[count:] -= means[:-count].copy()
    means[:count] = sums[:count] / np.arange(1, min(count, len(sums)) + 1)
    return means


def ramp(value: float, zero_at: float, one_at: float) -> float:
    """Goes linearly from 0 to 1, so that a small change never flips a decision."""
    return min(max((value - zero_at) / (one_at - zero_at), 0.0), 1.0)
