"""The shipped tables against TauP, an analytic case, and the command that makes them."""

import numpy as np
import pytest
from obspy.taup import TauPyModel

from seiscomp_mwpd.earth import ray_theory
from seiscomp_mwpd.earth.make_tables import DISTANCES_DEG
from seiscomp_mwpd.earth.tables import DATA_FOLDER, ray_path, spectral_decay
from tests.support.data import SHARED, needs_shared

IASP91 = TauPyModel("iasp91")


@pytest.mark.parametrize("depth_km", [0, 12, 44, 225, 637, 790])
def test_times_agree_with_taup(depth_km):
    for distance_deg in (0.7, 6, 13.3, 21.7, 35.5, 62.2, 89.4, 99.5):
        ray = ray_path(depth_km, distance_deg)
        expected = {("p", "P", "Pdiff"): ray.p_s, ("s", "S", "Sdiff"): ray.s_s}
        if depth_km and 60 < distance_deg < 90:
            expected |= {("pP",): ray.pp_s, ("sP",): ray.sp_s}
        for phases, time_s in expected.items():
            first = IASP91.get_travel_times(depth_km, distance_deg, phases)[0]
            assert time_s == pytest.approx(first.time, abs=0.4), (distance_deg, phases)


def test_spreading_in_a_uniform_sphere_is_the_chord():
    distances_deg = np.arange(1.0, 98.0)
    angles_deg = 90 - distances_deg / 2
    chords_km = 2 * 6371 * np.sin(np.radians(distances_deg / 2))
    assert ray_theory.spreading_km(distances_deg, angles_deg, angles_deg) == pytest.approx(
        chords_km
    )


@pytest.mark.parametrize(
    ("depth_km", "distance_deg", "spreading_km", "t_star_s"),
    [
        (15, 30, 9400, 0.89),
        (15, 50, 11350, 1.05),
        (15, 80, 16800, 1.23),
        (600, 30, 5500, 0.64),
        (600, 70, 10800, 0.96),
    ],
)
def test_spreading_and_t_star_agree_with_an_independent_trial(
    depth_km, distance_deg, spreading_km, t_star_s
):
    ray = ray_path(depth_km, distance_deg)
    assert ray.spreading_km == pytest.approx(spreading_km, rel=0.1)
    assert ray.t_star_s == pytest.approx(t_star_s, abs=0.03)


def test_the_shipped_table_is_what_the_command_makes(tmp_path):
    earth = ray_theory.crustless_earth("prem.nd", tmp_path)
    spreading_km, t_star_s, _ = ray_theory.direct_p(earth, 100.0, DISTANCES_DEG)
    rays = [ray_path(100.0, distance_deg) for distance_deg in DISTANCES_DEG]
    assert [ray.spreading_km for ray in rays] == pytest.approx(spreading_km, rel=1e-3)
    assert [ray.t_star_s for ray in rays] == pytest.approx(t_star_s, abs=1e-3)
    sizes = {path.name: path.stat().st_size for path in DATA_FOLDER.glob("*.*")}
    assert sizes.pop("greens.npz") < 10_000_000
    assert sum(sizes.values()) < 400_000


@pytest.mark.parametrize("place", [(-1, 50), (801, 50), (10, 100.5), (np.nan, 50)])
def test_nothing_is_extrapolated(place):
    with pytest.raises(ValueError, match="outside the tables"):
        ray_path(*place)


@needs_shared
def test_spectral_decay_is_near_gfzs():
    path = SHARED / "reference/gfz-spectral-decay.csv"
    frequencies_hz = np.array(path.read_text().split("\n")[0].split(",")[2:], dtype=float)
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    rows = rows[(rows[:, 0] == 120) & (rows[:, 1] >= 30) & (rows[:, 1] <= 90)]
    errors = [np.log10(spectral_decay(row[1], frequencies_hz)) - row[2:] for row in rows]
    assert abs(np.mean(errors)) < 0.15
