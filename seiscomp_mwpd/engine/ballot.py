"""The stations that vote on one magnitude, and why the others do not."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from seiscomp_mwpd.earth.geometry import azimuthal_gap_deg
from seiscomp_mwpd.methods.shared.site import Site
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.signals.arrays import Floats
from seiscomp_mwpd.signals.averaging import Average, capped, coverage_weights, quantile
from seiscomp_mwpd.signals.rejection import Reason, Rejected
from seiscomp_mwpd.signals.series import ramp
from seiscomp_mwpd.solution import Magnitude, Reading

_TYPICAL_SCATTER = 0.2  # of one station; a few stations may agree better than that by luck
_ONE_SIDED_ERROR = 0.12  # radiation pattern and directivity, seen from one azimuth only
_PROVISIONAL_ERROR = 0.2


@dataclass
class Ballot:
    settings: Settings
    sites: dict[str, Site] = field(default_factory=dict)
    readings: dict[str, Reading] = field(default_factory=dict)
    rejected: dict[str, Rejected] = field(default_factory=dict)

    def add(self, site: Site, outcome: Reading | Rejected) -> None:
        self.sites[site.channel.id] = site
        if isinstance(outcome, Rejected):
            self.rejected[site.channel.id] = outcome
        else:
            self.readings[site.channel.id] = outcome

    def reject(self, channel_id: str, why: Rejected) -> None:
        del self.readings[channel_id]
        self.rejected[channel_id] = why

    def weights(self, ids: Iterable[str] | None = None) -> Floats:
        sites = [self.sites[name] for name in (self.readings if ids is None else ids)]
        if not self.settings.balance_stations:
            return np.ones(len(sites))
        return coverage_weights([s.azimuth_deg for s in sites], [s.distance_deg for s in sites])

    def magnitudes(self) -> Floats:
        return np.array([reading.magnitude for reading in self.readings.values()])

    def drop_outliers(self, widened: float = 1.0) -> None:
        if len(self.readings) < 2:
            return
        values, weights = self.magnitudes(), capped(self.weights())
        limit = self.settings.outlier_limit * widened
        offsets = values - quantile(values, weights, 0.5)
        if len(values) == 2:
            limit /= 2  # each is half their difference from the middle, and neither can be trusted
        elif len(values) >= 6:
            limit = min(max(6 * quantile(np.abs(offsets), weights, 0.5), limit / 2), limit)
        for name, offset in zip(list(self.readings), offsets):
            if abs(offset) > limit:
                self.reject(name, Rejected(Reason.OUTLIER, f"{offset:+.1f} from the median"))

    def refuse_in_coda(self) -> None:
        """Noise that is loud all over the world is another earthquake; its survivors read high."""
        loud = [name for name, why in self.rejected.items() if why.loud]
        overlapped = [name for name, why in self.rejected.items() if why.reason is Reason.OVERLAP]
        if 2 * len(loud) > len(self.readings):
            for name in loud:
                detail = f"an earlier earthquake's coda is the {self.rejected[name]}"
                self.rejected[name] = Rejected(Reason.OVERLAP, detail)
        if len(loud) + len(overlapped) > max(len(self.readings), 1):
            for name in list(self.readings):
                self.reject(name, Rejected(Reason.OVERLAP, "it hides P at most other stations"))

    def declined(self, reason: str | None = None) -> Magnitude:
        if reason is None:
            whys = [why for why in self.rejected.values() if why.reason is not Reason.DUPLICATE]
            texts, counts = {str(why) for why in whys}, Counter(why.reason.value for why in whys)
            listed = ", ".join(f"{name} ({count})" for name, count in counts.most_common())
            reason = texts.pop() if len(texts) == 1 else f"no usable station: {listed or 'no data'}"
        return Magnitude(reason=reason)

    def count(
        self,
        average: Callable[[Floats, Floats], Average],
        method_error: float,
        final: bool,
        weights: Floats | None = None,
        magnified: float = 1.0,
    ) -> Magnitude:
        """The network value. Each reading keeps the weight that it had in it.

        `magnified` is the factor by which moment scaling widens a station's error.
        """
        mean = average(self.magnitudes(), self.weights() if weights is None else weights)
        for name, weight in zip(list(self.readings), mean.weights.tolist()):
            self.readings[name] = replace(self.readings[name], weight=weight)
        count = len(self.readings)
        gap_deg = azimuthal_gap_deg(self.sites[name].azimuth_deg for name in self.readings)
        typical = _TYPICAL_SCATTER * magnified
        scatter = math.sqrt(((count - 1) * mean.scatter**2 + 3 * typical**2) / (count + 2))
        uncertainty = math.hypot(
            method_error,
            scatter / math.sqrt(mean.effective_count),
            _ONE_SIDED_ERROR * ramp(gap_deg, 120.0, 360.0),
            0.0 if final else _PROVISIONAL_ERROR,
        )
        return Magnitude(mean.value, uncertainty, count, final, gap_deg)
