"""Periods of a minute and more, kept as spectra so that any causal band can be cut from them.

As in `ground_motion`, a signal is damped before its transform and undamped after it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seiscomp_mwpd.signals.arrays import Complexes, Floats
from seiscomp_mwpd.signals.ground_motion import highpass, lowpass
from seiscomp_mwpd.signals.series import Series

_WRAP_ATTENUATION = 7.0
_TOP_HZ = 1 / 16
_LONGEST_RISE_S = 100.0


@dataclass(frozen=True)
class Band:
    short_s: float
    long_s: float

    @property
    def step_s(self) -> float:
        """Puts Nyquist two octaves above the band, where its four poles have left nothing."""
        return 8.0 if self.short_s < 128 else 16.0

    def __call__(self, s: Complexes) -> Complexes:
        return highpass(s, 1 / self.long_s, 4) * lowpass(s, 1 / self.short_s, 4)


@dataclass(frozen=True)
class Transform:
    span_s: float

    @cached_property
    def s(self) -> Complexes:
        cycles = np.arange(round(self.span_s * _TOP_HZ) + 1)
        return np.asarray((_WRAP_ATTENUATION + 2j * np.pi * cycles) / self.span_s, complex)

    def spectra(self, values: Floats, step_s: float) -> Complexes:
        """Of signals along the last axis, which start at time 0 and are 0 after their end."""
        damping = np.exp(-self.s[0].real * step_s * np.arange(values.shape[-1])) * step_s
        return np.fft.rfft(values * damping, round(self.span_s / step_s))[..., : len(self.s)]

    def frequencies(self, step_s: float) -> Complexes:
        return self.s[: round(self.span_s / step_s) // 2 + 1]

    def signals(self, spectra: Complexes, step_s: float, count: int) -> Floats:
        bins = len(self.frequencies(step_s))
        fade = np.sin(np.pi / 2 * np.minimum(np.linspace(3, 0, bins), 1)) ** 2
        damped = np.fft.irfft(spectra[..., :bins] * fade)[..., :count]
        values: Floats = damped * (np.exp(self.s[0].real * step_s * np.arange(count)) / step_s)
        return values


def one_a_second(counts: Series, from_s: float) -> Floats:
    """Means over each second from `from_s`, less the level before P, and 0 before the record.

    The lead fades in, since the sensor's inverse would magnify a sudden start a hundredfold.
    """
    edges_s = from_s - 0.5 + np.arange(int(counts.end_s - from_s + 0.5) + 1)
    sums = np.concatenate([[0], np.cumsum(counts.values - counts.values[0])]) * counts.step_s
    at = (edges_s - counts.start_s) / counts.step_s + 0.5
    means = np.diff(np.interp(at, np.arange(len(sums)), sums))
    since_s, lead_s = edges_s[:-1] - counts.start_s, -counts.start_s - 4
    weights = np.sin(np.pi * np.clip(since_s / lead_s, 0, 1)) ** 2
    rise = np.sin(np.pi / 2 * np.clip(since_s / min(lead_s, _LONGEST_RISE_S), 0, 1)) ** 2
    levelled: Floats = (means - means @ weights / weights.sum()) * rise
    return levelled
