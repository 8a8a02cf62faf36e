"""Ray theory for `make_tables`: ObsPy's TauP traces, and this turns rays into amplitudes."""

import contextlib
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import obspy.taup
from obspy.taup.taup_create import build_taup_model

from seiscomp_mwpd.earth.geometry import EARTH_RADIUS_KM
from seiscomp_mwpd.signals.arrays import Floats

FIRST_P = ("p", "P", "Pdiff")
# Beyond this, P grazes the core and ray theory predicts a shadow that long periods do not see.
LAST_RAY_THEORY_DEG = 86.0


@dataclass(frozen=True)
class LayeredEarth:
    taup: Any
    rows: Floats  # depth km, vp km/s, vs km/s, density g/cm3, Qp, Qs

    def below(self, depth_km: Any, column: int) -> Any:
        return np.interp(depth_km + 1e-6, self.rows[:, 0], self.rows[:, column])


def model_lines(model_file: str) -> list[str]:
    return (Path(obspy.taup.__file__).parent / "data" / model_file).read_text().splitlines()


def model_rows(lines: list[str]) -> Floats:
    return np.array([line.split() for line in lines if len(line.split()) == 6], dtype=float)


def crustless_earth(model_file: str, folder: Path) -> LayeredEarth:
    """One of ObsPy's models with Q, its crust replaced by the top of the mantle."""
    lines = model_lines(model_file)
    mantle = lines[[line.strip() for line in lines].index("mantle") + 1 :]
    top = mantle[0].split(maxsplit=1)[1]
    lines = [f"0.0 {top}", mantle[0], "mantle", *mantle]
    path = folder / model_file
    path.write_text("\n".join(lines) + "\n")
    with contextlib.redirect_stdout(io.StringIO()):
        build_taup_model(str(path), output_folder=str(folder))
    return LayeredEarth(obspy.taup.TauPyModel(str(path.with_suffix(".npz"))), model_rows(lines))


def _local_line(distances_deg: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Value and slope of a straight line fitted around each distance."""
    # Wide among the upper-mantle triplications, which waves of 10 s and more average over.
    widths_deg = np.interp(distances_deg, [0, 10, 20, 30], [0.7, 4.0, 4.0, 2.5])
    fits = [
        np.polyfit(
            distances_deg - at, values, 1, w=np.exp(-(((distances_deg - at) / width) ** 2) / 4)
        )
        for at, width in zip(distances_deg, widths_deg)
    ]
    slopes, levels = np.transpose(fits)
    return levels, slopes


def spreading_km(distances_deg: Floats, takeoffs_deg: Floats, incidences_deg: Floats) -> Floats:
    """Distance in a uniform medium that spreads a ray tube as much (Shearer 1999, eq. 6.23)."""
    takeoff_deg, takeoff_rate = _local_line(distances_deg, takeoffs_deg)
    incidence_deg, _ = _local_line(distances_deg, incidences_deg)
    surface = np.sin(np.radians(distances_deg)) * np.cos(np.radians(incidence_deg))
    source = np.sin(np.radians(takeoff_deg)) * np.abs(takeoff_rate)
    result: Floats = EARTH_RADIUS_KM * np.sqrt(np.abs(surface / source))
    return result


def direct_p(
    earth: LayeredEarth, depth_km: float, distances_deg: Floats
) -> tuple[Floats, Floats, Floats]:
    """Spreading in km, t* in s and take-off angle in degrees of the first P at each distance."""
    traced_deg = np.arange(1.0, 98.0)
    rays = [earth.taup.get_ray_paths(depth_km, at, FIRST_P)[0] for at in traced_deg]
    takeoffs_deg = np.array([ray.takeoff_angle for ray in rays])
    incidences_deg = np.array([ray.incident_angle for ray in rays])
    # The lower-mantle branch is smoothed on its own, so that neither end leaks into it.
    upper = traced_deg <= 20.0
    lower = (traced_deg >= 28.0) & (traced_deg <= LAST_RAY_THEORY_DEG)
    near = spreading_km(traced_deg, takeoffs_deg, incidences_deg)[upper]
    far = spreading_km(traced_deg[lower], takeoffs_deg[lower], incidences_deg[lower])
    growth = np.polyfit(traced_deg[lower][-30:], np.log(far[-30:]), 1)[0]

    radius_km = EARTH_RADIUS_KM - depth_km
    straight_km = np.sqrt(
        depth_km**2 + 4 * EARTH_RADIUS_KM * radius_km * np.sin(np.radians(distances_deg) / 2) ** 2
    )
    spreading = np.exp(np.interp(distances_deg, traced_deg[upper | lower], np.log([*near, *far])))
    spreading *= np.exp(growth * np.maximum(distances_deg - LAST_RAY_THEORY_DEG, 0.0))
    # Close in, rays are straight; farther out, focusing never beats a straight ray.
    spreading = np.where(distances_deg <= 2.0, straight_km, np.maximum(spreading, straight_km))

    t_stars_s = []
    for ray in rays:
        depths_km = ray.path["depth"]
        quality = earth.below((depths_km[1:] + depths_km[:-1]) / 2, 4)
        t_stars_s.append(np.sum(np.diff(ray.path["time"]) / quality))
    t_star_s = np.maximum(_local_line(traced_deg, np.array(t_stars_s))[0], 0.0)
    return (
        spreading,
        np.interp(distances_deg, traced_deg, t_star_s),
        np.interp(distances_deg, traced_deg, _local_line(traced_deg, takeoffs_deg)[0]),
    )


def p_group_radiation(
    takeoff_deg: float, vp_km_s: float, vs_km_s: float, depth_km: float, frequencies_hz: Floats
) -> Floats:
    """Median spectral amplitude of P + pP + sP over random double couples."""
    from scipy.spatial.transform import Rotation

    frames = Rotation.random(4000, np.random.default_rng(0)).as_matrix()
    normal, slip = frames[:, :, 0], frames[:, :, 1]

    def radiated(ray: Floats, motion: Floats) -> Floats:
        result: Floats = (normal @ ray) * (slip @ motion) + (slip @ ray) * (normal @ motion)
        return result[:, None]

    slowness = np.sin(np.radians(takeoff_deg)) / vp_km_s
    sin_p, sin_s = slowness * vp_km_s, slowness * vs_km_s
    cos_p, cos_s = np.sqrt(1 - sin_p**2), np.sqrt(1 - sin_s**2)
    down, up = np.array([sin_p, 0, cos_p]), np.array([sin_p, 0, -cos_p])
    up_s, across_s = np.array([sin_s, 0, -cos_s]), np.array([cos_s, 0, sin_s])
    # Free-surface coefficients: Aki & Richards 1980, eqs 5.26 and 5.30.
    eta_p, eta_s = cos_p / vp_km_s, cos_s / vs_km_s
    shear, mixed = 1 / vs_km_s**2 - 2 * slowness**2, 4 * slowness**2 * eta_p * eta_s
    p_to_p = (mixed - shear**2) / (mixed + shear**2)
    s_to_p = 4 * (vs_km_s / vp_km_s) * slowness * eta_s * shear / (mixed + shear**2)
    s_excitation = (vp_km_s / vs_km_s) ** 3 * eta_p / eta_s
    phase = -2j * np.pi * frequencies_hz * depth_km
    group = (
        radiated(down, down)
        + p_to_p * radiated(up, up) * np.exp(phase * 2 * eta_p)
        + s_to_p * s_excitation * radiated(up_s, across_s) * np.exp(phase * (eta_p + eta_s))
    )
    median: Floats = np.median(np.abs(group), axis=0)
    return median
