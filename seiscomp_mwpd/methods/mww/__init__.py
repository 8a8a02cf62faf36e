"""Mww: a moment tensor fitted to the W phase (Kanamori & Rivera 2008; Duputel et al. 2012)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from seiscomp_mwpd.earth.geometry import azimuthal_gap_deg
from seiscomp_mwpd.methods.interface import Context, Method
from seiscomp_mwpd.methods.mechanism import nodal_planes
from seiscomp_mwpd.methods.mww import observed
from seiscomp_mwpd.methods.mww.inversion import Inversion, invert
from seiscomp_mwpd.methods.mww.predicted import BASIS
from seiscomp_mwpd.methods.mww.quality import HIGH_PASSED, Unconstrained
from seiscomp_mwpd.methods.shared import gates
from seiscomp_mwpd.methods.shared.p_wave import Recording
from seiscomp_mwpd.methods.shared.site import Site
from seiscomp_mwpd.methods.shared.station_magnitudes import Measurement, StationMagnitudes, amended
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.settings.options import Group, option
from seiscomp_mwpd.signals.instrument import Instrument
from seiscomp_mwpd.signals.series import Series
from seiscomp_mwpd.solution import Magnitude, MomentTensor, Reading, Solution


# fmt: off
@dataclass(frozen=True)
class MwwSettings(Group):
    min_distance_deg: float = option(
        "mww.minDistance", 5.0, "Nearest station for the W-phase fit.", "deg", (3, 95))
    max_distance_deg: float = option(
        "mww.maxDistance", 90.0, "Farthest station for the W-phase fit.", "deg", (3, 95))
    max_stations: int = option(
        "mww.maxStations", 100, "Most stations in the W-phase fit, spread over azimuth and "
        "distance.", limits=(4, 1000))
# fmt: on


class Mww(Method):
    name = "Mww"
    colour = "#882255"
    settings = MwwSettings
    remarks = (
        ("misfit", "misfit {:.2f}"),
        ("long_period_s", "periods to {:.0f} s"),
        ("tensor_reason", "{}"),
    )

    def check_site(self, site: Site, settings: Settings) -> None:
        own = settings.of(MwwSettings)
        gates.check_distance(site, own.min_distance_deg, own.max_distance_deg)

    def check_sensor(self, instrument: Instrument, site: Site, settings: Settings) -> None:
        observed.check_sensor(instrument, settings)

    def window_s(self, site: Site, settings: Settings) -> tuple[float, float]:
        return -observed.LEAD_S, observed.longest_window_s(site)

    def first_window_s(self, settings: Settings) -> float:
        return observed.LEAST_WINDOW_S

    def most_stations(self, settings: Settings) -> int:
        return settings.of(MwwSettings).max_stations

    def read(self, recording: Recording) -> Reading:
        """A station has no magnitude before the fit."""
        record = observed.long_record(recording)
        return Reading(math.nan, record.end_s, math.nan, math.nan, record=record)

    def combine(self, stations: StationMagnitudes, context: Context) -> Measurement:
        records = [reading.record for reading in stations.readings.values()]
        stations = replace(stations, awaited=observed.more_to_come(records, stations.awaited))
        try:
            found = invert(records, context)
            uncertainty = found.quality.uncertainty()
        except Unconstrained as why:
            return amended(
                stations.declined(str(why)), doubt=HIGH_PASSED if str(why) == HIGH_PASSED else None
            )
        ended = context.rupture is None or context.rupture.final
        readings = dict(_station_readings(found))
        stations = replace(stations.without(found.rejected), readings=readings)
        band, centroid = found.stations.observed.band, found.centroid
        parts_nm = tuple((found.tensor @ BASIS).tolist())
        tensor = MomentTensor(
            parts_nm,
            nodal_planes(parts_nm),
            found.quality.misfit,
            found.quality.agreement,
            centroid.delay_s,
            *centroid.position(context.hypocentre),
            centroid.depth_km,
        )
        magnitude = Magnitude(
            found.magnitude,
            uncertainty,
            len(readings),
            not stations.awaited or (ended and found.quality.settled),
            azimuthal_gap_deg(stations.sites[name].azimuth_deg for name in readings),
            details={
                "misfit": found.quality.misfit,
                "short_period_s": band.short_s,
                "long_period_s": band.long_s,
            },
            fit=tensor,
        )
        reason = None if magnitude.tensor else "the stations leave the mechanism open"
        details = {**magnitude.details, "tensor_reason": reason}
        return Measurement(replace(magnitude, details=details), stations)

    def comments(self, magnitude: Magnitude, solution: Solution) -> dict[str, str]:
        return {"Misfit": f"{magnitude.details['misfit']:.2f}"}


def _station_readings(found: Inversion) -> Iterator[tuple[str, Reading]]:
    """A station's magnitude is the fit's, scaled by how much larger its record is."""
    seen, step_s = found.stations.observed, found.stations.observed.band.step_s
    weights = found.stations.values * found.stations.trust
    for at, record in enumerate(seen.records):
        count = int(seen.inside[at].sum())
        recorded = Series(0.0, step_s, seen.metres[at, :count])
        fitted = recorded.with_values(found.predicted[at, :count])
        yield (
            record.site.channel.id,
            Reading(
                found.magnitude + math.log10(recorded.rms() / fitted.rms()) / 1.5,
                recorded.end_s,
                float(np.abs(recorded.values).max()),
                min(recorded.rms() / max(float(seen.noise_m[at]), 1e-15), 1e6),
                recorded,
                weight=float(weights[at] / weights.max()),
                fitted=fitted,
            ),
        )


METHOD = Mww()
