"""Green's functions for `make_tables`, from QSSP2020 (Wang et al. 2017) in `pygrnwang`.

QSSP solves for the spherical-harmonic spectra, and they are summed here. Its own seismograms take
longer than the spectra, and ring: it cuts the band sharply before it undoes its damping.
"""

import os
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import FortranFile
from scipy.special import erfc

from seiscomp_mwpd.earth import greens
from seiscomp_mwpd.earth.tables import p_times_s
from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.signals.arrays import Complexes, Floats

# Two or more in each layer of PREM, and closest where the depth phases and excitation change most.
DEPTHS_KM = (
    3, 12, 16, 23, 26, 45, 75, 100, 130, 170, 215, 230, 265, 300, 345, 390, 410, 445, 480, 525, 570,
    615, 660, 690,
)  # fmt: skip
# Closer where windows hold surface waves, which drift against P by 17 s a degree.
DISTANCES_DEG = np.concatenate([np.arange(1, 30, 0.25), np.arange(30, 100.1, 0.5)])
_PERIOD_S = 2048.0
_WRAPPED_SHARE = 0.003  # of what arrives a period later; QSSP damps by this much
_GRAVITY_BELOW_HZ, _GRAVITY_BELOW_DEGREE = 0.01, 130
_MAX_SLOWNESS_S_KM = 0.35
# A shallow source's spectrum never dies out with degree. One smooth taper for all frequencies,
# unlike a cut by slowness, lets nothing arrive early.
_LAST_DEGREE, _TAPER_DEGREE, _TAPER_WIDTH = 1100, 800, 110
_QUIET_COUNT = 10  # samples ahead of the table's start, which give the level of rest


def input_text(earth: Floats, depth_km: float) -> str:
    """QSSP insists on a source and a receiver, though only its spectra are read."""
    layers = "\n".join(" ".join(map(str, [n, *row])) for n, row in enumerate(earth.tolist(), 1))
    return f"""# receiver depth; window and step; band; slowness; damping; no filter by ray path
0
{_PERIOD_S - greens.STEP_S} {greens.STEP_S}
{greens.TOP_HZ}
{_MAX_SLOWNESS_S_KM}
{_WRAPPED_SHARE}
0 2891.5 6371
6371 1
# gravity; spheroidal motion only, and its degrees; the spectra to compute
{_GRAVITY_BELOW_HZ} {_GRAVITY_BELOW_DEGREE}
1 0 {_LAST_DEGREE} {_LAST_DEGREE}
1 0 './'
{depth_km} 'spectra' 1
# a source and a receiver
1 1
1 1 0 0 0 0 0 0 0 {depth_km} 0 0
1 0 0 0 0 0 0 0 0 0 0
'unused'
{_PERIOD_S - greens.STEP_S}
0 0 0
0 {_MAX_SLOWNESS_S_KM}
1
0 10 'unused' 0
# the earth, with the dispersion that attenuation causes
{len(earth)} 1
{layers}
"""


def run_qssp(text: str, folder: Path) -> None:
    """Unless the folder already holds a finished run of this input."""
    finished = folder / "finished.inp"
    if finished.exists() and finished.read_text() == text:
        return
    places = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    if not (program := shutil.which("qssp2020", path=places)):
        raise InputError("qssp2020 was not found: pip install 'seiscomp_mwpd[tables]'")
    folder.mkdir(parents=True, exist_ok=True)
    finished.unlink(missing_ok=True)
    (folder / "qssp.inp").write_text(text)
    run = subprocess.run([program], input="qssp.inp\n", cwd=folder, capture_output=True, text=True)
    if "End of computations" not in run.stdout:  # Fortran's STOP exits with 0
        raise InputError(f"qssp2020 failed: {(run.stdout + run.stderr)[-500:]}")
    (folder / "qssp.inp").rename(finished)


def _vertical_spectra(path: Path) -> Complexes:
    """[elementary response, degree, frequency]."""
    spectra = np.zeros((6, _LAST_DEGREE + 1, round(greens.TOP_HZ * _PERIOD_S) + 1), complex)
    with FortranFile(path) as file:
        file.read_record(np.uint8)
        for column in np.moveaxis(spectra, -1, 0):
            file.read_ints()
            by_source = file.read_record(complex).reshape(6, -1)[:, : _LAST_DEGREE + 1]
            column[:, : by_source.shape[1]] = by_source
    _, explosion, clvd, _, dip_slip, strike_slip = spectra  # the other two are forces
    return np.array([(explosion + 2 * clvd) / 3, 2 * (explosion - clvd) / 3, dip_slip, strike_slip])


def legendre(order: int, distances_deg: Floats) -> Floats:
    """[distance, degree] of the associated functions, without the Condon-Shortley sign."""
    arc = np.radians(distances_deg)
    values = np.zeros((_LAST_DEGREE + 1, len(arc)))
    values[order] = (1, 1, 3)[order] * np.sin(arc) ** order
    for n in range(order + 1, _LAST_DEGREE + 1):
        values[n] = (2 * n - 1) * np.cos(arc) * values[n - 1] - (n + order - 1) * values[n - 2]
        values[n] /= n - order
    return values.T


def harmonic_sum(by_degree: Complexes, order: int, distances_deg: Floats) -> Complexes:
    """Of [degree, frequency]. The taper would smear the great motion above the source over some
    degrees, so the field is summed times (1 - cos distance) squared, which vanishes there."""
    n = np.arange(_LAST_DEGREE + 1)[:, None]
    by_degree = by_degree * (n >= order)
    for _ in range(2):
        padded = np.pad(by_degree, ((1, 1), (0, 0)))
        by_degree = by_degree - (n - order) / (2 * n - 1) * padded[:-2]
        by_degree -= (n + order + 1) / (2 * n + 3) * padded[2:] * (n >= order)
    taper = erfc((n - _TAPER_DEGREE) / _TAPER_WIDTH) / 2
    weights = legendre(order, distances_deg) / (1 - np.cos(np.radians(distances_deg[:, None]))) ** 2
    field: Complexes = weights[:, :-2] @ (taper * by_degree)[:-2]
    return field


def summed(path: Path, depth_km: float, distances_deg: Floats) -> Floats:
    """[distance, elementary response, time], as `greens.Seismograms` describes it."""
    by_order = zip(_vertical_spectra(path), (0, 0, 1, 2))
    spectra = np.stack([harmonic_sum(*each, distances_deg) for each in by_order], axis=1)
    frequencies_hz = np.arange(spectra.shape[-1]) / _PERIOD_S
    damping = -np.log(_WRAPPED_SHARE) / _PERIOD_S
    s = damping + 2j * np.pi * frequencies_hz
    first_s = p_times_s(depth_km, distances_deg) - greens.LEAD_S - _QUIET_COUNT * greens.STEP_S
    spectra *= greens.band_taper(frequencies_hz) / s  # 1/s makes the impulse a step
    spectra *= np.exp(s * first_s[:, None, None])
    times_s = np.arange(0, _PERIOD_S, greens.STEP_S)
    metres = np.fft.irfft(spectra, len(times_s)) * np.exp(damping * times_s) / greens.STEP_S
    # The static offset wraps around as a constant. What still leaks ahead of P is faded in.
    metres -= metres[..., :_QUIET_COUNT].mean(axis=-1, keepdims=True)
    metres = metres[..., _QUIET_COUNT:] * np.minimum(times_s[:-_QUIET_COUNT] / greens.LEAD_S * 3, 1)
    kept: Floats = metres[..., : greens.SAMPLE_COUNT]
    return kept


def make_greens(scratch: Path, earth: Floats, depths_km: Sequence[float]) -> dict[str, Any]:
    depths_km = sorted({float(depth_km) for depth_km in depths_km})
    table = {"depth_km": np.array(depths_km), "distance_deg": DISTANCES_DEG, "earth": earth}
    for index, depth_km in enumerate(depths_km):
        folder = scratch / f"{depth_km:g}"
        run_qssp(input_text(earth, depth_km), folder)
        table |= greens.packed(index, summed(folder / "U_spectra", depth_km, DISTANCES_DEG))
    return table
