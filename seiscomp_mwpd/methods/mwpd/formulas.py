"""Moment from P displacement (Lomax & Michelini 2009, equations 2 to 5), and its constants."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from seiscomp_mwpd.methods.moment import magnitude_of
from seiscomp_mwpd.methods.shared.site import Site
from seiscomp_mwpd.settings.options import Group, option
from seiscomp_mwpd.signals.series import Series, ramp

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
# PP and the W phase enter long windows at near stations. By distance, what a window of 260 s reads
# above one beyond 50 degrees, on synthetic ruptures: `python -m benchmarks.near_stations`.
_EXCESS_DISTANCES_DEG, _EXCESS = (
    (11.0, 23.0, 27.0, 32.0, 42.0, 62.0),
    (0.0, 0.24, 0.33, 0.33, 0.16, 0.0),
)
_EXCESS_WINDOWS_S = (45.0, 260.0)  # it grows with the logarithm of the window between these


# fmt: off
@dataclass(frozen=True)
class MwpdSettings(Group):
    min_distance_deg: float = option(
        "mwpd.minDistance", 5.0, "Nearest station for Mwpd and Mwp.", "deg", (2, 100))
    max_distance_deg: float = option(
        "mwpd.maxDistance", 90.0, "Farthest station for Mwpd and Mwp.", "deg", (2, 100))
    long_period_s: float = option(
        "mwpd.longPeriod", 300.0, "Corner of the causal two-pole high-pass for displacement.",
        "s", (50, 1000))
    cycles_per_duration: float = option(
        "mwpd.cyclesPerDuration", 10.0, "Displacement is low-passed at this many cycles per T0, "
        "within 0.05 to 1 Hz.", limits=(2, 1000))
    moment_constant: float = option(
        "mwpd.momentConstant", 1.62e19, "C_M: moment per km of spreading and per m s of "
        "displacement integral.", "N/km/s", (1e18, 1e20))
    moment_factor: float = option(
        "mwpd.momentFactor", 1.2, "k: empirical factor on the moment.", limits=(0.1, 10))
    scaling_moment_nm: float = option(
        "mwpd.scalingMoment", 7.5e19, "Interplate moments above this are scaled.",
        "N*m", (1e17, 1e23))
    scaling_exponent: float = option(
        "mwpd.scalingExponent", 0.45, "R: exponent of the moment scaling.", limits=(0, 1))
    near_term: bool = option(
        "mwpd.nearStationTerm", True, "Take off what PP and the W phase add to long windows at "
        "near stations.")
    type_from_fit: bool = option(
        "mwpd.typeFromFit", True, "With no source type or mechanism given, let a well-constrained "
        "W-phase fit decide the type.")
    continental_correction: float = option(
        "mwpd.continentalCorrection", -0.15, "Added for a source in continental crust.",
        limits=(-1, 1))
    strike_slip_correction: float = option(
        "mwpd.strikeSlipCorrection", 0.13, "Added for a strike-slip source.", limits=(-1, 1))
# fmt: on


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


def near_station_excess(distance_deg: float, window_s: float) -> float:
    if window_s <= _EXCESS_WINDOWS_S[0] or distance_deg >= _EXCESS_DISTANCES_DEG[-1]:
        return 0.0
    growth = ramp(math.log(window_s), *map(math.log, _EXCESS_WINDOWS_S))
    return growth * float(np.interp(distance_deg, _EXCESS_DISTANCES_DEG, _EXCESS))


def raw_mwpd(integral_m_s: float, window_s: float, site: Site, settings: MwpdSettings) -> float:
    """With the corrections for depth and station, before any that depends on the source type."""
    spread = settings.moment_factor * settings.moment_constant * site.ray.spreading_km
    corrections = depth_correction(site.depth_km) + site.binding.correction
    if settings.near_term:
        corrections -= near_station_excess(site.distance_deg, window_s)
    return magnitude_of(spread * integral_m_s) + corrections
