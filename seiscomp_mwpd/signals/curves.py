"""The part of a response that is known as amplitudes, not as roots: tables and digital filters.

A curve is the natural logarithm of the amplitude at `CURVE_HZ`. Sensors and recursive filters have
minimum phase, so the amplitude fixes the phase, and also the value off the frequency axis, where
`GroundMotion` needs it and no table gives it.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from seiscomp_mwpd.signals.arrays import Complexes, Floats

Curve = tuple[float, ...]

_STEP = 0.1  # in ln f; follows a resonance with a damping down to 0.15
SAMPLES_PER_STEP = 4
# From 5 Hz, the highest that any method reads, to 5000 s.
DENSE_HZ = 5.0 * np.exp(_STEP / SAMPLES_PER_STEP * np.arange(-101 * SAMPLES_PER_STEP, 1))
CURVE_HZ = DENSE_HZ[::SAMPLES_PER_STEP]
_MARGIN = 70  # steps beyond each end, after which the series' own ends bend the phase by 0.1 degree


def interpolated(frequencies_hz: Floats, amplitudes: Floats, at_hz: Floats) -> Floats:
    """Ln amplitude: cubic between the rows, and straight on beyond them, on logarithmic axes."""
    x, y, at = np.log(frequencies_hz), np.log(amplitudes), np.log(at_hz)
    slopes = np.gradient(y, x)
    inside = np.clip(at, x[0], x[-1])
    left = np.clip(x.searchsorted(inside) - 1, 0, len(x) - 2)
    width, rise = np.diff(x)[left], np.diff(y)[left]
    t = (inside - x[left]) / width
    bend = (1 - t) * (slopes[left] * width - rise) - t * (slopes[left + 1] * width - rise)
    # Over some tenths of an octave, so that the rounding of close rows does not set the slope.
    inner = max(min(int(x.searchsorted(x[0] + 0.2)), len(x) - 1), 1)
    first_slope = (y[inner] - y[0]) / (x[inner] - x[0])
    beyond = (at - inside) * np.where(at < x[0], first_slope, slopes[-1])
    values: Floats = y[left] + t * rise + t * (1 - t) * bend + beyond
    return values


def transfer(curve: Curve, s: Complexes) -> Complexes:
    return _transfer(curve, np.asarray(s, complex).tobytes()).reshape(np.shape(s))


@lru_cache(maxsize=64)  # stations with one kind of digitiser share curve and frequencies
def _transfer(curve: Curve, packed_s: bytes) -> Complexes:
    """A cosine series in ln s, whose real part on the frequency axis is the curve."""
    slope = curve[1] - curve[0]
    values = np.concatenate(
        [curve[0] + slope * np.arange(-_MARGIN, 0), curve, np.full(_MARGIN, curve[-1])]
    )
    count = len(values) - 1
    terms = np.fft.rfft(np.concatenate([values, values[-2:0:-1]])).real / count
    terms[[0, -1]] /= 2
    per_ln = np.pi / (count * _STEP)
    terms /= np.cosh(np.arange(count + 1) * per_ln * np.pi / 2)
    lowest_rad_s = 2 * np.pi * CURVE_HZ[0] * np.exp(-_MARGIN * _STEP)
    angle = per_ln * np.log(np.frombuffer(packed_s, complex) / lowest_rad_s)
    result: Complexes = np.exp(np.polynomial.chebyshev.chebval(np.cos(angle), terms))
    return result
