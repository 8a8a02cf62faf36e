"""The Green's functions against ray theory, real records and QSSP's own seismograms."""

import csv
import shutil

import numpy as np
import pytest
from obspy.imaging.beachball import MomentTensor, aux_plane, mt2plane
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfilt

from seiscomp_mwpd.earth import greens, qssp
from seiscomp_mwpd.earth.geometry import destinations, distance_and_azimuth_deg
from seiscomp_mwpd.earth.greens import azimuth_coefficients, double_couple, greens_table
from seiscomp_mwpd.earth.tables import ray_path
from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.signals.instrument import instrument_of
from tests.support.data import SHARED, needs_shared, real

TABLE = greens_table()
OBLIQUE = np.array([0.7, -0.2, -0.5, 0.9, -0.4, 0.6])
TIMES_S = np.arange(greens.SAMPLE_COUNT) * greens.STEP_S - greens.LEAD_S


def motion_m(tensor, depth_km, distance_deg, azimuth_deg):
    metres = TABLE.seismograms(depth_km, [distance_deg]).metres[0]
    return tensor @ azimuth_coefficients([azimuth_deg])[0] @ metres


def band_passed(values, rate_hz=1 / greens.STEP_S):
    return sosfilt(butter(4, [1 / 600, 1 / 150], "band", fs=rate_hz, output="sos"), values)


@pytest.mark.parametrize("distance_deg", [45, 70])
@pytest.mark.parametrize("component", range(6))
def test_p_of_a_deep_source_has_the_sign_and_size_of_ray_theory(component, distance_deg):
    depth_km, azimuth, vp_m_s, density = 525.0, np.radians(215), 9774.0, 3881.0
    ray = ray_path(depth_km, distance_deg)
    slowness_s = ray_path(depth_km, distance_deg + 1).p_s - ray_path(depth_km, distance_deg - 1).p_s
    slowness_s /= np.radians(2)
    sine = slowness_s * vp_m_s / (6371e3 - depth_km * 1e3)
    r, t, p = -np.sqrt(1 - sine**2), -sine * np.cos(azimuth), sine * np.sin(azimuth)
    radiation = [r * r, t * t, p * p, 2 * r * t, 2 * r * p, 2 * t * p][component]
    surface = 2 * np.sqrt(1 - (slowness_s * 8110 / 6371e3) ** 2)
    medium = 4 * np.pi * np.sqrt(density * vp_m_s**5 * 3380 * 8110) * ray.spreading_km * 1e3
    # A pulse of that area, cut to the table's band, peaks at twice the band's width.
    width_hz = (greens.FULL_BAND_HZ + greens.TOP_HZ) / 2
    peak_m = radiation * surface / medium * 2 * width_hz * np.exp(-ray.t_star_s * 1.6 * width_hz)
    motion = CubicSpline(TIMES_S, motion_m(np.eye(6)[component], depth_km, distance_deg, 215))
    around_p = motion(np.linspace(-4, 4, 33))
    # The crust under the station, which ray theory leaves out, amplifies this band by 1.15.
    assert around_p[np.abs(around_p).argmax()] / peak_m == pytest.approx(1.15, abs=0.08)


@pytest.mark.parametrize("plane", [(20, 15, 100), (250, 80, -10), (135, 50, -75)])
def test_a_double_couple_has_its_plane_in_obspy(plane):
    found = mt2plane(MomentTensor(double_couple(*plane), 0))
    first = (found.strike, found.dip, found.rake)
    gaps = (np.array([first, aux_plane(*first)]) - plane + 180) % 360 - 180
    assert np.abs(gaps).max(axis=1).min() < 0.1
    assert double_couple(*plane) ** 2 @ [1, 1, 1, 2, 2, 2] == pytest.approx(2)


def test_a_vertical_dip_slip_at_the_surface_radiates_almost_nothing():
    at_surface, below = (band_passed(TABLE.seismograms(z, [40]).metres[0, 2]) for z in (0, 12))
    assert at_surface.std() < 0.05 * below.std()


@pytest.mark.parametrize(
    ("depth_km", "used_km"),
    [(0, [3, 12]), (14.9, [3, 12]), (15, [16, 23]), (24.3, [16, 23]), (24.4, [26, 45]),
     (45, [45]), (800, [690])],
)  # fmt: skip
def test_no_depth_is_interpolated_across_an_interface(depth_km, used_km):
    indices, shares = zip(*TABLE.depth_shares(depth_km))
    assert TABLE.depths_km[list(indices)].tolist() == used_km
    assert sum(shares) == pytest.approx(1)


def test_seismograms_start_at_rest_ahead_of_p():
    found = TABLE.seismograms(33.0, [1, 17.1, 100])
    assert found.metres.shape == (3, 4, greens.SAMPLE_COUNT)
    assert not found.metres[..., 0].any()
    assert found.start_s[1] == pytest.approx(ray_path(33.0, 17.1).p_s - greens.LEAD_S)


@pytest.mark.parametrize("place", [(-1, 50), (801, 50), (np.nan, 50), (9, 0.9), (9, np.nan)])
def test_nothing_beyond_the_table_is_given(place):
    with pytest.raises(ValueError, match="Green's functions"):
        TABLE.seismograms(place[0], [50, place[1]])


def test_a_table_from_another_path_gives_back_what_was_packed(tmp_path):
    metres = np.random.default_rng(0).normal(size=(2, 4, greens.SAMPLE_COUNT)) * 1e-24
    axes = {"depth_km": [30.0], "distance_deg": [10.0, 20.0], "earth": TABLE.earth}
    np.savez(tmp_path / "other.npz", **axes, **greens.packed(0, metres))
    found = greens_table(tmp_path / "other.npz").seismograms(30.0, [10, 20, 12.5]).metres
    expected = [*metres, 0.75 * metres[0] + 0.25 * metres[1]]
    assert np.abs(found - expected).max() < 2e-27


def test_the_harmonic_sum_of_a_buried_point_is_its_closed_form():
    ratio, distances_deg = 1 - 3 / 6371, np.array([1.0, 3.0, 40.0])
    arc, by_degree = np.radians(distances_deg), ratio ** np.arange(1101)[:, None]
    chord = np.sqrt(1 - 2 * ratio * np.cos(arc) + ratio**2)
    for order, factor in enumerate([1, 1, 3]):
        expected = factor * (ratio * np.sin(arc)) ** order / chord ** (2 * order + 1)
        found = qssp.harmonic_sum(by_degree, order, distances_deg)[:, 0]
        assert found[1:] == pytest.approx(expected[1:], rel=0.01)


def test_a_missing_qssp_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *name, path: None)
    with pytest.raises(InputError, match=r"seiscomp_mwpd\[tables\]"):
        qssp.make_greens(tmp_path, TABLE.earth, [10])


@pytest.mark.skipif(not shutil.which("qssp2020"), reason="needs pygrnwang, and half a minute")
def test_qssps_own_seismogram_between_the_nodes_agrees(tmp_path):
    depth_km, distance_deg, azimuth_deg = 35.0, 15.4, 215.0
    latitude, longitude = destinations(0, 0, distance_deg, azimuth_deg)
    text = qssp.input_text(TABLE.earth, depth_km)
    text = text.replace("1 1 0 0 0 0 0 0 0 35", f"1 {' '.join(map(str, OBLIQUE))} 0 0 35")
    qssp.run_qssp(text.replace("0 10 'unused' 0", f"{latitude} {longitude} 'R' 0"), tmp_path)
    times_s, metres = np.loadtxt(tmp_path / "unused_disp_z.dat", skiprows=1).T
    # QSSP integrates by a running sum, which is half a sample early.
    after_p_s = times_s + greens.STEP_S / 2 - ray_path(depth_km, distance_deg).p_s
    direct = CubicSpline(after_p_s, band_passed(metres - metres[5:30].mean()))(TIMES_S[:150])
    tabulated = band_passed(motion_m(OBLIQUE, depth_km, distance_deg, azimuth_deg))[:150]
    assert np.std(tabulated - direct) < 0.03 * direct.std()


def w_phases(inputs, source):
    """For each long enough record: it, and what Global CMT's source predicts, in counts."""
    origin, channels = inputs.event.hypocentre, {each.id: each for each in inputs.channels}
    plane = (float(source[key]) for key in ("strike1", "dip1", "rake1"))
    tensor, depth_km = double_couple(*plane) * float(source["m0_nm"]), source["centroid_depth_km"]
    frequencies_hz = np.fft.rfftfreq(4096, greens.STEP_S)
    s, delay_s = 2j * np.pi * frequencies_hz, float(source["centroid_time_shift_s"])
    triangle = np.sinc(frequencies_hz * delay_s) ** 2 * np.exp(-s * delay_s)
    for record in inputs.records:
        channel = channels[record.id]
        distance_deg, azimuth_deg = distance_and_azimuth_deg(
            origin.latitude, origin.longitude, channel.latitude, channel.longitude
        )
        if not (record.id.endswith("Z") and channel.response.poles and distance_deg < 95):
            continue
        metres = motion_m(tensor, float(depth_km), distance_deg, azimuth_deg)
        padded = np.append(metres, np.linspace(metres[-1], 0, 2000))
        spectrum = np.fft.rfft(padded, 4096) * s * instrument_of(channel, 120)(s) * triangle
        p_time = origin.time + ray_path(float(depth_km), distance_deg).p_s
        times_s = record.start - p_time + np.arange(len(record.counts)) / record.rate_hz
        window = min(times_s[-1], 15 * distance_deg) > TIMES_S
        if times_s[0] < -20 and window.sum() > 40:
            counts = band_passed(record.counts - record.counts[times_s < 0].mean(), record.rate_hz)
            predicted = band_passed(np.fft.irfft(spectrum))[: len(window)]
            yield np.interp(TIMES_S, times_s, counts)[window], predicted[window]


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        "teleseismic/1994-06-09-bolivia",
        "teleseismic/2015-09-16-illapel",
        "regional/2022-09-19-michoacan",
    ],
)
def test_global_cmts_source_predicts_real_records(name):
    with (SHARED / "reference/gcmt-since-1990-mw6.5.csv").open() as table:
        that_day = [row for row in csv.DictReader(table) if row["time"][:10] in name]
    pairs = list(w_phases(real(name), max(that_day, key=lambda row: float(row["mw"]))))
    assert len(pairs) >= 3
    assert np.median([np.corrcoef(*pair)[0, 1] for pair in pairs]) > 0.85
    assert np.median([seen.std() / made.std() for seen, made in pairs]) == pytest.approx(1, abs=0.2)
