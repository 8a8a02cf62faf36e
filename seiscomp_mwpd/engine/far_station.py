"""One regional or teleseismic channel: T0, then each method on the same ground motion."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from seiscomp_mwpd.earth.tables import spectral_decay
from seiscomp_mwpd.methods import duration, energy, hara, moment, mwp, tsunami
from seiscomp_mwpd.methods.shared import gates
from seiscomp_mwpd.methods.shared.site import Site
from seiscomp_mwpd.model import Record
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.signals.ground_motion import GroundMotion, without_attenuation
from seiscomp_mwpd.signals.instrument import Instrument, instrument_of
from seiscomp_mwpd.signals.rejection import Reason, Rejected
from seiscomp_mwpd.signals.series import Series, ramp
from seiscomp_mwpd.signals.splice import Stretch, broken_at
from seiscomp_mwpd.solution import Reading

FAR_METHODS = ("Mwpd", "Mwp", "Mhara", "Me")
LEAD_S = 200.0
FIRST_LOOK_S = 260.0  # all but the very longest ruptures are over; more is read only for those
CUT_S = 10.0  # the window opens this long before P and closes this long before S
STILL_ARRIVING_S = 30.0  # a record that ends this near the newest has not stopped
_CRUSTAL_CODA_DEG = 20.0  # nearer than this, 1 Hz rings in the crust until S arrives
_DEPTH_PHASE_KM = (60.0, 100.0)
# Mwp, Mhara and Td were calibrated on records divided by their gain alone, so they see every
# record as through one typical broadband sensor.
_SISTER_PERIOD_S = 200.0
_LOWEST_CORNER_HZ = 0.05  # the subevents of the longest ruptures must still pass
_BASELINE_S = (-35.0, -5.0)
_LEAST_WINDOW_S = 3.0  # attenuation and the 1 Hz corner stretch any pulse this far


@dataclass(frozen=True, eq=False)
class FarResult:
    site: Site
    duration: duration.Duration
    observed_s: float
    read_until_s: float  # later samples cannot change this result
    blocked: Rejected | None  # what keeps an unfinished record from growing
    cut_by_s: bool  # S arrived before the rupture's end could be seen
    envelope: Series  # a sample a second, 1 at the peak
    readings: dict[str, Reading | Rejected]
    td_s: float | None
    t50ex: float | None
    warning: str | None
    assumed_response: bool


def check_limits(method: str, site: Site, settings: Settings) -> None:
    if method == "Mhara":
        gates.check_depth(site, settings.hara_max_depth_km)
        gates.check_distance(site, settings.hara_min_distance_deg, settings.hara_max_distance_deg)
    elif method == "Me":
        gates.check_depth(site, settings.me_max_depth_km)
        gates.check_distance(site, settings.me_min_distance_deg, settings.me_max_distance_deg)
    else:
        gates.check_distance(site, settings.mwpd_min_distance_deg, settings.mwpd_max_distance_deg)


def check_band(instrument: Instrument, settings: Settings) -> None:
    gates.check_band(instrument, settings.min_sensor_period_s)


def far_methods_for(methods: Collection[str]) -> tuple[str, ...]:
    """What to read at each station. Med is made from Me's reading."""
    wanted = {"Me" if method == "Med" else method for method in methods}
    return tuple(method for method in FAR_METHODS if method in wanted)


def raw_mwpd(integral_m_s: float, site: Site, settings: Settings) -> float:
    """With the depth and station corrections, before any that depends on the source type."""
    spread = settings.moment_factor * settings.moment_constant * site.ray.spreading_km
    corrections = moment.depth_correction(site.depth_km) + site.binding.correction
    return moment.magnitude_of(spread * integral_m_s) + corrections


def last_needed_s(site: Site, settings: Settings) -> float:
    """At regional distances S is rich in high frequencies, so T0 must be found before it."""
    if site.distance_deg < settings.teleseismic_deg:
        return min(site.s_delay_s - CUT_S / 2, settings.max_duration_s)
    return settings.max_duration_s


class FarSignals:
    """The processing steps of one channel, each computed when first wanted."""

    def __init__(self, site: Site, records: Sequence[Record], settings: Settings, until_s: float):
        self.site, self.settings, self.until_s = site, settings, until_s
        self.least_snr = gates.least_snr(site, settings)
        self.instrument = instrument_of(site.channel, settings.assumed_sensor_period_s)
        check_band(self.instrument, settings)
        self.stretch: Stretch = gates.usable_stretch(
            site, records, -LEAD_S, until_s, settings.min_lead_s
        )
        gates.check_length(self.stretch, min(settings.min_window_s, until_s - 1))
        self.motion = GroundMotion(self.stretch.counts, self.instrument)
        if site.distance_deg < _CRUSTAL_CODA_DEG:
            self.power = self.motion.band_power(*hara.BAND_HZ)
        else:
            self.power = self.motion.gaussian_power(
                settings.filter_centre_hz, settings.filter_alpha
            )
        self.envelope = duration.smoothed(self.power, settings.smoothing_s)
        self.noise = self.power.mean(max(-50.0, self.power.start_s + 4), gates.NOISE_ENDS_S)
        self.excess = self.envelope.with_values(self.envelope.values - self.noise)
        self.depth_share = ramp(site.depth_km, *_DEPTH_PHASE_KM)
        self.pp_cut_s = site.ray.pp_s - site.ray.p_s - settings.smoothing_s / 2
        self.duration = duration.without_depth_phases(
            self.excess.between(0, math.inf),
            self.noise,
            max(self.pp_cut_s, 5.0),
            site.ray.sp_s - site.ray.p_s,
            self.depth_share,
        )

    def _displacement_m(self, long_period_s: float, high_hz: float) -> Series:
        raw = self.motion.displacement_m(long_period_s, high_hz)
        return raw.with_values(raw.values - raw.mean(*_BASELINE_S))

    @cached_property
    def displacement_m(self) -> Series:
        return self._displacement_m(_SISTER_PERIOD_S, math.inf)

    @cached_property
    def pulse_m(self) -> Series:
        """Moment lies below 1/T0; much faster swings would only add to the one-sided integrals."""
        high_hz = max(self.settings.cycles_per_duration / self.duration.t0_s, _LOWEST_CORNER_HZ)
        return self._displacement_m(self.settings.long_period_s, high_hz)

    @cached_property
    def corrected_m(self) -> Series:
        return without_attenuation(self.pulse_m, self.site.ray.t_star_s)

    @cached_property
    def velocity_m_s(self) -> Series:
        return self.motion.velocity_m_s(_SISTER_PERIOD_S, 2 * energy.BAND_HZ[1])

    @property
    def last_s(self) -> float:
        """The end of the P window."""
        return min(self.site.s_delay_s - CUT_S, self.envelope.end_s)

    def read_mwpd(self) -> Reading:
        window_s = min(max(self.duration.t0_s, _LEAST_WINDOW_S), self.last_s)
        snr = gates.check_displacement(self.pulse_m, window_s, self.least_snr)
        # The paper starts 10 s early to allow for a wrong P time; a clear onset needs less.
        lead = self.excess.between(-CUT_S, 0)
        start_s = lead.time_s(int((lead.values < 0.02 * self.duration.peak).sum())) - 1
        integral = moment.one_sided_integral(self.corrected_m.between(start_s, self.last_s))
        integral_m_s = integral.at(window_s)
        magnitude = raw_mwpd(integral_m_s, self.site, self.settings)
        return Reading(magnitude, window_s, integral_m_s, snr, integral)

    def read_mwp(self) -> Reading:
        window_s = min(self.settings.mwp_window_s, self.duration.t20_s, self.last_s)
        swing_m_s, known_s = mwp.first_swing_m_s(self.displacement_m.between(-2, window_s))
        snr = gates.check_displacement(self.displacement_m, max(known_s, 3.0), self.least_snr)
        return Reading(mwp.mwp(swing_m_s, self.site.distance_km), known_s, swing_m_s, snr)

    def read_mhara(self) -> Reading:
        power = self.motion.band_power(*hara.BAND_HZ).between(-math.inf, self.duration.searched_s)
        signal = duration.smoothed(power, self.settings.smoothing_s).between(0, math.inf)
        noise = power.mean(-35.0, gates.NOISE_ENDS_S)
        snr = gates.check_snr(
            math.sqrt(signal.values.max() / noise), self.least_snr, Reason.HF_NOISE
        )
        onset_s = hara.onset_s(power, self.settings.hara_trigger_ratio)
        end_s = max(hara.radiation_end_s(power, onset_s, self.settings.hara_end_level), onset_s + 1)
        window_s = max(min(end_s, self.site.s_delay_s), 1.0)
        gates.check_displacement(self.displacement_m, window_s, self.least_snr)
        peak_m = float(np.abs(self.displacement_m.between(onset_s, window_s + 0.5).values).max())
        magnitude = hara.hara_magnitude(peak_m, self.site.distance_km, end_s - onset_s)
        return Reading(magnitude, window_s, peak_m, snr, extras={"duration_s": end_s - onset_s})

    def read_me(self) -> Reading:
        # Long enough for the lowest frequency, unless that reaches past the search for the end.
        least_s = min(1 / energy.BAND_HZ[0] - CUT_S, self.duration.searched_s)
        window_s = min(max(self.duration.t20_s, least_s), self.last_s)
        decay = partial(spectral_decay, self.site.distance_deg)
        signal, noise = (
            energy.cumulative_energy_j(self.velocity_m_s.between(*span), decay, self.site.depth_km)
            for span in ((-CUT_S, window_s), (-self.settings.min_lead_s, -5.0))
        )
        snr = math.sqrt(
            signal.values[-1] / len(signal.values) / noise.values[-1] * len(noise.values)
        )
        gates.check_snr(snr, self.least_snr, Reason.HF_NOISE)
        energy_j = float(signal.values[-1])
        return Reading(energy.energy_magnitude(energy_j), window_s, energy_j, snr, signal)

    def read_tsunami_indicators(self) -> tuple[float | None, float | None]:
        td_s = t50ex = None
        seen_s = min(self.envelope.end_s, self.site.s_delay_s)
        if seen_s >= tsunami.WINDOW_S:
            t50ex = tsunami.duration_exceedance(self.motion.band_power(*tsunami.T50EX_BAND_HZ))
        until_s = min(self.duration.t0_s, tsunami.WINDOW_S)
        if self.site.distance_deg <= tsunami.TD_MAX_DISTANCE_DEG and t50ex is not None:
            powers = self.motion.velocity_and_acceleration_power(_SISTER_PERIOD_S)
            td_s = tsunami.dominant_period_s(*powers, until_s)
        return td_s, t50ex


def signals_of(
    site: Site, records: Sequence[Record], settings: Settings, stop_s: float = math.inf
) -> FarSignals:
    last_s = min(last_needed_s(site, settings), stop_s)
    signals = FarSignals(site, records, settings, min(FIRST_LOOK_S, last_s))
    reached_the_end = signals.stretch.counts.end_s > signals.until_s - 1
    if not signals.duration.finished and reached_the_end and last_s > FIRST_LOOK_S:
        return FarSignals(site, records, settings, last_s)
    return signals


def measure_far(
    site: Site,
    records: Sequence[Record],
    settings: Settings,
    methods: Collection[str],
    stop_s: float = math.inf,
) -> FarResult:
    """`stop_s` is when another earthquake's P arrives."""
    if stop_s < settings.min_window_s / 2:
        raise broken_at(Reason.OVERLAP, "another earthquake's P arrives", stop_s)
    signals = signals_of(site, records, settings, stop_s)
    found = signals.duration
    gates.check_high_frequency(signals.envelope, signals.noise, found.peak, signals.least_snr)
    observed_s = signals.stretch.counts.end_s
    blocked, cut_by_s = signals.stretch.after, False
    if not found.finished and observed_s > signals.until_s - 1:
        # No more can be learnt here, so an envelope that has fallen counts as the end.
        found = replace(found, finished=found.decayed)
        if signals.until_s == stop_s:
            blocked = broken_at(Reason.OVERLAP, "another earthquake's P arrives", stop_s)
        elif signals.until_s < settings.max_duration_s:
            cut_by_s = not found.decayed
        else:
            blocked = Rejected(Reason.HF_NOISE, f"the signal has no end by P+{observed_s:.0f} s")

    readers: dict[str, Callable[[], Reading]] = {
        "Mwpd": signals.read_mwpd,
        "Mwp": signals.read_mwp,
        "Mhara": signals.read_mhara,
        "Me": signals.read_me,
    }
    readings: dict[str, Reading | Rejected] = {}
    for method in methods:
        try:
            check_limits(method, site, settings)
            readings[method] = readers[method]()
        except Rejected as rejected:
            readings[method] = rejected.with_traceback(None)

    shown = signals.excess.between(0, signals.pp_cut_s if signals.depth_share > 0.5 else math.inf)
    seconds = np.arange(int(shown.end_s) + 1)
    envelope = Series(0.0, 1.0, np.interp(seconds, shown.times_s, shown.values) / found.peak)
    return FarResult(
        site,
        found,
        observed_s,
        signals.until_s,
        None if found.finished else blocked,
        cut_by_s,
        envelope,
        readings,
        *signals.read_tsunami_indicators(),
        signals.instrument.warning,
        signals.instrument.assumed,
    )
