"""Td and T50Ex as Early-est defines them, and one statement from all the indicators."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seiscomp_mwpd.earth.tectonics import inland_km
from seiscomp_mwpd.methods import me, moment
from seiscomp_mwpd.methods.interface import Context
from seiscomp_mwpd.methods.mwpd.source_type import judged_type
from seiscomp_mwpd.methods.shared.p_wave import TYPICAL_SENSOR_S, PWave
from seiscomp_mwpd.methods.shared.station_magnitudes import StationMagnitudes
from seiscomp_mwpd.settings.options import Group, option
from seiscomp_mwpd.signals.averaging import median_average
from seiscomp_mwpd.signals.rejection import Reason
from seiscomp_mwpd.signals.series import Series, trailing_mean
from seiscomp_mwpd.solution import BEST, Magnitude, Tsunami

T50EX_BAND_HZ = (1.0, 5.0)
WINDOW_S = 55.0
TD_MAX_DISTANCE_DEG = 40.0
_TAU_C_WINDOW_S = 5.0
# Over the usual centroid delay (Duputel et al. 2013). In Global CMT, Nicaragua 1992 and Java 1994
# and 2006 reach it, and one in twenty of the other shallow thrusts from Mw 7.3.
_SLOW_DELAY = 1.8
_ROUGH_AGREEMENT = 0.8  # enough to tell a thrust from a strike-slip fault
_LEAST_SLOW_DELAY_S = 20.0  # a shorter delay may be an error of the origin time
_LEAST_MAGNITUDE = 6.5  # below this, coda lengthens T0 and the indicators mean little

LIKELY, POSSIBLE, UNLIKELY, UNKNOWN = "likely", "possible", "unlikely", "not yet known"


# fmt: off
@dataclass(frozen=True)
class TsunamiSettings(Group):
    long_duration_s: float = option(
        "tsunami.longDuration", 50.0, "T0 from which a rupture counts as long.", "s", (10, 300))
    theta_star_limit: float = option(
        "tsunami.thetaStar", -5.7, "Theta* at or below which a rupture counts as slow.",
        limits=(-8, -4))
    theta_limit: float = option(
        "tsunami.theta", -5.7, "Theta = log10(Es/M0) at or below which a rupture counts as slow.",
        limits=(-8, -4))
    td_t50ex_limit_s: float = option(
        "tsunami.tdT50Ex", 8.0, "Critical value of Td times T50Ex.", "s", (1, 100))
    max_depth_km: float = option(
        "tsunami.maxDepth", 100.0, "A deeper source is not called tsunamigenic.", "km", (30, 800))
    max_inland_km: float = option(
        "tsunami.maxInland", 150.0, "An epicentre farther inland is not called tsunamigenic.",
        "km", (0, 290))
    possible_magnitude: float = option(
        "tsunami.possibleMagnitude", 7.1, "A shallow source by the sea whose Mw may reach this, "
        "within its uncertainty, is at least 'possible', however short its rupture.",
        limits=(6, 10))
    likely_magnitude: float = option(
        "tsunami.likelyMagnitude", 7.0, "Below this Mw the statement is at most 'possible'.",
        limits=(5, 10))
# fmt: on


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


class Indicators(NamedTuple):
    td_s: float | None = None
    t50ex: float | None = None


def station_indicators(wave: PWave) -> Indicators:
    if min(wave.envelope.end_s, wave.site.s_delay_s) < WINDOW_S or not wave.motion.reaches(
        T50EX_BAND_HZ[1]
    ):
        return Indicators()
    t50ex = duration_exceedance(wave.motion.band_power(*T50EX_BAND_HZ))
    if wave.site.distance_deg > TD_MAX_DISTANCE_DEG:
        return Indicators(None, t50ex)
    powers = wave.motion.velocity_and_acceleration_power(TYPICAL_SENSOR_S)
    return Indicators(dominant_period_s(*powers, min(wave.duration.t0_s, WINDOW_S)), t50ex)


def _network_indicator(values: Mapping[str, float | None], mwpd: StationMagnitudes) -> float | None:
    # Td comes from within 40 degrees, so regional stations keep their say in it.
    regional = [name for name, why in mwpd.rejected.items() if why.reason is Reason.REGIONAL]
    known = {n: value for n in [*mwpd.readings, *regional] if (value := values[n]) is not None}
    if len(known) < min(3, len(mwpd.readings)):
        return None
    return median_average(list(known.values()), mwpd.coverage(known)).value


@dataclass(frozen=True)
class Evidence:
    depth_km: float
    inland_km: float
    magnitude: float | None = None
    uncertainty: float = 0.0
    final: bool = False  # the rupture's end has been seen
    t0_s: float | None = None
    theta_star: float | None = None
    theta: float | None = None
    td_s: float | None = None
    t50ex: float | None = None
    strike_slip: bool = False
    may_be_slow: bool = True
    delay_ratio: float = 0.0  # of the centroid, over the usual; only where T0 is not yet sound
    doubt: str | None = None  # why the magnitude may be far too low
    stronger_event_follows: bool = False


def _with_fit(evidence: Evidence, context: Context) -> Evidence:
    fit, place, rupture = context.earlier.get("Mww"), context.hypocentre, context.rupture
    magnitude = evidence.magnitude
    if not (fit and (tensor := fit.magnitude.fit) and magnitude):
        return evidence
    if tensor.agreement < _ROUGH_AGREEMENT:
        return evidence
    plane = place.mechanism or tensor.nodal_planes[0]
    kind = judged_type(0.0, place.latitude, place.longitude, context.depth_km, plane)
    evidence = replace(evidence, strike_slip=kind.strike_slip > 0.5, may_be_slow=kind.may_be_slow)
    if rupture and rupture.final and rupture.regional_share <= 0.5:
        return evidence
    # S hides the end of a long rupture at regional stations; the centroid delay still shows it.
    ratio = tensor.delay_s / float(moment.usual_half_duration_s(magnitude))
    return replace(evidence, delay_ratio=ratio if tensor.delay_s >= _LEAST_SLOW_DELAY_S else 0.0)


def gather_evidence(
    context: Context, indicators: Mapping[str, Indicators], stronger_event_follows: bool
) -> Evidence:
    """`context.earlier` holds the measurements of all methods."""
    place, measured = context.hypocentre, context.earlier
    evidence = Evidence(context.depth_km, inland_km(place.latitude, place.longitude))
    best = measured[BEST].magnitude if BEST in measured else Magnitude()
    if best.value is None:
        return evidence
    evidence = replace(
        evidence,
        magnitude=best.value,
        uncertainty=best.uncertainty or 0.0,
        final=context.rupture.final if context.rupture else best.final,
        stronger_event_follows=stronger_event_follows,
    )
    evidence = _with_fit(evidence, context)
    mwpd, stations = measured.get("Mwpd", (Magnitude(), None))
    if mwpd.value is None or mwpd.source is None or stations is None or context.rupture is None:
        return evidence
    given = context.settings.source_type != "auto"
    moment_nm = moment.moment_of(mwpd.value)
    energies = (measured[name] for name in ("Me", "Med") if name in measured)
    energy_j = next(
        (me.network_energy_j(it.stations) for it in energies if it.magnitude.value), None
    )
    return replace(
        evidence,
        t0_s=context.rupture.t0_s,
        theta_star=moment.theta_star(moment_nm, context.rupture.t0_s),
        theta=energy_j and math.log10(energy_j / moment_nm),
        td_s=_network_indicator({n: each.td_s for n, each in indicators.items()}, stations),
        t50ex=_network_indicator({n: each.t50ex for n, each in indicators.items()}, stations),
        strike_slip=mwpd.source.strike_slip,
        may_be_slow=mwpd.source.may_be_slow and (evidence.may_be_slow or given),
    )


def assess(evidence: Evidence, settings: TsunamiSettings) -> Tsunami:
    t0_s, td_s, t50ex = evidence.t0_s, evidence.td_s, evidence.t50ex
    product_s = None if td_s is None or t50ex is None else td_s * t50ex
    is_long = is_slow = None
    if t0_s is not None and (evidence.final or t0_s >= settings.long_duration_s):
        is_long = t0_s >= settings.long_duration_s
    if evidence.theta_star is not None and evidence.final:
        is_slow = evidence.theta_star <= settings.theta_star_limit and evidence.may_be_slow

    signs = []
    if is_long:
        signs.append(f"T0 {t0_s:.0f} s reaches {settings.long_duration_s:g} s")
    if is_long and is_slow:
        signs.append(f"Theta* {evidence.theta_star:.1f} marks a slow rupture")
    elif evidence.delay_ratio >= _SLOW_DELAY and evidence.may_be_slow:
        is_long = is_slow = True
        signs.append(f"the rupture is slow: {evidence.delay_ratio:.1f} times as long as usual")
    if evidence.final and evidence.theta is not None and evidence.theta <= settings.theta_limit:
        signs.append(f"Theta {evidence.theta:.1f} marks little energy for the moment")
    if product_s is not None and product_s >= settings.td_t50ex_limit_s:
        signs.append(f"Td*T50Ex {product_s:.1f} s reaches {settings.td_t50ex_limit_s:g} s")
    statement, reasons = _statement(evidence, bool(is_long), signs, settings)
    return Tsunami(statement, tuple(reasons), is_long, is_slow, td_s, t50ex, product_s)


def _statement(
    evidence: Evidence, is_long: bool, signs: list[str], settings: TsunamiSettings
) -> tuple[str, list[str]]:
    magnitude = evidence.magnitude
    if evidence.depth_km > settings.max_depth_km:
        return UNLIKELY, [f"the source is {evidence.depth_km:.0f} km deep"]
    if evidence.inland_km > settings.max_inland_km:
        return UNLIKELY, [f"the epicentre is over {settings.max_inland_km:g} km inland"]
    if magnitude is None:
        return UNKNOWN, ["there is no Mw"]
    if round(magnitude + evidence.uncertainty, 2) >= settings.possible_magnitude:
        signs = [*signs, f"Mw {magnitude:.1f} is large enough for a shallow source by the sea"]
    if signs and magnitude >= _LEAST_MAGNITUDE:
        if not is_long or len(signs) < 2 or magnitude < settings.likely_magnitude:
            return POSSIBLE, signs
        if evidence.strike_slip:
            return POSSIBLE, [*signs, "strike-slip faulting lifts the sea floor little"]
        return LIKELY, signs
    if evidence.stronger_event_follows:
        return UNKNOWN, ["a stronger P follows and is not part of this measurement"]
    if evidence.doubt:
        return UNKNOWN, [evidence.doubt]
    if not evidence.final:
        return UNKNOWN, ["the rupture may still be going"]
    if signs or evidence.t0_s is None:
        return UNLIKELY, [f"Mw {magnitude:.1f} is small"]
    return UNLIKELY, [f"T0 {evidence.t0_s:.0f} s is short and Mw {magnitude:.1f} is not large"]
