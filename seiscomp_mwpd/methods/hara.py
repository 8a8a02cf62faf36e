"""Hara's (2007) duration of high-frequency radiation, and his magnitude."""

import math

import numpy as np

from seiscomp_mwpd.signals.series import Series, trailing_mean

BAND_HZ = (2.0, 4.0)
PEAK_WINDOW_S = 400.0
_STA_S, _LTA_S = 0.2, 10.0
_LEAST_SMOOTHING_S = 5.0  # with less, a chance dip in the 2 Hz wide band ends a short rupture
_PICK_WINDOW_S = (-6.0, 12.0)  # stands in for the paper's check of each pick by eye


def onset_s(power: Series, trigger_ratio: float) -> float:
    """The first STA/LTA trigger near the expected P, else the expected P."""
    near = power.between(_PICK_WINDOW_S[0] - _LTA_S - 1, _PICK_WINDOW_S[1])
    short = max(round(_STA_S / near.step_s), 1)
    long_mean = np.roll(trailing_mean(near.values, round(_LTA_S / near.step_s)), short)
    triggered = trailing_mean(near.values, short) > trigger_ratio * long_mean
    triggered[: near.index(_PICK_WINDOW_S[0])] = False
    return near.time_s(int(triggered.argmax())) if triggered.any() else 0.0


def radiation_end_s(power: Series, start_s: float, end_level: float) -> float:
    """Smooths over a sixth of the time to the peak; ends at the first low after the peak."""
    signal = power.between(start_s, start_s + PEAK_WINDOW_S)
    peak = int(signal.values.argmax())
    count = round(max(peak / 6, _LEAST_SMOOTHING_S / signal.step_s))
    smooth = trailing_mean(signal.values, count)[count // 2 :]
    peak = min(peak, len(smooth) - 1)
    low = smooth[peak:] < end_level * smooth.max()
    return signal.time_s(peak + int(low.argmax())) if low.any() else signal.end_s


def hara_magnitude(amplitude_m: float, distance_km: float, duration_s: float) -> float:
    return (
        0.79 * math.log10(amplitude_m)
        + 0.83 * math.log10(distance_km)
        + 0.69 * math.log10(duration_s)
        + 6.47
    )
