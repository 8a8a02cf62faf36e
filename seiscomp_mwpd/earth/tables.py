"""Look-ups in the shipped tables. `make_tables` writes them; nothing is traced at run time."""

from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from seiscomp_mwpd.signals.arrays import Floats

DATA_FOLDER = Path(__file__).parent / "data"
MAX_DEPTH_KM = 800.0
MAX_DISTANCE_DEG = 100.0


@dataclass(frozen=True)
class RayPath:
    """Times after the origin (iasp91); spreading and attenuation of direct P (PREM_NC)."""

    p_s: float
    pp_s: float  # the depth phase pP, not PP
    sp_s: float
    s_s: float
    spreading_km: float
    t_star_s: float


@cache
def load_table(name: str) -> dict[str, Floats]:
    with np.load(DATA_FOLDER / f"{name}.npz") as archive:
        return {key: archive[key].astype(float) for key in archive.files}


def _between_rows(axis: Floats, rows: Floats, position: float) -> Floats:
    upper = min(max(int(axis.searchsorted(position)), 1), len(axis) - 1)
    (start, end), first = axis[upper - 1 : upper + 1].tolist(), rows[upper - 1]
    share = min(max((position - start) / (end - start), 0.0), 1.0)
    result: Floats = first + share * (rows[upper] - first)
    return result


@lru_cache(maxsize=32)
def _rays_from_depth(depth_km: float) -> Floats:
    table = load_table("rays")
    return _between_rows(table["depth_km"], table["values"], depth_km)


def ray_path(depth_km: float, distance_deg: float) -> RayPath:
    if not 0.0 <= depth_km <= MAX_DEPTH_KM:
        raise ValueError(f"depth {depth_km:g} km is outside the tables (0 to {MAX_DEPTH_KM:g} km)")
    if not 0.0 <= distance_deg <= MAX_DISTANCE_DEG:
        raise ValueError(f"distance {distance_deg:g} degrees is outside the tables (0 to 100)")
    row = _between_rows(
        load_table("rays")["distance_deg"], _rays_from_depth(depth_km), distance_deg
    )
    return RayPath(*row.tolist())


def p_times_s(depth_km: float, distances_deg: Floats) -> Floats:
    """`ray_path(...).p_s` at many distances, which the caller has checked."""
    axis = load_table("rays")["distance_deg"]
    times_s: Floats = np.interp(distances_deg, axis, _rays_from_depth(depth_km)[:, 0])
    return times_s


def spectral_decay(distance_deg: float, frequencies_hz: Floats) -> Floats:
    """Vertical velocity spectrum of the P group per unit of moment acceleration, m/(N m/s)."""
    table = load_table("decay")
    log_decay = _between_rows(table["distance_deg"], table["log10_decay"], distance_deg)
    decay: Floats = 10.0 ** np.interp(frequencies_hz, table["frequency_hz"], log_decay)
    return decay
