"""Seismic moment from P displacement (Lomax & Michelini 2009, equations 2 to 8)."""

import math
from functools import lru_cache

import numpy as np

from seiscomp_mwpd.signals.series import Series

ENERGY_DURATION_CONSTANT = 1.55e10
# Table 2: from each depth in km down, the correction for PREM's density and speed there.
_DEPTH_STEPS = (
    (220, 0.05),
    (271, 0.06),
    (371, 0.07),
    (400, 0.12),
    (471, 0.15),
    (571, 0.18),
    (671, 0.22),
)
_STEP_HALF_WIDTH_KM = 10.0


def magnitude_of(moment_nm: float) -> float:
    return (math.log10(moment_nm) - 9.1) / 1.5


def moment_of(magnitude: float) -> float:
    return float(10 ** (1.5 * magnitude + 9.1))


def one_sided_integral(displacement_m: Series) -> Series:
    """At each time, the larger of the integrals of positive and of negative displacement."""
    positive = np.maximum(displacement_m.values, 0).cumsum()
    negative = positive - displacement_m.values.cumsum()
    return displacement_m.with_values(np.maximum(positive, negative) * displacement_m.step_s)


@lru_cache(maxsize=64)
def depth_correction(depth_km: float) -> float:
    """Each step is spread over 20 km, so that a relocation cannot make the magnitude jump."""
    depths_km, corrections = [], [0.0]
    for step_km, correction in _DEPTH_STEPS:
        depths_km += [step_km - _STEP_HALF_WIDTH_KM, step_km + _STEP_HALF_WIDTH_KM]
        corrections += [correction, correction]
    return float(np.interp(depth_km, depths_km, corrections[:-1]))


def scaling_increase(magnitude: float, cutoff_nm: float, exponent: float) -> float:
    """Equation 5 in magnitude units."""
    return exponent * max(magnitude - magnitude_of(cutoff_nm), 0.0)


def theta_star(moment_nm: float, t0_s: float) -> float:
    return math.log10(moment_nm / (ENERGY_DURATION_CONSTANT**2 * t0_s**3))


def energy_duration_magnitude(energy_j: float, t0_s: float) -> float:
    return magnitude_of(ENERGY_DURATION_CONSTANT * math.sqrt(energy_j * t0_s**3))
