"""From regional and teleseismic stations to the event's T0 and magnitudes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean

import numpy as np

from seiscomp_mwpd.engine.ballot import Ballot
from seiscomp_mwpd.engine.far_station import CUT_S, STILL_ARRIVING_S, FarResult, raw_mwpd
from seiscomp_mwpd.methods import duration, energy, moment, mwp
from seiscomp_mwpd.methods.source_type import SourceType
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.signals.arrays import Floats
from seiscomp_mwpd.signals.averaging import Average, capped, median_average, trimmed_average
from seiscomp_mwpd.signals.rejection import Reason, Rejected
from seiscomp_mwpd.signals.series import Series, ramp
from seiscomp_mwpd.solution import Magnitude

Results = Mapping[str, FarResult]

# What each method's authors found against Global CMT, or for Me between agencies; Med's is ours.
_METHOD_ERROR = {"Mwpd": 0.11, "Mwp": 0.25, "Mhara": 0.18, "Me": 0.2, "Med": 0.3}
_SATURATION_ERROR, _SATURATION_T0_S = 0.8, (30.0, 160.0)  # Mwp sees only the first swing
_REGIONAL_ERROR = 0.15
_STACK_STATIONS = 200
_SHORTER_THAN_OTHERS, _LONGER = 0.75, 1.2


@dataclass(frozen=True)
class Rupture:
    t0_s: float
    final: bool
    weights: Floats
    regional_share: float


def second_p(results: Results, settings: Settings) -> tuple[float, float] | None:
    """When a second P follows the first at most stations, and its share of the first's power."""
    teleseismic = [r for r in results.values() if r.site.distance_deg >= settings.teleseismic_deg]
    chosen = teleseismic or list(results.values())
    envelopes = [r.envelope.values for r in chosen[:: len(chosen) // _STACK_STATIONS + 1]]
    if len(envelopes) < 3:
        return None
    lengths = sorted(map(len, envelopes))
    length = lengths[-max(len(lengths) // 3, 3)]
    rows = [values[:length] for values in envelopes if len(values) >= length]
    return duration.second_onset(Series(0.0, 1.0, np.median(rows, axis=0)))


def felt_intrusions(results: Results) -> bool:
    """Whether the envelope rises where a known later earthquake's P is due."""
    rises = []
    for result in results.values():
        for due_s in result.site.intrusions_s[:1]:
            if 5 < due_s < result.envelope.end_s - 10:
                before = result.envelope.mean(max(due_s - 20, 0), due_s - 4)
                rises.append(result.envelope.mean(due_s, due_s + 45) / max(before, 1e-6))
    return bool(rises) and float(np.median(rises)) > 1.0


def _geometric(values: list[float], weights: Floats, settings: Settings) -> float:
    return math.exp(trimmed_average(np.log(values), weights, settings.trim_fraction).value)


def settle(ballot: Ballot, results: Results, hand_over: bool) -> Rupture | None:
    """Drops the stations that have seen less of the rupture than the others, and finds T0."""
    settings = ballot.settings
    for name in list(ballot.readings):
        if blocked := results[name].blocked:
            ballot.reject(name, blocked)
    ballot.refuse_in_coda()
    if not ballot.readings:
        return None

    def seen_s(name: str) -> float:
        return math.inf if results[name].duration.finished else results[name].observed_s

    def t0_of(names: list[str]) -> float:
        return _geometric(
            [results[n].duration.t0_s for n in names], ballot.weights(names), settings
        )

    quorum = min(settings.min_stations, len(ballot.readings))
    quorum_seen_s = sorted(map(seen_s, ballot.readings))[-quorum]
    leaders = [name for name in ballot.readings if seen_s(name) >= quorum_seen_s]
    leaders_t0_s = t0_of(leaders)
    needed_s = min(leaders_t0_s, _SHORTER_THAN_OTHERS * quorum_seen_s)
    for name in list(ballot.readings):
        if seen_s(name) < needed_s and not results[name].cut_by_s:
            detail = f"it ends at P{seen_s(name):+.0f} s, within the rupture"
            ballot.reject(name, Rejected(Reason.SHORT_RECORD, detail))
    ballot.drop_outliers()
    if not ballot.readings:
        return None

    weights = _handed_over(ballot) if hand_over else ballot.weights()
    names = list(ballot.readings)
    # A station that S cut short of the others' T0 says nothing about T0.
    timing = np.array([not results[n].cut_by_s or seen_s(n) >= needed_s for n in names])
    timers = [name for name, counts in zip(names, timing) if counts] or names
    timer_weights = weights[timing] if timing.any() else weights
    t0_s = _geometric([results[name].duration.t0_s for name in timers], timer_weights, settings)
    shares = capped(weights)
    final = _has_ended([results[name] for name in names], shares, settings)
    regional = [ballot.sites[name].distance_deg < settings.teleseismic_deg for name in names]
    return Rupture(t0_s, final, weights, float(shares[regional].sum() / shares.sum()))


def _has_ended(results: list[FarResult], shares: Floats, settings: Settings) -> bool:
    """Whether the stations that saw the end outweigh those that see the rupture go on past it."""
    finished = np.array([result.duration.finished for result in results])
    # These have nothing more to wait for: they are cut by S, or their records have stopped.
    now = max(result.site.p_time + result.observed_s for result in results)
    waiting = ~finished & [
        not r.cut_by_s and r.site.p_time + r.observed_s > now - STILL_ARRIVING_S for r in results
    ]
    most = min(settings.min_stations, len(results) if waiting.any() else len(results) // 2 + 1)
    if finished.sum() < most:
        return False
    t0s_s = np.array([result.duration.t0_s for result in results])
    ended_s = _geometric(list(t0s_s[finished]), shares[finished], settings)
    longer = ~finished & (t0s_s > _LONGER * ended_s)
    # A few heavy stations with a long coda do not reopen what many have seen end.
    many = finished.sum() > max(longer.sum(), 1.5 * settings.min_stations)
    return bool(many or shares[finished].sum() > shares[longer].sum())


def _handed_over(ballot: Ballot) -> Floats:
    """Weights under which regional stations fade out as teleseismic ones come in."""
    settings = ballot.settings
    near = [n for n in ballot.readings if ballot.sites[n].distance_deg < settings.teleseismic_deg]
    fade = ramp(len(ballot.readings) - len(near), 2 * settings.min_stations, 0)
    if fade == 0:
        for name in near:
            ballot.reject(name, Rejected(Reason.REGIONAL, "teleseismic stations have taken over"))
    fading = set(near)
    faded: Floats = ballot.weights() * [fade if name in fading else 1.0 for name in ballot.readings]
    return faded


def count_mwpd(ballot: Ballot, results: Results, rupture: Rupture, kind: SourceType) -> Magnitude:
    settings = ballot.settings
    for name, reading in ballot.readings.items():
        result, site = results[name], ballot.sites[name]
        t0_s = result.duration.t0_s
        if result.cut_by_s and reading.curve is not None:
            t0_s = rupture.t0_s
            window_s = min(t0_s, site.s_delay_s - CUT_S)
            reading = replace(reading, window_s=window_s, amplitude=reading.curve.at(window_s))
        extension = max(t0_s / site.s_delay_s, 1.0)
        raw = raw_mwpd(reading.amplitude * extension, site, settings)
        unscaled = raw + kind.correction(settings)
        ballot.readings[name] = replace(
            reading,
            magnitude=unscaled + kind.scaling(raw, settings),
            extras={"raw": raw, "unscaled": unscaled},
        )
    average = partial(trimmed_average, trim=settings.trim_fraction)
    raw = average([r.extras["raw"] for r in ballot.readings.values()], rupture.weights).value
    error = math.hypot(
        _METHOD_ERROR["Mwpd"],
        kind.uncertainty(raw, settings),
        _REGIONAL_ERROR * rupture.regional_share,
    )
    magnified = 1 + (kind.scaling(raw + 0.1, settings) - kind.scaling(raw, settings)) / 0.1
    magnitude = ballot.count(average, error, rupture.final, rupture.weights, magnified)
    return replace(magnitude, details={"unscaled": raw + kind.correction(settings), "raw": raw})


def count_mwp(ballot: Ballot, rupture: Rupture) -> Magnitude:
    average = partial(trimmed_average, trim=ballot.settings.trim_fraction)
    plain = average(ballot.magnitudes(), rupture.weights).value
    if ballot.settings.mwp_whitmore:
        for name, reading in ballot.readings.items():
            ballot.readings[name] = replace(reading, magnitude=mwp.with_whitmore(reading.magnitude))
    saturation = _SATURATION_ERROR * ramp(rupture.t0_s, *_SATURATION_T0_S)
    error = math.hypot(_METHOD_ERROR["Mwp"], saturation)
    magnitude = ballot.count(average, error, rupture.final, rupture.weights)
    return replace(magnitude, details={"uncorrected": plain, "whitmore": mwp.with_whitmore(plain)})


def count_mhara(ballot: Ballot, rupture: Rupture) -> Magnitude:
    magnitude = ballot.count(median_average, _METHOD_ERROR["Mhara"], rupture.final, rupture.weights)
    durations_s = [reading.extras["duration_s"] for reading in ballot.readings.values()]
    return replace(
        magnitude, details={"duration_s": median_average(durations_s, rupture.weights).value}
    )


def _energy_average(values: Floats, weights: Floats) -> Average:
    return trimmed_average(values, weights, 0.25 if len(values) > 8 else 0.0)


def count_me(ballot: Ballot, rupture: Rupture) -> Magnitude:
    """Every station counts alike, regional ones too, as in the paper."""
    alike = np.full(len(ballot.readings), fmean(ballot.weights()))
    magnitude = ballot.count(_energy_average, _METHOD_ERROR["Me"], rupture.final, alike)
    kept = [reading for reading in ballot.readings.values() if reading.weight and reading.curve]
    times_s = np.arange(1.0, max(reading.window_s for reading in kept) + 2)
    logs = [np.log10(np.interp(times_s, r.curve.times_s, r.curve.values)) for r in kept if r.curve]
    growth = np.average(logs, axis=0, weights=[reading.weight for reading in kept])
    value = magnitude.value or 0.0
    return replace(
        magnitude,
        details={"energy_j": energy.energy_of(value)},
        curves={"cumulative": Series(1.0, 1.0, value + (growth - growth[-1]) / 1.5)},
    )


def count_med(ballot: Ballot, rupture: Rupture) -> Magnitude:
    """From a ballot of Me readings."""
    for name, reading in ballot.readings.items():
        magnitude = moment.energy_duration_magnitude(reading.amplitude, rupture.t0_s)
        ballot.readings[name] = replace(reading, magnitude=magnitude, curve=None)
    return ballot.count(_energy_average, _METHOD_ERROR["Med"], rupture.final)
