"""Distances and azimuths on the Earth."""

import math
from collections.abc import Iterable

import numpy as np

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


def distance_and_azimuth_deg(
    from_latitude: float, from_longitude: float, to_latitude: float, to_longitude: float
) -> tuple[float, float]:
    """Great-circle distance on a sphere, and the azimuth at the first point."""
    start, end = math.radians(from_latitude), math.radians(to_latitude)
    turn = math.radians(to_longitude - from_longitude)
    east = math.cos(end) * math.sin(turn)
    north = math.cos(start) * math.sin(end) - math.sin(start) * math.cos(end) * math.cos(turn)
    along = math.sin(start) * math.sin(end) + math.cos(start) * math.cos(end) * math.cos(turn)
    distance_deg = math.degrees(math.atan2(math.hypot(east, north), along))
    return distance_deg, math.degrees(math.atan2(east, north)) % 360.0


def azimuthal_gap_deg(azimuths_deg: Iterable[float]) -> float:
    ordered = np.sort(np.fromiter(azimuths_deg, float))
    return float(np.diff(ordered, append=ordered[0] + 360.0).max())
