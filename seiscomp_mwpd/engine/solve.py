"""The solution of one event from the samples at hand. It reads no clock and does no I/O."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from seiscomp_mwpd.earth.tectonics import inland_km
from seiscomp_mwpd.engine import far_network, far_station, near
from seiscomp_mwpd.engine.ballot import Ballot
from seiscomp_mwpd.engine.far_network import Results, Rupture
from seiscomp_mwpd.engine.survey import Memo, Survey, attempt
from seiscomp_mwpd.methods import energy, moment, tsunami
from seiscomp_mwpd.methods.shared.site import Site, locate, table_depth_km
from seiscomp_mwpd.methods.source_type import SourceType, judged_type, named_type
from seiscomp_mwpd.model import Channel, Event, Hypocentre, Record
from seiscomp_mwpd.settings.measurement import METHODS, Settings
from seiscomp_mwpd.signals.averaging import median_average
from seiscomp_mwpd.signals.rejection import Reason, Rejected
from seiscomp_mwpd.solution import Magnitude, Solution, Station

_WIDE_GAP_DEG = 270.0
_CLOSE_SECOND_P_S = 120.0
_HIGHEST_THETA_STAR = -3.7  # above every interplate event of Lomax & Michelini's table 1


def solve(
    event: Event,
    channels: Iterable[Channel],
    records: Iterable[Record],
    settings: Settings,
    methods: Sequence[str] = METHODS,
    at_s: float | None = None,
    memo: Memo | None = None,
) -> Solution:
    """`at_s` leaves out the samples from later than that after the origin time."""
    event.hypocentre.check()
    until = math.inf if at_s is None else event.hypocentre.time + at_s
    survey = Survey(event, channels, records, settings, until, memo)
    return _Solver(event.hypocentre, survey, [m for m in METHODS if m in methods]).solution()


class _Solver:
    def __init__(self, hypocentre: Hypocentre, survey: Survey, methods: list[str]) -> None:
        self.hypocentre, self.survey, self.settings = hypocentre, survey, survey.settings
        self.methods = methods
        self.warnings: list[str] = []
        self.ballots: dict[str, Ballot] = {}
        self.magnitudes: dict[str, Magnitude] = {}
        self.results: Results = {}
        self.rupture: Rupture | None = None
        self.kind: SourceType | None = None
        self.stronger_event_follows = False

    def solution(self) -> Solution:
        depth_km = attempt(table_depth_km, self.hypocentre, self.settings)
        if isinstance(depth_km, Rejected):
            self.warnings.append(str(depth_km))
            for method in self.methods:
                self.ballots[method] = Ballot(self.settings, rejected=self.survey.unplaced)
                self.magnitudes[method] = Magnitude(reason=str(depth_km))
            evidence = tsunami.Evidence(0.0, 0.0)
        else:
            if self.hypocentre.depth_km is None:
                self.warnings.append(f"the origin has no depth; {depth_km:g} km is assumed")
            self._count_far(depth_km)
            if "Mpd" in self.methods:
                self._count_near()
            evidence = self._evidence(depth_km)

        solution = Solution(
            self.hypocentre,
            {method: self.magnitudes[method] for method in self.methods},
            (),
            tsunami.assess(evidence, self.settings),
            self.rupture.t0_s if self.rupture else None,
            self.kind.name if self.kind else None,
            self.kind.rule if self.kind else None,
            evidence.theta_star,
            evidence.theta,
        )
        leading = solution.leading or self.methods[0]
        self._warn_of_quality(leading, evidence)
        return replace(solution, stations=self._stations(leading), warnings=tuple(self.warnings))

    def _measure_far(self, methods: tuple[str, ...]) -> None:
        self.results, self.ballots = self.survey.far(methods)
        second = far_network.second_p(self.results, self.settings)
        known = far_network.felt_intrusions(self.results)
        if second is None and not known:
            return
        second_s = math.inf
        if second:
            second_s, strength = second
            self.stronger_event_follows = strength > 1 and second_s < _CLOSE_SECOND_P_S
            self.warnings.append(
                f"overlapping event: a second P, with {strength:.1f} times the power, follows "
                f"some {second_s:.0f} s after the first and is left out"
            )
        if known:
            self.warnings.append("overlapping event: windows end at a later earthquake's P")

        def stop_s(site: Site) -> float:
            due_s = site.intrusions_s[0] - 2 if known and site.intrusions_s else math.inf
            return min(second_s, due_s)

        self.results, self.ballots = self.survey.far(methods, stop_s)

    def _count_far(self, depth_km: float) -> None:
        methods = far_station.far_methods_for(self.methods)
        if not methods:
            return
        self._measure_far(methods)
        for method in methods:
            ballot = self.ballots[method]
            rupture = far_network.settle(ballot, self.results, hand_over=method != "Me")
            limits = partial(far_station.check_limits, method, settings=self.settings)
            awaited = self.survey.awaited(limits, self.settings.min_window_s)
            if rupture and rupture.regional_share > 0.5 and awaited:
                rupture = replace(rupture, final=False)
            few = len(ballot.readings) < self.settings.min_stations
            if rupture is None:
                self.magnitudes[method] = ballot.declined()
            elif few and (awaited or not rupture.final):
                self.magnitudes[method] = ballot.declined(self._too_few(ballot))
            else:
                self.rupture = self.rupture or rupture
                self._count(method, ballot, rupture, depth_km)
        if "Me" in methods and "Med" not in self.magnitudes:
            self.magnitudes["Med"], self.ballots["Med"] = self.magnitudes["Me"], self.ballots["Me"]

    def _too_few(self, ballot: Ballot) -> str:
        return f"too few stations so far: {len(ballot.readings)} of {self.settings.min_stations}"

    def _count(self, method: str, ballot: Ballot, rupture: Rupture, depth_km: float) -> None:
        if method == "Mwpd":
            self.kind = source_type_of(self.hypocentre, depth_km, rupture.t0_s, self.settings)
            self.magnitudes[method] = far_network.count_mwpd(
                ballot, self.results, rupture, self.kind
            )
        elif method == "Mwp":
            self.magnitudes[method] = far_network.count_mwp(ballot, rupture)
        elif method == "Mhara":
            self.magnitudes[method] = far_network.count_mhara(ballot, rupture)
        else:
            self.ballots["Med"] = replace(ballot, readings=dict(ballot.readings))
            self.magnitudes["Med"] = far_network.count_med(
                self.ballots["Med"], self.rupture or rupture
            )
            self.magnitudes["Me"] = far_network.count_me(ballot, rupture)

    def _count_near(self) -> None:
        ballot = self.ballots["Mpd"] = self.survey.near()
        limits = partial(near.check_limits, settings=self.settings)
        if 0 < len(ballot.readings) < self.settings.min_stations and self.survey.awaited(limits, 1):
            self.magnitudes["Mpd"] = ballot.declined(self._too_few(ballot))
            return
        magnitude = self.magnitudes["Mpd"] = near.count_mpd(ballot)
        if magnitude.details.get("lower_bound"):
            self.warnings.append("Mpd has no plateau yet: its magnitude and sizes are lower bounds")

    def _evidence(self, depth_km: float) -> tsunami.Evidence:
        place = self.hypocentre
        evidence = tsunami.Evidence(depth_km, inland_km(place.latitude, place.longitude))
        mwpd, me = (self.magnitudes.get(method, Magnitude()) for method in ("Mwpd", "Me"))
        if mwpd.value is None or self.rupture is None or self.kind is None:
            return evidence
        ballot, moment_nm = self.ballots["Mwpd"], moment.moment_of(mwpd.value)

        def median_of(quantity: str) -> float | None:
            # Td comes from within 40 degrees, so regional stations keep their say in it.
            names = [*ballot.readings]
            names += [
                name for name, why in ballot.rejected.items() if why.reason is Reason.REGIONAL
            ]
            names = [name for name in names if getattr(self.results[name], quantity) is not None]
            if len(names) < min(3, len(ballot.readings)):
                return None
            values = [getattr(self.results[name], quantity) for name in names]
            return median_average(values, ballot.weights(names)).value

        return replace(
            evidence,
            magnitude=mwpd.value,
            final=mwpd.final,
            t0_s=self.rupture.t0_s,
            theta_star=moment.theta_star(moment_nm, self.rupture.t0_s),
            theta=me.value and float(np.log10(energy.energy_of(me.value) / moment_nm)),
            td_s=median_of("td_s"),
            t50ex=median_of("t50ex"),
            strike_slip=self.kind.certain and self.kind.strike_slip > 0.5,
            stronger_event_follows=self.stronger_event_follows,
        )

    def _warn_of_quality(self, leading: str, evidence: tsunami.Evidence) -> None:
        magnitude, ballot = self.magnitudes[leading], self.ballots[leading]
        if magnitude.value is None:
            return
        count = magnitude.station_count
        if count < self.settings.min_stations:
            stations = "a one-station result" if count == 1 else f"from only {count} stations"
            self.warnings.append(f"{leading} is {stations}")
        elif (magnitude.azimuthal_gap_deg or 0) > _WIDE_GAP_DEG:
            self.warnings.append(f"the azimuthal gap is {magnitude.azimuthal_gap_deg:.0f} degrees")
        if self.rupture and not self.rupture.final:
            self.warnings.append(
                "the rupture's end is not seen yet: values and T0 are lower bounds"
            )
        too_large = evidence.theta_star is not None and evidence.theta_star > _HIGHEST_THETA_STAR
        if too_large and evidence.final and self.kind and self.kind.interplate > 0.5:
            self.warnings.append("the moment is too large for this T0: Mwpd may read high")
        if self.rupture and self.rupture.regional_share > 0.5:
            self.warnings.append("mostly regional stations: crustal coda may lengthen T0")
        used = [self.results[name] for name in ballot.readings if name in self.results]
        if assumed := sum(result.assumed_response for result in used):
            self.warnings.append(
                f"{assumed} of {count} channels have only a sensitivity; a "
                f"{self.settings.assumed_sensor_period_s:g} s sensor is assumed"
            )
        self.warnings += [f"{r.site.channel.id}: {r.warning}" for r in used if r.warning]

    def _stations(self, leading: str) -> tuple[Station, ...]:
        stations = []
        ballots = {method: self.ballots[method] for method in self.methods}
        for name in sorted({*self.survey.sites, *self.survey.unplaced}):
            site, result = self.survey.sites.get(name), self.results.get(name)
            position: tuple[float | None, float | None] = (None, None)
            if site:
                position = site.distance_deg, site.azimuth_deg
            elif self.survey.epochs[name]:
                located = attempt(locate, self.hypocentre, self.survey.epochs[name][0])
                position = position if isinstance(located, Rejected) else located
            reasons = {m: str(b.rejected[name]) for m, b in ballots.items() if name in b.rejected}
            readings = {
                method: ballot.readings[name]
                for method, ballot in ballots.items()
                if name in ballot.readings and self.magnitudes[method].value is not None
            }
            t0_s = result.duration.t0_s if result and readings else None
            stations.append(
                Station(
                    name,
                    *position,
                    site.p_time if site else None,
                    reasons.get(leading),
                    t0_s,
                    readings,
                    reasons,
                )
            )
        return tuple(stations)


def source_type_of(
    place: Hypocentre, depth_km: float, t0_s: float, settings: Settings
) -> SourceType:
    if settings.source_type != "auto":
        return named_type(settings.source_type, depth_km)
    return judged_type(t0_s, place.latitude, place.longitude, depth_km, place.mechanism)
