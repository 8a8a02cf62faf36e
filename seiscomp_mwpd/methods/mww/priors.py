"""What is known of a large earthquake before its waves are fitted.

The figures are round statistics of the 1,337 earthquakes of Mw 6.5 and more in the Global CMT
catalogue from 1990 to 2023. Every prior leaves room for the records to overrule it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from seiscomp_mwpd.earth.tectonics import Megathrust
from seiscomp_mwpd.methods.moment import usual_half_duration_s
from seiscomp_mwpd.methods.mww.predicted import Centroid
from seiscomp_mwpd.signals.arrays import Floats, Indices
from seiscomp_mwpd.signals.series import ramp

# Global CMT puts no centroid above 12 km. PREM's interfaces are at 15 and 24.4 km.
_DEPTHS_KM = np.array([12.0, 19.0, 27.0, 36.0, 48.0, 63.0, *np.arange(80.0, 801.0, 20.0)])
_DEPTH_SPREAD, _DEEP_SPREAD_KM = 0.38, 18.0
_INTERFACE_SHARE, _ELSEWHERE_SHARE = 0.7, 0.02
_STRIKE_SPREAD_DEG, _RAKE_SPREAD_DEG, _DIP_SPREAD = 13.0, 19.0, 0.3
_DELAY_SPREAD, _TIMING_S = 0.5, 8.0  # origin times and the earth model err by some seconds
_MECHANISM_COUNT = 60_000  # some 4 degrees apart


def centroid_depths(hypocentre_km: float) -> list[tuple[float, float]]:
    """Depths in km with their log weights, the likeliest first."""
    usual_km = max(12 + 0.45 * hypocentre_km, hypocentre_km - 6)
    spread = min(_DEPTH_SPREAD, _DEEP_SPREAD_KM / usual_km)
    logs = np.log(_DEPTHS_KM)
    deviations = (logs - math.log(usual_km)) / spread
    weights = np.log(np.gradient(logs)) - deviations**2 / 2
    return [
        (float(_DEPTHS_KM[at]), float(weights[at]))
        for at in np.argsort(-weights)
        if abs(deviations[at]) < 2.2
    ]


@dataclass(frozen=True)
class CentroidPrior:
    delay_s: float
    reach_km: float
    unfinished: bool  # T0 is still growing, so any longer delay is as likely

    def log_weight(self, centroid: Centroid) -> float:
        late = math.log((centroid.delay_s + _TIMING_S) / (self.delay_s + _TIMING_S)) / _DELAY_SPREAD
        late /= 2 if self.unfinished and late > 0 else 1
        away = math.hypot(centroid.north_km, centroid.east_km) / self.reach_km
        return -(late**2 + away**2) / 2

    def delays_s(self, deviations: Floats) -> list[float]:
        delays_s = (self.delay_s + _TIMING_S) * np.exp(_DELAY_SPREAD * deviations) - _TIMING_S
        return [max(float(delay_s), 1.0) for delay_s in delays_s]


def centroid_prior(magnitude: float, t0_s: float | None, final: bool) -> CentroidPrior:
    usual_s = float(usual_half_duration_s(magnitude))
    # T0 is about twice the delay, but coda lengthens it; an unfinished one is only a bound.
    delay_s = usual_s if t0_s is None else (0.45 * t0_s) ** 0.65 * usual_s**0.35
    length_km = 10 ** (0.59 * magnitude - 2.44)  # Wells & Coppersmith (1994)
    return CentroidPrior(delay_s if final else max(delay_s, usual_s), 20 + length_km / 4, not final)


@cache
def double_couples() -> tuple[Floats, Floats]:
    """Strike, dip and rake in radians, evenly spread; and each one's tensor in the basis."""
    steps = 1.2207440846057596 ** -np.arange(1.0, 4.0)  # Roberts's sequence in three dimensions
    shares = np.outer(steps, np.arange(_MECHANISM_COUNT) + 0.5) % 1
    strike, dip, rake = angles = shares * [[2 * np.pi], [np.pi / 2], [2 * np.pi]]
    along, up = np.cos(rake), np.sin(rake)
    cos, sin, cos2, sin2 = np.cos(strike), np.sin(strike), np.cos(2 * strike), np.sin(2 * strike)
    # Aki & Richards (1980), box 4.4.
    sideways, lifting = np.sin(dip) * along, np.sin(2 * dip) * up
    flat, steep = np.cos(dip) * along, np.cos(2 * dip) * up
    tensors = [
        lifting * 3**0.5 / 2,
        lifting * cos2 / 2 - sideways * sin2,
        -(flat * cos + steep * sin),
        flat * sin - steep * cos,
        -(sideways * cos2 + lifting * sin2 / 2),
    ]
    return angles, np.array(tensors)


def _density(offsets: Floats, spread: float) -> Floats:
    density: Floats = np.exp(-((offsets / spread) ** 2) / 2) / (spread * math.sqrt(2 * math.pi))
    return density


def _andersonian(tensors: Floats) -> Floats:
    """The free surface keeps one axis of a shallow fault near vertical: Mrt and Mrp are small."""
    likelier: Floats = 0.35 + 10 * np.exp(-np.hypot(tensors[2], tensors[3]) / 0.16)
    return likelier


@cache
def _andersonian_mean() -> float:
    angles, tensors = double_couples()
    return float(np.average(_andersonian(tensors), weights=np.sin(angles[1])))


def mechanism_weights(
    chosen: Indices, zone: Megathrust, depth_km: float, magnitude: float, delay_s: float
) -> Floats:
    """Of these of the double couples."""
    (strike, dip, rake), tensors = (each[:, chosen] for each in double_couples())
    shallow = ramp(depth_km, 80.0, 50.0)
    anywhere = 1 - shallow + shallow * _andersonian(tensors) / _andersonian_mean()
    anywhere *= np.sin(dip) / (2 * np.pi) ** 2
    share = _ELSEWHERE_SHARE + _INTERFACE_SHARE * ramp(zone.distance_km, 200.0, 100.0)
    share *= shallow * ramp(zone.distance_km, 600.0, 300.0)
    # The interface steepens downwards, and the greatest earthquakes break its flattest parts.
    usual = math.radians(zone.dip_deg) * (depth_km / 22) ** 0.4 * math.exp(0.15 * (7 - magnitude))
    # So do slow ones, by the trench; their delay is twice the usual or more (Duputel et al. 2013).
    usual *= 1 - 0.3 * ramp(delay_s / float(usual_half_duration_s(magnitude)), 1.5, 2.5)
    turn = (strike - math.radians(zone.strike_deg) + np.pi) % (2 * np.pi) - np.pi
    interface = _density(turn, math.radians(_STRIKE_SPREAD_DEG))
    interface *= _density(rake - np.pi / 2, math.radians(_RAKE_SPREAD_DEG))
    interface *= _density(np.log(dip / usual), _DIP_SPREAD) / dip
    weights: Floats = (1 - share) * anywhere + share * interface
    return weights
