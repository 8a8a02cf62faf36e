"""Mwp (Tsuboi et al. 1995, 1999), and Whitmore et al.'s (2002) correction."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from seiscomp_mwpd.methods.interface import Context, PWaveMethod
from seiscomp_mwpd.methods.moment import magnitude_of
from seiscomp_mwpd.methods.mwpd.formulas import MwpdSettings
from seiscomp_mwpd.methods.shared import gates
from seiscomp_mwpd.methods.shared.p_wave import Recording
from seiscomp_mwpd.methods.shared.site import Site
from seiscomp_mwpd.methods.shared.station_magnitudes import Measurement, StationMagnitudes, amended
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.settings.options import Group, option
from seiscomp_mwpd.signals.averaging import trimmed_average
from seiscomp_mwpd.signals.series import Series, ramp
from seiscomp_mwpd.solution import Reading

_DENSITY_KG_M3, _P_SPEED_M_S = 3400.0, 7900.0
_RADIATION_CORRECTION = 0.2
# A swing smaller than this share of the largest is noise or nucleation, not "the first peak".
_LEAST_SWING = 0.1
_SATURATION_ERROR, _SATURATION_T0_S = 0.8, (30.0, 160.0)  # Mwp sees only the first swing


# fmt: off
@dataclass(frozen=True)
class MwpSettings(Group):
    window_s: float = option(
        "mwp.window", 120.0, "Longest window after P for Mwp.", "s", (20, 240))
    whitmore: bool = option(
        "mwp.whitmore", False, "Give Mwp with Whitmore's correction as its value.")
# fmt: on


def first_swing_m_s(displacement_m: Series) -> tuple[float, float]:
    """The larger of the integral's first peak and first peak-to-peak, and when it is known."""
    integral = np.concatenate([[0], np.cumsum(displacement_m.values)]) * displacement_m.step_s
    least = _LEAST_SWING * np.ptp(integral)
    sign = np.sign(integral[np.argmax(np.abs(integral) >= least)])
    swings, at = [], 0
    for direction in (sign, -sign):
        rest = direction * (integral[at:] - integral[at])
        turned = (np.maximum.accumulate(rest) - rest >= least) & (np.maximum.accumulate(rest) > 0)
        rest = rest[: int(turned.argmax()) if turned.any() else None]
        swings.append(float(rest.max(initial=0)))
        at += int(rest.argmax()) if len(rest) else 0
    return max(swings), displacement_m.time_s(at)


def mwp(swing_m_s: float, distance_km: float) -> float:
    moment_nm = 4 * math.pi * _DENSITY_KG_M3 * _P_SPEED_M_S**3 * distance_km * 1e3 * swing_m_s
    return magnitude_of(moment_nm) + _RADIATION_CORRECTION


def with_whitmore(magnitude: float) -> float:
    return (magnitude - 1.03) / 0.843


class Mwp(PWaveMethod):
    name = "Mwp"
    type_name = "Mp_tsuboi"  # scmag has an Mwp of its own, and scevent takes any Mw* for Mw
    colour = "#e69f00"
    settings = MwpSettings
    error = 0.25  # as its authors found against Global CMT
    amplitude_unit = (1e9, "nm*s")
    remarks = (("whitmore", "{:.2f} with Whitmore's correction"),)

    def check_site(self, site: Site, settings: Settings) -> None:
        limits = settings.of(MwpdSettings)
        gates.check_distance(site, limits.min_distance_deg, limits.max_distance_deg)

    def read(self, recording: Recording) -> Reading:
        wave = recording.p_wave
        window_s = min(wave.settings.of(MwpSettings).window_s, wave.duration.t20_s, wave.last_s)
        swing_m_s, known_s = first_swing_m_s(wave.displacement_m.between(-2, window_s))
        snr = gates.check_displacement(wave.displacement_m, max(known_s, 3.0), wave.least_snr)
        return Reading(mwp(swing_m_s, wave.site.distance_km), known_s, swing_m_s, snr)

    def combine(self, stations: StationMagnitudes, context: Context) -> Measurement:
        assert stations.rupture
        error = math.hypot(
            self.error, _SATURATION_ERROR * ramp(stations.rupture.t0_s, *_SATURATION_T0_S)
        )
        average = partial(trimmed_average, trim=context.settings.trim_fraction)
        plain = average(stations.magnitudes(), stations.weights()).value
        if context.settings.of(MwpSettings).whitmore:
            stations = stations.revised(
                lambda _, r: replace(r, magnitude=with_whitmore(r.magnitude))
            )
        details = {"uncorrected": plain, "whitmore": with_whitmore(plain)}
        return amended(stations.averaged(average, error), details=details)


METHOD = Mwp()
