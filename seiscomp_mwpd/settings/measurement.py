"""The settings that all methods share. Each method declares its own beside its code."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeVar, cast

from seiscomp_mwpd.settings.options import Group, option

G = TypeVar("G", bound=Group)
SOURCE_TYPES = (
    "auto",
    "interplate",
    "oceanic-strike-slip",
    "continental",
    "continental-strike-slip",
    "other",
)


_defaults: Callable[[type], Any] = cache(lambda group: group())


# fmt: off
@dataclass(frozen=True)
class Settings(Group):
    source_type: str = option(
        "sourceType", "auto", "Source type of every event. auto decides from depth, T0, location "
        "and focal mechanism.", choices=SOURCE_TYPES)
    min_stations: int = option(
        "minStations", 4, "Stations needed for a provisional value, and for any value on the bus.",
        limits=(1, 100))
    default_depth_km: float = option(
        "defaultDepth", 20.0, "Depth assumed, with a warning, for an origin that has none.",
        "km", (0, 800))
    trim_fraction: float = option(
        "trimFraction", 0.2, "Share of the weight dropped at each end before averaging Mwpd and "
        "T0.", limits=(0, 0.45))
    balance_stations: bool = option(
        "balanceStations", True, "Let stations close in azimuth and distance share one vote.")

    min_snr: float = option(
        "quality.minSNR", 3.0, "Least amplitude ratio of P to the noise before it, at high "
        "frequency and in displacement.", limits=(1, 1000))
    min_lead_s: float = option(
        "quality.minLead", 40.0, "Least unbroken record before P.", "s", (30, 200))
    min_window_s: float = option(
        "quality.minWindow", 20.0, "Least record after P.", "s", (10, 120))
    min_sensor_period_s: float = option(
        "quality.minSensorPeriod", 50.0, "Least corner period of a sensor at regional and "
        "teleseismic distances.", "s", (10, 400))
    assumed_sensor_period_s: float = option(
        "quality.assumedSensorPeriod", 200.0, "Corner period assumed for a broadband channel that "
        "has a sensitivity but no poles.", "s", (20, 100000))
    outlier_limit: float = option(
        "quality.outlierLimit", 1.0, "A station this many magnitude units from the median is "
        "left out; where the others agree closely, half as many are enough.", limits=(0.3, 10))

    filter_centre_hz: float = option(
        "duration.filterCentre", 1.0, "Centre of the Gaussian filter for T0.", "Hz", (0.5, 2))
    filter_alpha: float = option(
        "duration.filterAlpha", 10.0, "Narrowness of the Gaussian filter for T0.", limits=(5, 100))
    smoothing_s: float = option(
        "duration.smoothing", 10.0, "Width of the triangle that smooths the envelope.",
        "s", (2, 16))
    max_duration_s: float = option(
        "duration.maximum", 900.0, "The search for T0 stops this long after P.", "s", (120, 1800))

    teleseismic_deg: float = option(
        "mwpd.teleseismicDistance", 30.0, "Stations from here on take over from nearer ones.",
        "deg", (20, 60))

    groups: tuple[Group, ...] = ()  # those of the methods' own settings that are not the defaults

    def of(self, group: type[G]) -> G:
        """The settings that one method owns."""
        for each in self.groups:
            if type(each) is group:
                return each
        return cast(G, _defaults(group))

    def with_group(self, group: Group) -> Settings:
        kept = [each for each in self.groups if type(each) is not type(group)]
        changed = [group] if group != _defaults(type(group)) else []
        return replace(self, groups=tuple(sorted([*kept, *changed], key=repr)))


@dataclass(frozen=True)
class StationSettings(Group):
    """One station's binding."""

    enable: bool = option("enable", True, "Use this station.")
    location: str = option(
        "location", "", "Location code to use; -- is the blank code. Empty allows any.")
    channel: str = option(
        "channel", "", "Channel to use, such as BH or BHZ. Empty takes the global binding's, "
        "else the best vertical.")
    correction: float = option(
        "correction", 0.0, "Added to the station's Mwpd before moment scaling.", limits=(-2, 2))
    min_snr: float = option(
        "minSNR", 0.0, "Least signal-to-noise ratio; 0 takes quality.minSNR.", limits=(0, 1e6))
    clip_counts: float = option(
        "clipLevel", 0.0, "Samples this large count as clipped; 0 relies on their shape.",
        "counts", (0, 1e12))
# fmt: on
