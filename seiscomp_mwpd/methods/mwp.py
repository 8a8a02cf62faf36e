"""Mwp (Tsuboi et al. 1995, 1999), and Whitmore et al.'s (2002) correction."""

import math

import numpy as np

from seiscomp_mwpd.methods.moment import magnitude_of
from seiscomp_mwpd.signals.series import Series

_DENSITY_KG_M3, _P_SPEED_M_S = 3400.0, 7900.0
_RADIATION_CORRECTION = 0.2
# A swing smaller than this share of the largest is noise or nucleation, not "the first peak".
_LEAST_SWING = 0.1


def first_swing_m_s(displacement_m: Series) -> tuple[float, float]:
    """The larger of the integral's first peak and first peak-to-peak, and when it is known."""
    integral = np.concatenate([[0], np.cumsum(displacement_m.values)]) * displacement_m.step_s
    least = _LEAST_SWING * np.ptp(integral)
    sign = np.sign(integral[np.argmax(np.abs(integral) >= least)])
    swings, at = [], 0
    for direction in (sign, -sign):
        rest = direction * (integral[at:] - integral[at])
        turned = (np.maximum.accumulate(rest) - rest >= least) & (np.maximum.accumulate(rest) > 0)
        rest = rest[: int(turned.argmax()) if turned.any() else None]
        swings.append(float(rest.max(initial=0)))
        at += int(rest.argmax()) if len(rest) else 0
    return max(swings), displacement_m.time_s(at)


def mwp(swing_m_s: float, distance_km: float) -> float:
    moment_nm = 4 * math.pi * _DENSITY_KG_M3 * _P_SPEED_M_S**3 * distance_km * 1e3 * swing_m_s
    return magnitude_of(moment_nm) + _RADIATION_CORRECTION


def with_whitmore(magnitude: float) -> float:
    return (magnitude - 1.03) / 0.843
