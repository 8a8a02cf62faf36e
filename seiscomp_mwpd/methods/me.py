"""Radiated energy and Me (Di Giacomo et al. 2010)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from seiscomp_mwpd.earth.tables import spectral_decay
from seiscomp_mwpd.methods.interface import Context, PWaveMethod
from seiscomp_mwpd.methods.shared import gates
from seiscomp_mwpd.methods.shared.p_wave import CUT_S, PWave, Recording
from seiscomp_mwpd.methods.shared.site import Site
from seiscomp_mwpd.methods.shared.station_magnitudes import Measurement, StationMagnitudes, amended
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.settings.options import Group, option
from seiscomp_mwpd.signals.arrays import Floats
from seiscomp_mwpd.signals.averaging import Average, trimmed_average
from seiscomp_mwpd.signals.ground_motion import fast_length
from seiscomp_mwpd.signals.rejection import Reason
from seiscomp_mwpd.signals.series import Series
from seiscomp_mwpd.solution import Reading

BAND_HZ = (0.0124, 1.0)
# P speed, S speed (m/s) and density (kg/m3) of ak135 above and below 18 km.
_CRUST, _MANTLE = (6800.0, 3900.0, 2920.0), (8035.5, 4483.9, 3641.0)
_CRUST_BASE_KM = 18.0
_TAPER_S = 2.0


# fmt: off
@dataclass(frozen=True)
class MeSettings(Group):
    min_distance_deg: float = option(
        "me.minDistance", 20.0, "Nearest station for Me and Med.", "deg", (20, 98))
    max_distance_deg: float = option(
        "me.maxDistance", 98.0, "Farthest station for Me and Med.", "deg", (20, 98))
    max_depth_km: float = option(
        "me.maxDepth", 70.0, "Deepest source for Me and Med.", "km", (0, 100))
# fmt: on


def energy_factor(depth_km: float) -> float:
    p_speed, s_speed, density = _CRUST if depth_km < _CRUST_BASE_KM else _MANTLE
    return (1 / (15 * p_speed**5) + 1 / (10 * s_speed**5)) / (math.pi * density)


def cumulative_energy_j(
    velocity_m_s: Series, decay: Callable[[Floats], Floats], depth_km: float
) -> Series:
    """Equation 1 over positive and negative frequencies, summed in time by Parseval's theorem."""
    values, step_s = velocity_m_s.values.copy(), velocity_m_s.step_s
    taper = np.sin(np.linspace(0, np.pi / 2, min(round(_TAPER_S / step_s), len(values)))) ** 2
    values[: len(taper)] *= taper
    values[-len(taper) :] *= taper[::-1]
    length = fast_length(len(values) + round(1 / BAND_HZ[0] / step_s))
    frequencies_hz = np.fft.rfftfreq(length, step_s)
    in_band = (frequencies_hz >= BAND_HZ[0]) & (frequencies_hz <= BAND_HZ[1])
    spectrum = np.fft.rfft(values, length) * in_band / decay(frequencies_hz)
    squared = np.fft.irfft(spectrum, length) ** 2  # of the moment's second derivative
    running = np.cumsum(squared[: len(values)])
    running *= squared.sum() / running[-1]  # the band's edges spread a little past the window
    return velocity_m_s.with_values(energy_factor(depth_km) * step_s * running)


def energy_magnitude(energy_j: float) -> float:
    return (math.log10(energy_j) - 4.4) / 1.5


def energy_of(magnitude: float) -> float:
    return float(10 ** (1.5 * magnitude + 4.4))


def s_transform(signal: Series, frequencies_hz: Floats) -> Floats:
    """Amplitude by frequency and time (Stockwell et al. 1996)."""
    length = fast_length(2 * len(signal.values))
    spectrum = np.fft.fft(signal.values, length)
    offsets = np.fft.fftfreq(length, signal.step_s) / frequencies_hz[:, None] - 1
    voices = np.fft.ifft(spectrum * np.exp(-2 * np.pi**2 * offsets**2), axis=1)
    amplitudes: Floats = np.abs(voices[:, : len(signal.values)])
    return amplitudes


def _read_energy(wave: PWave) -> Reading:
    # Long enough for the lowest frequency, unless that reaches past the search for the end.
    least_s = min(1 / BAND_HZ[0] - CUT_S, wave.duration.searched_s)
    window_s = min(max(wave.duration.t20_s, least_s), wave.last_s)
    decay = partial(spectral_decay, wave.site.distance_deg)
    signal, noise = (
        cumulative_energy_j(wave.velocity_m_s.between(*span), decay, wave.site.depth_km)
        for span in ((-CUT_S, window_s), (-wave.settings.min_lead_s, -5.0))
    )
    snr = math.sqrt(signal.values[-1] / len(signal.values) / noise.values[-1] * len(noise.values))
    gates.check_snr(snr, wave.least_snr, Reason.HF_NOISE)
    energy_j = float(signal.values[-1])
    return Reading(energy_magnitude(energy_j), window_s, energy_j, snr, signal)


def energy_average(values: Floats, weights: Floats) -> Average:
    return trimmed_average(values, weights, 0.25 if len(values) > 8 else 0.0)


def network_energy_j(stations: StationMagnitudes) -> float:
    magnitudes = np.array([energy_magnitude(r.amplitude) for r in stations.readings.values()])
    return energy_of(energy_average(magnitudes, np.ones(len(magnitudes))).value)


class EnergyMethod(PWaveMethod):
    """One whose station reading is the radiated energy."""

    amplitude_unit = (1.0, "J")
    regional_stations_fade = False

    def check_site(self, site: Site, settings: Settings) -> None:
        own = settings.of(MeSettings)
        gates.check_depth(site, own.max_depth_km)
        gates.check_distance(site, own.min_distance_deg, own.max_distance_deg)

    def read(self, recording: Recording) -> Reading:
        return recording.p_wave.once(_read_energy)


class Me(EnergyMethod):
    name = "Me"
    type_name = "Me_p"  # other modules may publish an Me
    colour = "#cc79a7"
    settings = MeSettings
    error = 0.2  # between agencies
    remarks = (("energy_j", "Es {:.1e} J"),)

    def combine(self, stations: StationMagnitudes, context: Context) -> Measurement:
        """Every station counts alike, regional ones too, as in the paper."""
        alike = np.full(len(stations.readings), stations.weights().mean())
        mean = replace(stations, shares=alike).averaged(energy_average, self.error)
        kept = [reading for reading in mean.stations.readings.values() if reading.weight]
        curves = [reading.curve for reading in kept if reading.curve]
        times_s = np.arange(1.0, max(reading.window_s for reading in kept) + 2)
        logs = [np.log10(np.interp(times_s, curve.times_s, curve.values)) for curve in curves]
        growth = np.average(logs, axis=0, weights=[reading.weight for reading in kept])
        value = mean.magnitude.value or 0.0
        cumulative = Series(1.0, 1.0, value + (growth - growth[-1]) / 1.5)
        return amended(
            mean, details={"energy_j": energy_of(value)}, curves={"cumulative": cumulative}
        )


METHOD = Me()
