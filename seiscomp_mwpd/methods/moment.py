"""Moment, magnitude, and their relation to energy and duration (Lomax & Michelini 2009)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from seiscomp_mwpd.signals.arrays import Floats

ENERGY_DURATION_CONSTANT = 1.55e10


def magnitude_of(moment_nm: float) -> float:
    return (math.log10(moment_nm) - 9.1) / 1.5


def moment_of(magnitude: float) -> float:
    return float(10 ** (1.5 * magnitude + 9.1))


def usual_half_duration_s(magnitudes: ArrayLike) -> Floats:
    """Duputel et al. (2013)."""
    seconds: Floats = 1.2e-8 * (10 ** (1.5 * np.asarray(magnitudes) + 16.1)) ** (1 / 3)
    return seconds


def theta_star(moment_nm: float, t0_s: float) -> float:
    return math.log10(moment_nm / (ENERGY_DURATION_CONSTANT**2 * t0_s**3))


def energy_duration_magnitude(energy_j: float, t0_s: float) -> float:
    return magnitude_of(ENERGY_DURATION_CONSTANT * math.sqrt(energy_j * t0_s**3))
