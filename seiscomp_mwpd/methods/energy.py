"""Radiated energy and Me (Di Giacomo et al. 2010)."""

import math
from collections.abc import Callable

import numpy as np

from seiscomp_mwpd.signals.arrays import Floats
from seiscomp_mwpd.signals.ground_motion import fast_length
from seiscomp_mwpd.signals.series import Series

BAND_HZ = (0.0124, 1.0)
# P speed, S speed (m/s) and density (kg/m3) of ak135 above and below 18 km.
_CRUST, _MANTLE = (6800.0, 3900.0, 2920.0), (8035.5, 4483.9, 3641.0)
_CRUST_BASE_KM = 18.0
_TAPER_S = 2.0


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
