"""The settings of the measurement. The scconfig files and the docs are written from these."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.settings.options import Option, by_attribute, check_options, option, options_of

METHODS = ("Mwpd", "Mwp", "Mhara", "Me", "Med", "Mpd")
SOURCE_TYPES = (
    "auto",
    "interplate",
    "oceanic-strike-slip",
    "continental",
    "continental-strike-slip",
    "other",
)
_PUBLISHED_BAND = {"long_period_s": 200.0, "cycles_per_duration": 1000.0}
PRESETS: dict[str, dict[str, float]] = {
    "standard": {},
    "paper": _PUBLISHED_BAND,
    "poster": {
        **_PUBLISHED_BAND,
        "filter_centre_hz": 1.5,
        "filter_alpha": 20.0,
        "scaling_exponent": 0.4,
        "moment_factor": 1.1,
        "theta_star_limit": -5.5,
    },
}
PRESET_OPTION = "preset"


def chosen_methods(names: str | Sequence[str]) -> tuple[str, ...]:
    methods: tuple[str, ...] = Option("magnitudes", METHODS, "", choices=METHODS).checked(names)
    if not methods:
        raise InputError(f"magnitudes: name at least one of {', '.join(METHODS)}")
    return methods


# fmt: off
@dataclass(frozen=True)
class Settings:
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
        "duration.filterAlpha", 10.0, "Narrowness of that filter.", limits=(5, 100))
    smoothing_s: float = option(
        "duration.smoothing", 10.0, "Width of the triangle that smooths the envelope.",
        "s", (2, 16))
    max_duration_s: float = option(
        "duration.maximum", 900.0, "The search for T0 stops this long after P.", "s", (120, 1800))

    mwpd_min_distance_deg: float = option(
        "mwpd.minDistance", 5.0, "Nearest station for Mwpd and Mwp.", "deg", (2, 100))
    mwpd_max_distance_deg: float = option(
        "mwpd.maxDistance", 90.0, "Farthest station for Mwpd and Mwp.", "deg", (2, 100))
    teleseismic_deg: float = option(
        "mwpd.teleseismicDistance", 30.0, "Stations from here on take over from nearer ones.",
        "deg", (20, 60))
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
    continental_correction: float = option(
        "mwpd.continentalCorrection", -0.15, "Added for a source in continental crust.",
        limits=(-1, 1))
    strike_slip_correction: float = option(
        "mwpd.strikeSlipCorrection", 0.13, "Added for a strike-slip source.", limits=(-1, 1))

    long_duration_s: float = option(
        "tsunami.longDuration", 50.0, "T0 from which a rupture counts as long.", "s", (10, 300))
    theta_star_limit: float = option(
        "tsunami.thetaStar", -5.7, "Theta* at or below which a rupture counts as slow.",
        limits=(-8, -4))
    theta_limit: float = option(
        "tsunami.theta", -5.7, "The same for Theta = log10(Es/M0).", limits=(-8, -4))
    td_t50ex_limit_s: float = option(
        "tsunami.tdT50Ex", 8.0, "Critical value of Td times T50Ex.", "s", (1, 100))
    tsunami_max_depth_km: float = option(
        "tsunami.maxDepth", 100.0, "A deeper source is not called tsunamigenic.", "km", (30, 800))
    tsunami_max_inland_km: float = option(
        "tsunami.maxInland", 150.0, "An epicentre farther inland is not called tsunamigenic.",
        "km", (0, 290))
    tsunami_possible_magnitude: float = option(
        "tsunami.possibleMagnitude", 7.5, "From this Mwpd a shallow source by the sea is at least "
        "'possible', however short its rupture.", limits=(6, 10))
    tsunami_likely_magnitude: float = option(
        "tsunami.likelyMagnitude", 7.0, "Below this Mwpd the statement is at most 'possible'.",
        limits=(5, 10))

    mwp_window_s: float = option(
        "mwp.window", 120.0, "Longest window after P for Mwp.", "s", (20, 240))
    mwp_whitmore: bool = option(
        "mwp.whitmore", False, "Give Mwp with Whitmore's correction as its value.")

    hara_min_distance_deg: float = option(
        "hara.minDistance", 30.0, "Nearest station for Mhara.", "deg", (5, 100))
    hara_max_distance_deg: float = option(
        "hara.maxDistance", 85.0, "Farthest station for Mhara.", "deg", (5, 100))
    hara_max_depth_km: float = option(
        "hara.maxDepth", 50.0, "Deepest source for Mhara.", "km", (0, 800))
    hara_trigger_ratio: float = option(
        "hara.triggerRatio", 25.0, "STA/LTA at which the onset is picked.", limits=(2, 100))
    hara_end_level: float = option(
        "hara.endLevel", 0.25, "Share of the peak at which radiation ends.", limits=(0.05, 0.9))

    me_min_distance_deg: float = option(
        "me.minDistance", 20.0, "Nearest station for Me and Med.", "deg", (20, 98))
    me_max_distance_deg: float = option(
        "me.maxDistance", 98.0, "Farthest station for Me and Med.", "deg", (20, 98))
    me_max_depth_km: float = option(
        "me.maxDepth", 70.0, "Deepest source for Me and Med.", "km", (0, 100))

    mpd_max_distance_km: float = option(
        "mpd.maxDistance", 500.0, "Farthest station for Mpd.", "km", (10, 500))
    mpd_max_depth_km: float = option(
        "mpd.maxDepth", 100.0, "Deepest source for Mpd.", "km", (0, 500))
    mpd_highpass_hz: float = option(
        "mpd.highpass", 0.075, "Corner of the causal high-pass for Pd.", "Hz", (0.02, 1))
    mpd_intercept: float = option(
        "mpd.intercept", -4.54, "A in log10 Pd[cm] = A + B M + C log10 R[km].", limits=(-10, 0))
    mpd_magnitude_slope: float = option(
        "mpd.magnitudeSlope", 0.93, "B in that relation.", limits=(0.2, 2))
    mpd_distance_slope: float = option(
        "mpd.distanceSlope", -1.374, "C in that relation.", limits=(-3, 0))
    mpd_p_speed_km_s: float = option(
        "mpd.pSpeed", 6.0, "P speed at the source.", "km/s", (4.5, 9))
    mpd_rupture_speed_km_s: float = option(
        "mpd.ruptureSpeed", 3.1, "Rupture speed of the circular crack.", "km/s", (0.5, 4.5))
    mpd_rigidity_gpa: float = option(
        "mpd.rigidity", 33.0, "Rigidity for the average slip.", "GPa", (1, 100))

    def __post_init__(self) -> None:
        check_options(self)
        declared = options_of(self)
        for method in ("mwpd", "hara", "me"):
            near, far = f"{method}_min_distance_deg", f"{method}_max_distance_deg"
            if getattr(self, near) >= getattr(self, far):
                raise InputError(f"{declared[near].key}: must be less than {declared[far].key}")

    @classmethod
    def from_keys(cls, values: Mapping[str, Any]) -> Settings:
        """From configuration keys. `preset` picks a calibration; other keys override it."""
        values = dict(values)
        presets = [values.pop(key) for key in list(values) if key.lower() == PRESET_OPTION]
        preset = str(presets[-1]).strip().lower() if presets else "standard"
        if preset not in PRESETS:
            raise InputError(f"preset: {preset!r} is not one of {', '.join(PRESETS)}")
        chosen: dict[str, Any] = PRESETS[preset] | by_attribute(cls, values)
        return cls(**chosen)


@dataclass(frozen=True)
class StationSettings:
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

    def __post_init__(self) -> None:
        check_options(self)
# fmt: on
