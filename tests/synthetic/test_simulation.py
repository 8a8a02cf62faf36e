import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from obspy.signal.spectral_estimation import get_nhnm, get_nlnm
from scipy.signal import welch

from benchmarks.ruptures import AK135F_TABLE
from seiscomp_mwpd.earth import greens
from seiscomp_mwpd.earth.geometry import destinations
from seiscomp_mwpd.formats.readers.inputs import Inputs, load_inputs
from seiscomp_mwpd.synthetic import wavefield
from seiscomp_mwpd.synthetic.rupture import Rupture
from seiscomp_mwpd.synthetic.simulation import Scenario, simulate
from seiscomp_mwpd.synthetic.stations import Network, place_stations
from seiscomp_mwpd.synthetic.to_obspy import write_folder
from seiscomp_mwpd.synthetic.wavefield import FREQUENCIES_HZ, S
from tests.support.data import CHECKOUT, solved

PREM, AK135F = greens.greens_table(), greens.greens_table(AK135F_TABLE)
AFTER_P_S = np.arange(wavefield.COUNT) / wavefield.RATE_HZ - wavefield.P_AT_S
SLOW = Rupture(7.8, "slow", depth_km=10, dip_deg=10)
SMOOTH = [  # so low a stress drop leaves no random waves
    Rupture(7.0, depth_km=40, dip_deg=30, stress_drop_mpa=1e-9),
    Rupture(7.0, "normal", depth_km=25, dip_deg=50, rake_deg=-70, stress_drop_mpa=1e-9),
    Rupture(7.0, "deep", depth_km=120, dip_deg=20, rake_deg=-120, stress_drop_mpa=1e-9),
]


def velocity(rupture, distance_deg, azimuth_deg, table=PREM):
    place = destinations(rupture.latitude, rupture.longitude, distance_deg, azimuth_deg)
    random = np.random.default_rng(0)
    return wavefield.ground_velocity(rupture, table, wavefield.Path(*place), random)


def around(period_s, spectrum):
    band = np.exp(-(np.log(np.maximum(FREQUENCIES_HZ * period_s, 1e-9)) ** 2) / 0.2)
    return np.fft.irfft(spectrum * band)


def measured(scenario):
    made = simulate(scenario)
    return solved(Inputs(made.event, made.channels, made.records), ("Mwpd", "Me"))


@pytest.mark.parametrize("rupture", SMOOTH)
def test_long_periods_are_those_of_a_point_at_the_centroid(rupture):
    rupture = replace(rupture, start_along=0.5)
    waves = PREM.seismograms(rupture.centroid.depth_km, [25])
    metres = rupture.tensor_nm @ greens.azimuth_coefficients([70])[0] @ waves.metres[0]
    delay_s = rupture.centroid.time - rupture.time - greens.LEAD_S
    times_s = delay_s + np.arange(len(metres)) * greens.STEP_S
    point = np.fft.rfft(np.gradient(np.interp(AFTER_P_S, times_s, metres)))
    expected, found = around(200, point), around(200, velocity(rupture, 25, 70))
    assert np.std(found - expected) < 0.1 * expected.std()


@pytest.mark.parametrize("rupture", SMOOTH)
def test_rays_and_complete_waves_meet_in_size_and_time(rupture, monkeypatch):
    """In ak135f, whose P is on the rays' time. PREM's is two seconds earlier."""
    whole = velocity(rupture, 75, 130, AK135F)
    monkeypatch.setattr(wavefield, "_from_p_on", lambda velocity, stretch: 0)
    before_pp = (AFTER_P_S > -30) & (AFTER_P_S < 130)
    complete, rays = (
        around(30, each)[before_pp] for each in (whole, velocity(rupture, 75, 130, AK135F))
    )
    assert np.corrcoef(complete, rays)[0, 1] > 0.9
    assert rays.std() == pytest.approx(complete.std(), rel=0.2)


@pytest.mark.parametrize("distance_deg", [6, 15, 60])
@pytest.mark.parametrize("rupture", [Rupture(6.5), Rupture(9.0), SLOW])
def test_nothing_arrives_ahead_of_p(rupture, distance_deg):
    motion = np.abs(np.fft.irfft(velocity(rupture, distance_deg, 80)))
    assert motion[AFTER_P_S < -3].max() < 2e-3 * motion[AFTER_P_S < 40].max()


def test_a_rupture_looks_shorter_from_ahead_than_from_behind():
    rupture = Rupture(8.8, start_along=0.0)
    powers = [around(1, velocity(rupture, 40, azimuth_deg)) ** 2 for azimuth_deg in (0, 180)]
    ahead_s, behind_s = (np.average(AFTER_P_S, weights=power) for power in powers)
    # Twice the way to the fault's middle, at P's slowness of 8.3 s a degree.
    assert behind_s - ahead_s == pytest.approx(rupture.length_km * 8.3 / 111.2, rel=0.3)


def test_two_earth_models_give_like_but_not_equal_long_waves():
    one, other = (around(300, velocity(Rupture(8.0), 20, 70, each)) for each in (PREM, AK135F))
    assert 0.03 < np.std(one - other) / one.std() < 0.4


@pytest.mark.parametrize(("level", "model"), [(0, get_nlnm), (1, get_nhnm)])
def test_noise_spans_petersons_models(level, model):
    random = np.random.default_rng(0)
    station = replace(place_stations(Network(1), 0, 0, random)[0], noise=(level, level))
    acceleration = np.fft.irfft(station.noise_velocity(random) * S) * wavefield.RATE_HZ
    frequencies_hz, density = welch(acceleration, wavefield.RATE_HZ, nperseg=2**14)
    periods_s, decibels = model()
    expected = np.interp(frequencies_hz[3:800], 1 / periods_s, decibels)
    assert abs(np.median(10 * np.log10(density[3:800]) - expected)) < 3


def test_a_great_thrust_measures_like_a_real_one():
    """Tohoku's T0 is 1.2 times twice its centroid delay; its raw Mwpd and Me are both 0.6 low."""
    rupture = Rupture(9.0, start_along=0.5, dip_deg=12)
    solution = measured(Scenario(rupture, Network(10)))
    assert 1.0 < solution.t0_s / (2 * (rupture.centroid.time - rupture.time)) < 1.5
    assert solution.magnitudes["Mwpd"].details["raw"] == pytest.approx(8.45, abs=0.2)
    assert solution.magnitudes["Me"].value == pytest.approx(8.5, abs=0.3)


def test_a_slow_rupture_is_long_and_poor_in_energy():
    slow, usual = (measured(Scenario(each, Network(8))) for each in (SLOW, Rupture(7.8)))
    assert slow.t0_s > 1.8 * usual.t0_s
    assert slow.magnitudes["Me"].value < usual.magnitudes["Me"].value - 0.4


def test_the_seed_decides_and_errors_can_be_switched_off():
    scenario = Scenario(Rupture(7.0), Network(1))
    other = replace(scenario, rupture=Rupture(7.0, seed=1))
    first, again, reseeded = (
        simulate(each).records[0].counts for each in (scenario, scenario, other)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, reseeded)
    assert simulate(scenario).event.hypocentre.depth_km != 25
    exact = simulate(replace(scenario, mislocation=0, noise=0))
    reported = exact.event.hypocentre
    assert (reported.latitude, reported.longitude, reported.depth_km) == pytest.approx(
        (-20, -70.7, 25)
    )
    assert np.abs(exact.records[0].counts[: 290 * 20]).max() <= 1


def test_near_stations_of_a_great_rupture_clip():
    scenario = Scenario(Rupture(9.1), Network(1, (6, 6), 20, 0))
    clipped, whole = (simulate(replace(scenario, clipping=each)) for each in (True, False))
    assert (
        np.abs(clipped.records[0].counts).max() == 2**23 - 1 < np.abs(whole.records[0].counts).max()
    )


def test_a_record_longer_than_the_table_is_refused():
    with pytest.raises(ValueError, match="1450 s after"):
        simulate(Scenario(Rupture(7.0), after_p_s=2000))


def test_a_written_folder_measures_as_the_simulation_does(tmp_path):
    made = simulate(Scenario(Rupture(7.5), Network(4, gain_only_share=0.5), after_p_s=300))
    assert {bool(channel.response.poles) for channel in made.channels} == {True, False}
    read = load_inputs(write_folder(made, tmp_path))
    direct = solved(Inputs(made.event, made.channels, made.records)).magnitudes["Mwpd"]
    assert solved(read).magnitudes["Mwpd"].value == pytest.approx(direct.value, abs=1e-3)
    assert not read.warnings


def test_simulating_loads_neither_obspy_nor_the_measuring_code():
    script = "import sys, seiscomp_mwpd.synthetic.simulation; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=CHECKOUT, text=True)
    assert "synthetic.wavefield" in loaded
    assert not [name for name in ("obspy", "scipy", "mwpd.engine") if name in loaded]
