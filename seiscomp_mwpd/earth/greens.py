"""Complete long-period vertical seismograms of a point source, read from a table.

Four elementary responses give the vertical motion of any moment tensor at any azimuth. They are
those of Mrr = 1; of Mtt = Mpp = 1; of Mrt = 1 seen from due south; and of Mtt = -Mpp = 1 seen from
due south. r is up, t is south and p is east, as in the Global CMT catalogue.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seiscomp_mwpd.earth.tables import DATA_FOLDER, p_times_s
from seiscomp_mwpd.signals.arrays import Floats

STEP_S = 4.0
LEAD_S = 64.0  # the band limit spreads P to both sides
SAMPLE_COUNT = 392  # to 1500 s after P, which holds the W phase at 100 degrees
FULL_BAND_HZ, TOP_HZ = 0.035, 0.0625  # the spectrum is tapered between these
MAX_DEPTH_KM = 800.0
# Rounding to this share of a seismogram's peak stays far below the W phase, and compresses well.
_LEVELS = 2000


@dataclass(frozen=True, eq=False)
class Seismograms:
    """Upward displacement after a step of 1 N m in moment."""

    start_s: Floats  # by station, after the origin: LEAD_S ahead of the iasp91 P
    metres: Floats  # [station, elementary response, time]
    step_s: float = STEP_S


class GreensTable:
    """A file that `make_tables greens` wrote. Each depth is unpacked when first asked for."""

    def __init__(self, path: Path) -> None:
        self._path = path  # not kept open, because forked workers would share the position in it
        with np.load(path) as archive:
            self.depths_km: Floats = archive["depth_km"]
            self.distances_deg: Floats = archive["distance_deg"]
            self.earth: Floats = archive["earth"]  # depth km, vp, vs km/s, density g/cm3, Qp, Qs
        jumps = np.diff(self.earth[:, :4], axis=0)
        self._interfaces_km = self.earth[1:, 0][(jumps[:, 0] == 0) & jumps.any(axis=1)]
        self._at_depth = lru_cache(maxsize=12)(self.unpacked)

    def unpacked(self, index: int) -> Floats:
        """One depth: [distance, elementary response, time]."""
        with np.load(self._path) as archive:
            planes, level_m = archive[f"steps_{index}"], archive[f"level_m_{index}"]
        low, high = planes.astype(np.uint16)
        steps = (low | high << 8).view(np.int16)
        levels = np.cumsum((steps >> 1) ^ -(steps & 1), axis=-1, dtype=np.int16)
        metres: Floats = levels * level_m
        return metres

    def depth_shares(self, depth_km: float) -> list[tuple[int, float]]:
        """The tabulated depths that make up this one. Excitation jumps at an interface, so they
        come from the source's own layer; a source on an interface lies below it."""
        layers = self._interfaces_km.searchsorted(self.depths_km, "right")
        own = np.flatnonzero(layers == self._interfaces_km.searchsorted(depth_km, "right"))
        if len(own) < 2:
            return [(int(own[0] if len(own) else np.abs(self.depths_km - depth_km).argmin()), 1.0)]
        below = int(own[np.clip(self.depths_km[own].searchsorted(depth_km), 1, len(own) - 1)])
        top_km, bottom_km = self.depths_km[below - 1 : below + 1]
        share = float(np.clip((depth_km - top_km) / (bottom_km - top_km), -0.5, 1.5))
        return [pair for pair in ((below - 1, 1 - share), (below, share)) if pair[1]]

    def interpolated(
        self, rows_of: Callable[[int], Any], depth_km: float, distances_deg: ArrayLike
    ) -> Any:
        """`rows_of` gives a tabulated depth's seismograms, or anything that is linear in them."""
        at_deg, axis = np.atleast_1d(np.asarray(distances_deg, float)), self.distances_deg
        if not 0.0 <= depth_km <= MAX_DEPTH_KM:
            raise ValueError(f"depth {depth_km:g} km is outside the Green's functions")
        if not ((at_deg >= axis[0]) & (at_deg <= axis[-1])).all():
            raise ValueError(f"the Green's functions cover {axis[0]:g} to {axis[-1]:g} degrees")
        far = np.clip(axis.searchsorted(at_deg), 1, len(axis) - 1)
        beyond = ((at_deg - axis[far - 1]) / (axis[far] - axis[far - 1]))[:, None, None]
        depths = ((rows_of(index), share) for index, share in self.depth_shares(depth_km))
        return sum(
            share * (1 - beyond) * rows[far - 1] + share * beyond * rows[far]
            for rows, share in depths
        )

    def seismograms(self, depth_km: float, distances_deg: ArrayLike) -> Seismograms:
        at_deg = np.atleast_1d(np.asarray(distances_deg, float))
        metres = self.interpolated(self._at_depth, depth_km, at_deg)
        return Seismograms(p_times_s(depth_km, at_deg) - LEAD_S, metres)


@cache
def greens_table(path: Path = DATA_FOLDER / "greens.npz") -> GreensTable:
    """By default the shipped one, in PREM without its ocean."""
    return GreensTable(path)


def band_taper(frequencies_hz: Floats) -> Floats:
    """The share of each frequency that a table holds."""
    taper: Floats = np.cos(np.interp(frequencies_hz, [FULL_BAND_HZ, TOP_HZ], [0, np.pi / 2])) ** 2
    return taper


def packed(index: int, metres: Floats) -> dict[str, Any]:
    """One depth as the file holds it: small differences, their bytes apart, for zip to shrink."""
    level_m = (np.abs(metres).max(axis=-1, keepdims=True) / _LEVELS).astype(np.float32)
    steps = np.diff(np.round(metres / level_m).astype(int), axis=-1, prepend=0)
    unsigned = np.where(steps < 0, -2 * steps - 1, 2 * steps)
    planes = np.array([unsigned & 255, unsigned >> 8], dtype=np.uint8)
    return {f"steps_{index}": planes, f"level_m_{index}": level_m}


def azimuth_coefficients(azimuths_deg: ArrayLike) -> Floats:
    """[station, 6, 4]: times `Seismograms.metres`, the responses to Mrr, Mtt, Mpp, Mrt, Mrp, Mtp.

    Azimuths are those of the stations at the source, clockwise from north.
    """
    turn = np.radians(np.atleast_1d(azimuths_deg))
    coefficients = np.zeros((len(turn), 6, 4))
    coefficients[:, 0, 0] = 1.0
    coefficients[:, 1:3, 1] = 0.5
    coefficients[:, 1, 3] = np.cos(2 * turn) / 2
    coefficients[:, 2, 3] = -np.cos(2 * turn) / 2
    coefficients[:, 3, 2] = -np.cos(turn)
    coefficients[:, 4, 2] = np.sin(turn)
    coefficients[:, 5, 3] = -np.sin(2 * turn)
    return coefficients


def double_couple(strike_deg: float, dip_deg: float, rake_deg: float) -> Floats:
    """Mrr, Mtt, Mpp, Mrt, Mrp, Mtp of unit moment."""
    strike, dip, rake = np.radians([strike_deg, dip_deg, rake_deg])
    along = np.array([0.0, -np.cos(strike), np.sin(strike)])
    up_dip = np.array([np.sin(dip), -np.cos(dip) * np.sin(strike), -np.cos(dip) * np.cos(strike)])
    half = np.outer(np.cross(along, up_dip), np.cos(rake) * along + np.sin(rake) * up_dip)
    tensor: Floats = (half + half.T)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    return tensor
