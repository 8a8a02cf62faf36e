"""Thresholds that the real events never reach."""

import numpy as np
import pytest

from seiscomp_mwpd.methods.shared import duration, gates
from seiscomp_mwpd.signals.rejection import Rejected
from seiscomp_mwpd.signals.series import Series

TIMES_S = np.arange(-100, 200, 0.2)


def series(values):
    return Series(-100.0, 0.2, np.asarray(values, dtype=float))


def test_a_late_signal_in_strong_noise_is_a_wrong_clock():
    gates.check_high_frequency(series(1 + 50 * (TIMES_S > 5)), 1.0, 50.0, 3.0)
    with pytest.raises(Rejected, match="timing"):
        gates.check_high_frequency(series(1 + 50 * (TIMES_S > 70)), 1.0, 50.0, 3.0)


@pytest.mark.parametrize(("amplitude_m", "another_earthquake"), [(2e-6, False), (1e-4, True)])
def test_surface_waves_are_told_from_a_storm(amplitude_m, another_earthquake):
    with pytest.raises(Rejected, match="displacement noise") as raised:
        gates.check_displacement(series(amplitude_m * np.sin(TIMES_S / 4)), 30.0, 3.0)
    assert raised.value.loud == another_earthquake


def test_t0_is_never_zero():
    falling = series(np.exp(-TIMES_S)).between(0, 60)
    assert duration.apparent_duration(falling).t0_s == 1.0
