"""A rectangular fault with one mechanism and uneven slip, broken by a front of constant speed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seiscomp_mwpd.earth.geometry import KM_PER_DEGREE, destinations
from seiscomp_mwpd.earth.greens import double_couple
from seiscomp_mwpd.model import Hypocentre
from seiscomp_mwpd.signals.arrays import Floats

ROWS, COLUMNS = 16, 96  # of subfaults, down dip and along strike
_TOP_KM = 2.0
_HYPOCENTRE_DOWN_DIP = 0.6  # as a share of the width, where the surface allows


@dataclass(frozen=True)
class Kind:
    log_length_km: tuple[float, float]  # intercept, and slope with Mw
    log_width_km: tuple[float, float]
    bottom_km: float  # the fault is narrowed to end above this
    speed_km_s: float
    stress_drop_mpa: float  # of the Brune spectrum that sets the short periods


# Sizes: Strasser et al. 2010 (thrust, deep) and Blaser et al. 2010 (strike-slip, normal). A slow
# rupture has a thrust's size stretched along the trench, and a tenth of its stress drop. Stress
# drops are set so that Me departs from Mw as it does for real earthquakes of the kind.
KINDS = {
    "thrust": Kind((-2.477, 0.585), (-0.882, 0.351), 55.0, 2.3, 5.0),
    "slow": Kind((-2.3, 0.585), (-1.06, 0.351), 20.0, 1.25, 0.5),
    "strike-slip": Kind((-2.69, 0.64), (-1.12, 0.33), 40.0, 2.8, 20.0),
    "normal": Kind((-1.91, 0.52), (-1.20, 0.36), 60.0, 2.5, 10.0),
    "deep": Kind((-2.35, 0.562), (-1.058, 0.356), 700.0, 3.5, 20.0),
}


@dataclass(frozen=True, eq=False)
class Subfaults:
    """Each is [row, column], but the depths, which are by row."""

    latitudes: Floats
    longitudes: Floats
    depths_km: Floats
    onsets_s: Floats
    moments_nm: Floats


@dataclass(frozen=True)
class Rupture:
    """The place and time are the hypocentre's. What is None takes its kind's usual value."""

    mw: float
    kind: str = "thrust"
    latitude: float = -20.0
    longitude: float = -70.7
    depth_km: float = 25.0
    strike_deg: float = 0.0
    dip_deg: float = 16.0
    rake_deg: float = 90.0
    start_along: float = 0.2  # 0 runs along the strike, 1 against it, 0.5 both ways
    speed_km_s: float | None = None
    stress_drop_mpa: float | None = None
    time: float = 1577836800.0  # the start of 2020
    seed: int = 0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"a rupture's kind is one of {', '.join(KINDS)}, not {self.kind!r}")
        if not _TOP_KM <= self.depth_km < KINDS[self.kind].bottom_km:
            limits = f"{_TOP_KM:g} to {KINDS[self.kind].bottom_km:g} km"
            raise ValueError(f"a {self.kind} rupture starts at {limits}, not {self.depth_km:g}")
        if not 0 < self.dip_deg <= 90:
            raise ValueError(f"a dip of {self.dip_deg:g} degrees is not above 0 and at most 90")

    @property
    def moment_nm(self) -> float:
        return float(10 ** (1.5 * self.mw + 9.1))

    @cached_property
    def tensor_nm(self) -> Floats:
        """Mrr, Mtt, Mpp, Mrt, Mrp, Mtp."""
        return double_couple(self.strike_deg, self.dip_deg, self.rake_deg) * self.moment_nm

    @property
    def length_km(self) -> float:
        intercept, slope = KINDS[self.kind].log_length_km
        return float(10 ** (intercept + slope * self.mw))

    @property
    def front_speed_km_s(self) -> float:
        return self.speed_km_s or KINDS[self.kind].speed_km_s

    @property
    def rise_time_s(self) -> float:
        """A healing pulse a seventh of the fault long. Slip goes as t exp(-4 t / rise time)."""
        return self.length_km / 7 / self.front_speed_km_s

    def corner_hz(self, shear_speed_km_s: float) -> float:
        """Brune's."""
        stress_drop_pa = 1e6 * (self.stress_drop_mpa or KINDS[self.kind].stress_drop_mpa)
        return float(490 * shear_speed_km_s * (stress_drop_pa / self.moment_nm) ** (1 / 3))

    @cached_property
    def subfaults(self) -> Subfaults:
        kind, dip = KINDS[self.kind], math.radians(self.dip_deg)
        width_km = 10 ** (kind.log_width_km[0] + kind.log_width_km[1] * self.mw)
        room_above_km = (self.depth_km - _TOP_KM) / math.sin(dip)
        room_below_km = (kind.bottom_km - self.depth_km) / math.sin(dip)
        above_km = min(
            max(_HYPOCENTRE_DOWN_DIP * width_km, width_km - room_below_km), room_above_km
        )
        width_km = min(width_km, above_km + room_below_km)
        down, along = (np.arange(ROWS) + 0.5) / ROWS, (np.arange(COLUMNS) + 0.5) / COLUMNS
        down_km = (down * width_km - above_km)[:, None]
        along_km, across_km = (along - self.start_along) * self.length_km, down_km * math.cos(dip)
        latitudes, longitudes = destinations(
            self.latitude,
            self.longitude,
            np.hypot(along_km, across_km) / KM_PER_DEGREE,
            self.strike_deg + np.degrees(np.arctan2(across_km, along_km)),
        )
        edges = np.sqrt(np.outer(np.sin(np.pi * down), np.sin(np.pi * along)))
        slip = edges * _asperities(width_km / self.length_km, self.seed)
        return Subfaults(
            latitudes,
            longitudes,
            self.depth_km + down_km[:, 0] * math.sin(dip),
            np.hypot(along_km, down_km) / self.front_speed_km_s,
            slip / slip.sum() * self.moment_nm,
        )

    @property
    def centroid(self) -> Hypocentre:
        parts = self.subfaults
        shares = parts.moments_nm / self.moment_nm
        east_deg = (parts.longitudes - self.longitude + 180) % 360 - 180
        return Hypocentre(
            self.time + float((shares * parts.onsets_s).sum()) + self.rise_time_s / 2,
            float((shares * parts.latitudes).sum()),
            (self.longitude + float((shares * east_deg).sum()) + 180) % 360 - 180,
            float(shares.sum(axis=1) @ parts.depths_km),
            (self.strike_deg, self.dip_deg, self.rake_deg),
        )

    @property
    def duration_s(self) -> float:
        """Until the last subfault has done nine tenths of its slip."""
        return float(self.subfaults.onsets_s.max()) + self.rise_time_s


def _asperities(aspect: float, seed: int) -> Floats:
    """Log-normal, falling as wavenumber squared; the peak is some three times the mean."""
    down, along = np.meshgrid(
        np.fft.fftfreq(ROWS, 1 / ROWS) / aspect,
        np.fft.rfftfreq(COLUMNS, 1 / COLUMNS),
        indexing="ij",
    )
    white = np.fft.rfft2(np.random.default_rng(seed).normal(size=(ROWS, COLUMNS)))
    field = np.fft.irfft2(white / (1 + (down**2 + along**2) / 3**2))
    slip: Floats = np.exp(0.6 * field / field.std())
    return slip
