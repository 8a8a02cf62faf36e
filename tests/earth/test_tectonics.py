import csv

import numpy as np
import pytest

from seiscomp_mwpd.earth.geometry import (
    destinations,
    distance_and_azimuth_deg,
    distances_and_azimuths_deg,
)
from seiscomp_mwpd.earth.tectonics import megathrust_zones, nearest_megathrust
from tests.support.data import SHARED, needs_shared


@pytest.mark.parametrize(
    ("place", "name", "strike_deg"),
    [((-31.6, -71.7), "South America", 5), ((38.3, 142.4), "Kamchatka to Marianas", 195),
     ((-3.5, 100.1), "Sunda", 322), ((51.3, 180), "Alaska and Aleutians", 272)],
)  # fmt: skip
def test_the_slab_dips_to_the_right_of_the_strike(place, name, strike_deg):
    thrust = nearest_megathrust(*place)
    assert thrust.name == name
    assert thrust.strike_deg == pytest.approx(strike_deg, abs=10)
    assert megathrust_zones()["dip_deg"].keys() == megathrust_zones()["lines"].keys()


@needs_shared
def test_strikes_and_dips_are_those_of_real_thrusts():
    errors_deg = []
    with (SHARED / "reference/gcmt-since-1990-mw6.5.csv").open() as table:
        for row in csv.DictReader(table):
            thrust = nearest_megathrust(float(row["latitude"]), float(row["longitude"]))
            dip, strike, rake = min(
                [float(row[key + plane]) for key in ("dip", "strike", "rake")] for plane in "12"
            )
            if thrust.distance_km < 120 and float(row["depth_km"]) < 55 and 45 < rake < 135:
                turn_deg = (strike - thrust.strike_deg + 180) % 360 - 180
                errors_deg.append((turn_deg, dip - thrust.dip_deg))
    assert len(errors_deg) > 400
    assert (np.median(np.abs(errors_deg), axis=0) < (10, 8)).all()


def test_destinations_lie_where_they_were_sent():
    distances_deg, azimuths_deg = [0.5, 30, 95], [10, 100, 300]
    places = destinations(-40, 175, distances_deg, azimuths_deg)
    one_by_one = [distance_and_azimuth_deg(-40, 175, *place) for place in zip(*places)]
    assert np.allclose(np.transpose(one_by_one), [distances_deg, azimuths_deg])
    assert np.allclose(distances_and_azimuths_deg(-40, 175, *places), [distances_deg, azimuths_deg])
