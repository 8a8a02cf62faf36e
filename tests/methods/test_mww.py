"""The W-phase fit, on finite synthetic ruptures."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import tensor_correlation
from seiscomp_mwpd.earth.geometry import KM_PER_DEGREE, distance_and_azimuth_deg
from seiscomp_mwpd.earth.greens import double_couple
from seiscomp_mwpd.methods.moment import moment_of
from seiscomp_mwpd.model import station_of
from seiscomp_mwpd.synthetic.stations import Network
from tests.support.ruptures import (
    DEEP,
    GIANT,
    NORMAL,
    SLOW,
    STRIKE_SLIP,
    THRUST,
    WORLD,
    high_passed,
    made,
    solution_for,
    with_counts,
)


def mww_of(simulation, **options):
    return solution_for(simulation, **options).magnitudes["Mww"]


@pytest.mark.parametrize("rupture", [THRUST, GIANT, SLOW, STRIKE_SLIP, NORMAL, DEEP])
def test_moment_mechanism_and_centroid_come_back(rupture):
    found = mww_of(made(rupture))
    tensor, centroid = found.tensor, rupture.centroid
    assert found.value == pytest.approx(rupture.mw, abs=0.15)
    assert tensor_correlation(tensor.parts_nm, rupture.tensor_nm) > 0.9
    assert tensor.delay_s == pytest.approx(centroid.time - rupture.time, rel=0.25, abs=5)
    places = tensor.latitude, tensor.longitude, centroid.latitude, centroid.longitude
    assert distance_and_azimuth_deg(*places)[0] * KM_PER_DEGREE < 50 + rupture.length_km / 6
    assert tensor.misfit < 0.15


def test_the_tensor_is_deviatoric_and_agrees_with_its_magnitude_and_planes():
    found = mww_of(made())
    parts = np.array(found.tensor.parts_nm) / moment_of(found.value)
    assert parts[:3].sum() == pytest.approx(0, abs=1e-9)
    assert np.sqrt(parts**2 @ [1, 1, 1, 2, 2, 2] / 2) == pytest.approx(1)
    for plane in found.tensor.nodal_planes:
        assert tensor_correlation(parts, double_couple(*plane)) > 0.97


def test_too_few_stations_give_no_fit():
    assert "too few stations" in mww_of(made(THRUST, replace(WORLD, station_count=2))).reason


def test_one_array_gives_no_mechanism_and_a_wider_uncertainty():
    found = mww_of(made(DEEP, Network(12, (50, 54), 30, 5)))
    assert found.tensor is None
    if found.value is None:
        assert "open" in found.reason
    else:
        assert found.uncertainty > 1.5 * mww_of(made(DEEP)).uncertainty


def test_sensors_known_by_their_gain_alone_widen_the_uncertainty():
    found = mww_of(made(THRUST, replace(WORLD, gain_only_share=1)))
    assert found.value == pytest.approx(THRUST.mw, abs=0.2)
    assert found.uncertainty > mww_of(made()).uncertainty + 0.03


@pytest.mark.parametrize("rupture", [THRUST, GIANT, STRIKE_SLIP])
@pytest.mark.parametrize("period_s", [50, 100, 200, 400])
def test_high_passed_records_give_no_confident_low_value(rupture, period_s):
    solution = solution_for(high_passed(made(rupture), period_s))
    found = solution.magnitudes["Mww"]
    assert found.reason or found.value + 2 * found.uncertainty > rupture.mw
    assert solution.tsunami.statement != "unlikely"


@pytest.mark.parametrize("defect", ["clipped", "dead", "ended"])
def test_a_record_that_breaks_later_gives_its_good_part(defect):
    simulation = made()

    def broken(_, record):
        at = round((simulation.p_times[station_of(record.id)] + 350 - record.start) * 20)
        good, rest = record.counts[:at], record.counts[at:]
        limit = 2 * int(np.abs(good).max())
        swings = np.clip(3 * limit * np.sin(np.arange(len(rest)) / 60), -limit, limit)
        after = {"clipped": swings, "dead": 0 * rest, "ended": rest[:0]}[defect]
        return np.concatenate([good, after])

    solution = solution_for(with_counts(simulation, broken))
    assert solution.magnitudes["Mww"].value == pytest.approx(THRUST.mw, abs=0.15)
    windows_s = [s.readings["Mww"].window_s for s in solution.stations if "Mww" in s.readings]
    assert len(windows_s) >= 18
    assert 300 < min(windows_s) <= max(windows_s) < 360


@pytest.mark.parametrize("factor", [-1.0, 10.0, 0.03])
def test_a_wrong_polarity_or_gain_is_named_and_moves_nothing(factor):
    whole = solution_for(made())
    sizes = [s.readings["Mww"].amplitude if "Mww" in s.readings else 0 for s in whole.stations]
    loudest = int(np.argmax(sizes))
    spoilt = with_counts(made(), lambda at, r: r.counts * (factor if at == loudest else 1.0))
    solution = solution_for(spoilt)
    assert solution.stations[loudest].reasons["Mww"].startswith("outlier")
    assert solution.magnitudes["Mww"].value == pytest.approx(
        whole.magnitudes["Mww"].value, abs=0.04
    )


def test_a_sensor_that_is_known_to_point_down_is_turned_over():
    simulation = with_counts(made(), lambda _, record: -record.counts)
    channels = [replace(channel, dip_deg=90.0) for channel in simulation.channels]
    found = mww_of(replace(simulation, channels=channels))
    assert found.tensor.parts_nm == pytest.approx(mww_of(made()).tensor.parts_nm, rel=1e-3)


def test_the_number_of_stations_is_limited_and_the_rest_say_why():
    solution = solution_for(made(), keys={"mww.maxStations": 8})
    assert solution.magnitudes["Mww"].station_count <= 8
    assert solution.magnitudes["Mww"].value == pytest.approx(THRUST.mw, abs=0.2)
    assert sum(s.reasons.get("Mww", "").startswith("duplicate") for s in solution.stations) == 12
