"""Where an epicentre lies: how far from a subduction thrust, and how far inland."""

import json
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from seiscomp_mwpd.earth.geometry import EARTH_RADIUS_KM
from seiscomp_mwpd.earth.tables import DATA_FOLDER, load_table
from seiscomp_mwpd.signals.arrays import Floats

COAST_CELL_DEG = 0.5


def unit_vectors(latitudes: ArrayLike, longitudes: ArrayLike) -> Floats:
    north, east = np.radians(latitudes), np.radians(longitudes)
    return np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
    )


@cache
def _megathrust_points() -> Floats:
    lines = json.loads((DATA_FOLDER / "megathrusts.json").read_text())["lines"]
    points = np.concatenate(
        [
            np.linspace(start, end, 24)
            for line in lines.values()
            for start, end in zip(
                unit_vectors(*np.transpose(line)), unit_vectors(*np.transpose(line[1:]))
            )
        ]
    )
    on_sphere: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return on_sphere


def megathrust_distance_km(latitude: float, longitude: float) -> float:
    cosine = (_megathrust_points() * unit_vectors(latitude, longitude)).sum(axis=1).max()
    return float(EARTH_RADIUS_KM * np.arccos(min(cosine, 1.0)))


def inland_km(latitude: float, longitude: float) -> float:
    """Distance from the coast: positive on land, negative at sea, at most 300 km."""
    grid = load_table("coast")["inland_10km"]
    row = min(max((latitude + 90) / COAST_CELL_DEG - 0.5, 0.0), len(grid) - 1.001)
    column = (longitude + 180) / COAST_CELL_DEG - 0.5
    top, left = int(row), int(np.floor(column))
    corners = grid[top : top + 2].take([left, left + 1], axis=1, mode="wrap")
    shares = np.outer([1 - row % 1, row % 1], [1 - column % 1, column % 1])
    return 10.0 * float((corners * shares).sum())
