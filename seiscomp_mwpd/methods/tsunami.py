"""Td and T50Ex as Early-est defines them, and one statement from all the indicators."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.signals.series import Series, trailing_mean

T50EX_BAND_HZ = (1.0, 5.0)
WINDOW_S = 55.0
TD_MAX_DISTANCE_DEG = 40.0
_TAU_C_WINDOW_S = 5.0
_LEAST_MAGNITUDE = 6.5  # below this, coda lengthens T0 and the indicators mean little

LIKELY, POSSIBLE, UNLIKELY, UNKNOWN = "likely", "possible", "unlikely", "not yet known"


def dominant_period_s(velocity_power: Series, acceleration_power: Series, until_s: float) -> float:
    """Td: the largest tau-c of the 5 s windows that end between 5 s and `until_s`."""
    count = round(_TAU_C_WINDOW_S / velocity_power.step_s)
    slow, fast = (
        trailing_mean(power.between(0, max(until_s, _TAU_C_WINDOW_S + 1)).values, count)[
            count - 1 :
        ]
        for power in (velocity_power, acceleration_power)
    )
    return 2 * math.pi * float(np.sqrt((slow / fast).max()))


def duration_exceedance(power: Series) -> float:
    """T50Ex: RMS over 45 to 55 s against 0 to 25 s; 0 where the signal is over by 25 s."""
    early = trailing_mean(power.between(-10, 25).values, round(10 / power.step_s))
    early = early[round(10 / power.step_s) :]
    if early[early.argmax() :].min() < early.max() / 9:
        return 0.0
    return math.sqrt(power.mean(45, WINDOW_S) / power.mean(0, 25))


@dataclass(frozen=True)
class Evidence:
    depth_km: float
    inland_km: float
    magnitude: float | None = None
    final: bool = False
    t0_s: float | None = None
    theta_star: float | None = None
    theta: float | None = None
    td_s: float | None = None
    t50ex: float | None = None
    strike_slip: bool = False
    stronger_event_follows: bool = False


@dataclass(frozen=True)
class Tsunami:
    statement: str
    reasons: tuple[str, ...]
    long_duration: bool | None
    tsunami_earthquake: bool | None
    td_s: float | None
    t50ex: float | None
    td_t50ex_s: float | None


def assess(evidence: Evidence, settings: Settings) -> Tsunami:
    t0_s, td_s, t50ex = evidence.t0_s, evidence.td_s, evidence.t50ex
    product_s = None if td_s is None or t50ex is None else td_s * t50ex
    is_long = is_slow = None
    if t0_s is not None and (evidence.final or t0_s >= settings.long_duration_s):
        is_long = t0_s >= settings.long_duration_s
    if evidence.theta_star is not None and evidence.final:
        is_slow = evidence.theta_star <= settings.theta_star_limit

    signs = []
    if is_long:
        signs.append(f"T0 {t0_s:.0f} s reaches {settings.long_duration_s:g} s")
    if is_long and is_slow:
        signs.append(f"Theta* {evidence.theta_star:.1f} marks a slow rupture")
    if evidence.final and evidence.theta is not None and evidence.theta <= settings.theta_limit:
        signs.append(f"Theta {evidence.theta:.1f} marks little energy for the moment")
    if product_s is not None and product_s >= settings.td_t50ex_limit_s:
        signs.append(f"Td*T50Ex {product_s:.1f} s reaches {settings.td_t50ex_limit_s:g} s")
    statement, reasons = _statement(evidence, bool(is_long), signs, settings)
    return Tsunami(statement, tuple(reasons), is_long, is_slow, td_s, t50ex, product_s)


def _statement(
    evidence: Evidence, is_long: bool, signs: list[str], settings: Settings
) -> tuple[str, list[str]]:
    magnitude = evidence.magnitude
    if evidence.depth_km > settings.tsunami_max_depth_km:
        return UNLIKELY, [f"the source is {evidence.depth_km:.0f} km deep"]
    if evidence.inland_km > settings.tsunami_max_inland_km:
        return UNLIKELY, [f"the epicentre is over {settings.tsunami_max_inland_km:g} km inland"]
    if magnitude is None:
        return UNKNOWN, ["there is no Mwpd"]
    if magnitude >= settings.tsunami_possible_magnitude:
        signs = [*signs, f"Mwpd {magnitude:.1f} is large for a shallow source by the sea"]
    if signs and magnitude >= _LEAST_MAGNITUDE:
        if not is_long or len(signs) < 2 or magnitude < settings.tsunami_likely_magnitude:
            return POSSIBLE, signs
        if evidence.strike_slip:
            return POSSIBLE, [*signs, "strike-slip faulting lifts the sea floor little"]
        return LIKELY, signs
    if evidence.stronger_event_follows:
        return UNKNOWN, ["a stronger P follows and is not part of this measurement"]
    if not evidence.final:
        return UNKNOWN, ["the rupture may still be going"]
    if signs:
        return UNLIKELY, [f"Mwpd {magnitude:.1f} is small"]
    return UNLIKELY, [f"T0 {evidence.t0_s:.0f} s is short and Mwpd {magnitude:.1f} is not large"]
