"""Mpd: near-source stations, then their average curve."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from seiscomp_mwpd.engine.ballot import Ballot
from seiscomp_mwpd.methods import lpdt
from seiscomp_mwpd.methods.shared import gates
from seiscomp_mwpd.methods.shared.site import Site
from seiscomp_mwpd.model import Record
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.signals.averaging import trimmed_average
from seiscomp_mwpd.signals.ground_motion import GroundMotion
from seiscomp_mwpd.signals.instrument import Instrument, instrument_of
from seiscomp_mwpd.signals.rejection import Reason, Rejected
from seiscomp_mwpd.signals.splice import Stretch
from seiscomp_mwpd.solution import Magnitude, Reading

LEAD_S = 40.0
ONSET_SEARCH_S = 6.0  # either side of the predicted P: clocks, crust and hypocentre all err
_MIN_LEAD_S = 10.0
_MIN_WINDOW_S = 0.5
_OUTPUT_RATE_HZ = 25.0
_PICKING_HZ = 1.0
_METHOD_ERROR = 0.5  # about what an event left out of the fit is wrong by
_S_MARGIN = 0.9  # of the predicted S-P time, since S is often early and always larger


def check_limits(site: Site, settings: Settings) -> None:
    gates.check_depth(site, settings.mpd_max_depth_km)
    if site.distance_km > settings.mpd_max_distance_km:
        raise Rejected(
            Reason.DISTANCE,
            f"{site.distance_km:.0f} km is beyond {settings.mpd_max_distance_km:g} km",
        )


def check_band(instrument: Instrument, settings: Settings) -> None:
    gates.check_band(instrument, 1 / settings.mpd_highpass_hz)


def last_needed_s(site: Site) -> float:
    return ONSET_SEARCH_S + site.s_delay_s


def hypocentral_km(site: Site) -> float:
    return max(math.hypot(site.distance_km, site.depth_km), 1.0)


def motion_of(
    site: Site, records: Sequence[Record], settings: Settings
) -> tuple[Stretch, GroundMotion]:
    instrument = instrument_of(site.channel, settings.assumed_sensor_period_s)
    check_band(instrument, settings)
    stretch = gates.usable_stretch(site, records, -LEAD_S, last_needed_s(site), _MIN_LEAD_S)
    gates.check_length(stretch, _MIN_WINDOW_S)
    return stretch, GroundMotion(stretch.counts, instrument, _OUTPUT_RATE_HZ)


def measure_near(site: Site, records: Sequence[Record], settings: Settings) -> Reading:
    check_limits(site, settings)
    stretch, motion = motion_of(site, records, settings)
    onset_s: float | None = 0.0
    if not site.picked:
        earliest_s = max(-ONSET_SEARCH_S, stretch.counts.start_s + 7)
        onset_s = lpdt.pick_onset_s(motion.highpassed(_PICKING_HZ, 0), earliest_s, ONSET_SEARCH_S)
    if onset_s is None:
        raise stretch.after or Rejected(Reason.HF_NOISE, "no P onset stands above the noise")
    end_s = onset_s + _S_MARGIN * site.s_delay_s
    if stretch.after and stretch.counts.end_s < end_s:
        raise stretch.after
    if end_s - onset_s < _MIN_WINDOW_S:
        raise Rejected(Reason.DISTANCE, "so near that S follows P at once")
    gates.check_length(stretch, onset_s + _MIN_WINDOW_S)
    displacement_m = motion.highpassed(settings.mpd_highpass_hz, -1)
    noise_m = displacement_m.between(onset_s - 15, onset_s - 0.2).rms()
    curve = lpdt.peak_curve(displacement_m, onset_s, end_s)
    peak_m = float(curve.values[-1])
    # A peak is about twice the RMS.
    snr = gates.check_snr(
        peak_m / (2 * noise_m), gates.least_snr(site, settings), Reason.DISPLACEMENT_NOISE
    )
    extras = {"onset_s": onset_s, "complete": float(stretch.counts.end_s >= end_s)}
    magnitude = _magnitude(_at_one_km(peak_m, site, settings), settings)
    return Reading(magnitude, onset_s + curve.end_s, peak_m, snr, curve, extras)


def _at_one_km(peak_m: float, site: Site, settings: Settings) -> float:
    """log10 Pd in cm, less its fall with distance."""
    return math.log10(100 * peak_m) - settings.mpd_distance_slope * math.log10(hypocentral_km(site))


def _magnitude(level: float, settings: Settings) -> float:
    return (level - settings.mpd_intercept) / settings.mpd_magnitude_slope


def count_mpd(ballot: Ballot) -> Magnitude:
    settings = ballot.settings
    # The same error in amplitude moves Mpd more than it moves a moment magnitude.
    ballot.drop_outliers(1.5 / settings.mpd_magnitude_slope)
    if not ballot.readings:
        return ballot.declined()
    readings = list(ballot.readings.items())
    curves = [
        np.log10(r.curve.values / r.amplitude)
        + _at_one_km(r.amplitude, ballot.sites[name], settings)
        for name, r in readings
        if r.curve
    ]
    complete = sum(reading.extras["complete"] for _, reading in readings)
    weights = np.ones(len(curves))
    curve = lpdt.average_curve(curves, max(len(curves) // 4, min(len(curves), 2)))
    levels = (curve.values - settings.mpd_intercept) / settings.mpd_magnitude_slope
    curve = lpdt.until_rupture_ends(curve, levels)
    fit = lpdt.fit_plateau(curve)
    value = _magnitude(fit.level, settings)
    # The high-pass alone levels a slow rise, so a curve too short for its size proves no plateau.
    reached = fit.reached and bool(curve.end_s >= lpdt.usual_half_duration_s(value))
    final = reached and 2 * complete > len(readings)
    magnitude = ballot.count(partial(trimmed_average, trim=0.0), _METHOD_ERROR, final, weights)
    crack = lpdt.circular_crack(
        value,
        fit.time_s,
        settings.mpd_rupture_speed_km_s,
        settings.mpd_p_speed_km_s,
        settings.mpd_rigidity_gpa,
    )
    return replace(
        magnitude,
        value=value,
        details={
            "lower_bound": not reached,
            "plateau_level": fit.level,
            "plateau_time_s": fit.time_s,
            **asdict(crack),
        },
        curves={"average": curve, "fit": fit.model},
    )
