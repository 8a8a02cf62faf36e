"""Hara's (2007) duration of high-frequency radiation, and his magnitude."""

import math
from dataclasses import dataclass

import numpy as np

from seiscomp_mwpd.methods.interface import Context, PWaveMethod
from seiscomp_mwpd.methods.shared import duration, gates
from seiscomp_mwpd.methods.shared.p_wave import Recording
from seiscomp_mwpd.methods.shared.site import Site
from seiscomp_mwpd.methods.shared.station_magnitudes import Measurement, StationMagnitudes, amended
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.settings.options import Group, option
from seiscomp_mwpd.signals.averaging import median_average
from seiscomp_mwpd.signals.rejection import Reason
from seiscomp_mwpd.signals.series import Series, trailing_mean
from seiscomp_mwpd.solution import Reading

BAND_HZ = (2.0, 4.0)
PEAK_WINDOW_S = 400.0  # for the peak alone; the end may come later
_STA_S, _LTA_S = 0.2, 10.0
_LEAST_SMOOTHING_S = 5.0  # with less, a chance dip in the 2 Hz wide band ends a short rupture
_PICK_WINDOW_S = (-6.0, 12.0)  # stands in for the paper's check of each pick by eye


# fmt: off
@dataclass(frozen=True)
class HaraSettings(Group):
    min_distance_deg: float = option(
        "hara.minDistance", 30.0, "Nearest station for Mhara.", "deg", (5, 100))
    max_distance_deg: float = option(
        "hara.maxDistance", 85.0, "Farthest station for Mhara.", "deg", (5, 100))
    max_depth_km: float = option(
        "hara.maxDepth", 50.0, "Deepest source for Mhara.", "km", (0, 800))
    trigger_ratio: float = option(
        "hara.triggerRatio", 25.0, "STA/LTA at which the onset is picked.", limits=(2, 100))
    end_level: float = option(
        "hara.endLevel", 0.25, "Share of the peak at which radiation ends.", limits=(0.05, 0.9))
# fmt: on


def onset_s(power: Series, trigger_ratio: float) -> float:
    """The first STA/LTA trigger near the expected P, else the expected P."""
    near = power.between(_PICK_WINDOW_S[0] - _LTA_S - 1, _PICK_WINDOW_S[1])
    short = max(round(_STA_S / near.step_s), 1)
    long_mean = np.roll(trailing_mean(near.values, round(_LTA_S / near.step_s)), short)
    triggered = trailing_mean(near.values, short) > trigger_ratio * long_mean
    triggered[: near.index(_PICK_WINDOW_S[0])] = False
    return near.time_s(int(triggered.argmax())) if triggered.any() else 0.0


def radiation_end_s(power: Series, start_s: float, end_level: float) -> float:
    """Smooths over a sixth of the time to the peak, and ends at the last drop under the level.

    A great rupture dips under it between its parts, so the first drop would halve its duration.
    """
    signal = power.between(start_s, math.inf)
    peak = int(signal.between(start_s, start_s + PEAK_WINDOW_S).values.argmax())
    count = round(max(peak / 6, _LEAST_SMOOTHING_S / signal.step_s))
    smooth = trailing_mean(signal.values, count)[count // 2 :]
    loud = smooth >= end_level * smooth.max()
    return signal.end_s if loud[-1] else signal.time_s(len(loud) - int(loud[::-1].argmax()))


def hara_magnitude(amplitude_m: float, distance_km: float, duration_s: float) -> float:
    return (
        0.79 * math.log10(amplitude_m)
        + 0.83 * math.log10(distance_km)
        + 0.69 * math.log10(duration_s)
        + 6.47
    )


class Mhara(PWaveMethod):
    name = "Mhara"
    colour = "#009e73"
    settings = HaraSettings
    error = 0.18  # the paper's, against Global CMT
    remarks = (("duration_s", "duration {:.0f} s"),)

    def check_site(self, site: Site, settings: Settings) -> None:
        own = settings.of(HaraSettings)
        gates.check_depth(site, own.max_depth_km)
        gates.check_distance(site, own.min_distance_deg, own.max_distance_deg)

    def read(self, recording: Recording) -> Reading:
        wave, own = recording.p_wave, recording.settings.of(HaraSettings)
        power = wave.motion.band_power(*BAND_HZ).between(-math.inf, wave.duration.searched_s)
        signal = duration.smoothed(power, wave.settings.smoothing_s).between(0, math.inf)
        noise = power.mean(-35.0, gates.NOISE_ENDS_S)
        snr = gates.check_snr(
            math.sqrt(signal.values.max() / noise), wave.least_snr, Reason.HF_NOISE
        )
        start_s = onset_s(power, own.trigger_ratio)
        end_s = max(radiation_end_s(power, start_s, own.end_level), start_s + 1)
        window_s = max(min(end_s, wave.site.s_delay_s), 1.0)
        gates.check_displacement(wave.displacement_m, window_s, wave.least_snr)
        peak_m = float(np.abs(wave.displacement_m.between(start_s, window_s + 0.5).values).max())
        magnitude = hara_magnitude(peak_m, wave.site.distance_km, end_s - start_s)
        return Reading(magnitude, window_s, peak_m, snr, extras={"duration_s": end_s - start_s})

    def combine(self, stations: StationMagnitudes, context: Context) -> Measurement:
        durations_s = [reading.extras["duration_s"] for reading in stations.readings.values()]
        details = {"duration_s": median_average(durations_s, stations.weights()).value}
        return amended(stations.averaged(median_average, self.error), details=details)


METHOD = Mhara()
