"""How far a fit can be trusted. Each weakness first widens the uncertainty, and only then refuses
the fit, so that the fit's weight in the one answer never jumps. Sizes are chosen on synthetic
ruptures."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from seiscomp_mwpd.methods.mww.fit import Stations, energy
from seiscomp_mwpd.methods.mww.posterior import Posterior
from seiscomp_mwpd.methods.mww.predicted import Centroid, Place
from seiscomp_mwpd.signals.arrays import Floats
from seiscomp_mwpd.signals.averaging import capped, quantile
from seiscomp_mwpd.signals.long_periods import Band
from seiscomp_mwpd.signals.series import ramp

_METHOD_ERROR = 0.08  # Duputel et al. (2012) find about this against Global CMT
_ERROR_AT_REFUSAL = 0.35
# Each pair is where a weakness begins to count, and where the fit is refused.
_MISFIT = (0.25, 0.6)
_AGREEMENT = (0.93, 0.87)
_LONG_PERIOD_GAIN = (0.8, 0.55)
_COMPLETENESS = (1.1, 0.5)
_UNKNOWN_SENSORS, _UNKNOWN_SENSOR_ERROR = (0.6, 1.0), 0.12


class Unconstrained(Exception):
    """Routine: the records do not determine a tensor."""


@dataclass(frozen=True)
class Quality:
    spread: float  # of Mw over the mechanisms, depths and delays that fit
    agreement: float  # of those mechanisms: the correlation to expect with the true one
    misfit: float
    long_period_gain: float
    completeness: float  # the usual window, over the time that the rupture takes to pass the filter
    unknown_sensors: float  # their share of the say

    def uncertainty(self) -> float:
        weaknesses = {
            "the records are too short so far for the rupture": (self.completeness, _COMPLETENESS),
            f"no point source fits the records (misfit {self.misfit:.2f})": (self.misfit, _MISFIT),
            "the records lack their longest periods, as if they had been high-passed": (
                self.long_period_gain,
                _LONG_PERIOD_GAIN,
            ),
            "the stations leave the mechanism open": (self.agreement, _AGREEMENT),
        }
        shares = {why: ramp(value, *limits) for why, (value, limits) in weaknesses.items()}
        for why, share in shares.items():
            if not share < 1:
                raise Unconstrained(why)
        return math.hypot(
            _METHOD_ERROR,
            self.spread,
            _UNKNOWN_SENSOR_ERROR * ramp(self.unknown_sensors, *_UNKNOWN_SENSORS),
            *(_ERROR_AT_REFUSAL * share**2 for share in shares.values()),
        )


def quality_of(stations: Stations, found: Posterior, tensor: Floats, predicted: Floats) -> Quality:
    observed, say = stations.observed, stations.values * stations.trust
    unexplained, recorded = energy(observed.metres - predicted), energy(observed.metres)
    needed_s = 2 * found.centroid.delay_s + observed.band.short_s / 2
    return Quality(
        found.spread,
        float(np.linalg.norm(found.mechanism)),
        float(stations.weights @ unexplained / (stations.weights @ recorded)),
        _long_period_gain(stations, found.centroid, tensor),
        quantile(observed.windows_s, say, 0.5) / needed_s,
        float(say @ [record.gain_only for record in observed.records] / say.sum()),
    )


def _long_period_gain(stations: Stations, centroid: Centroid, tensor: Floats) -> float:
    """The records' size against the fit's in the band's longer half, over that in its shorter."""
    band, sizes = stations.observed.band, []
    middle_s = math.sqrt(band.short_s * band.long_s)
    for half in (Band(middle_s, band.long_s), Band(band.short_s, middle_s)):
        observed = stations.observed.in_band(half)
        responses = Place(observed, stations.hypocentre, centroid).responses(centroid.delay_s)
        sizes.append(np.sqrt(energy(observed.metres) / energy(tensor @ responses)))
    return quantile(sizes[0] / sizes[1], capped(stations.values * stations.trust), 0.5)
