"""Measures each station on its best channel, so that one bad channel never stops the others."""

from __future__ import annotations

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from seiscomp_mwpd.engine import far_station, near
from seiscomp_mwpd.engine.ballot import Ballot
from seiscomp_mwpd.engine.far_station import STILL_ARRIVING_S, FarResult
from seiscomp_mwpd.methods.shared.site import Site, by_station, is_vertical, place
from seiscomp_mwpd.model import Channel, Event, Record, station_of
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.signals.rejection import Reason, Rejected
from seiscomp_mwpd.signals.splice import samples_until
from seiscomp_mwpd.solution import Reading

T = TypeVar("T")
# Outcomes by channel, with what they depended on. It serves one event whose records only grow.
Memo = dict[tuple[Any, ...], tuple[Any, ...]]
_LOG = logging.getLogger(__name__)


def attempt(work: Callable[..., T], *arguments: Any) -> T | Rejected:
    try:
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            return work(*arguments)
    except Rejected as rejected:
        return rejected.with_traceback(None)
    except Exception as error:
        _LOG.debug("a channel could not be processed", exc_info=True)
        return Rejected(Reason.FAULT, f"{type(error).__name__}: {error}")


class Survey:
    def __init__(
        self,
        event: Event,
        channels: Iterable[Channel],
        records: Iterable[Record],
        settings: Settings,
        until: float = math.inf,
        memo: Memo | None = None,
    ) -> None:
        self.settings, self._memo = settings, memo
        self.records: dict[str, list[Record]] = defaultdict(list)
        for record in records:
            if count := samples_until(record, until):
                whole = count == len(record.counts)
                self.records[record.id].append(
                    record if whole else replace(record, counts=record.counts[:count])
                )
        self.epochs: dict[str, list[Channel]] = defaultdict(list)
        for channel in channels:
            if channel.id in self.records:
                self.epochs[channel.id].append(channel)

        vertical = [name for name in self.records if is_vertical(name, self.epochs[name])]
        served = set(map(station_of, vertical))
        self.unplaced = {
            name: Rejected(Reason.NOT_VERTICAL, "the station has no vertical channel")
            for name in self.records
            if station_of(name) not in served
        }
        self.sites: dict[str, Site] = {}
        for name in vertical:
            if not self.epochs[name]:
                self.unplaced[name] = Rejected(Reason.NO_RESPONSE, "it is not in the inventory")
            elif isinstance(site := attempt(place, self.epochs[name], event, settings), Rejected):
                self.unplaced[name] = site
            else:
                self.sites[name] = site
        self.stations = by_station(self.sites.values())

    def awaited(self, check_limits: Callable[[Site], None], window_s: float) -> list[Site]:
        """Stations in range whose records run up to the present, but not yet past P."""
        ends = {name: max(r.end for r in self.records[name]) for name in self.sites}
        now = max(ends.values(), default=0.0)
        return [
            site
            for name, site in self.sites.items()
            if now - STILL_ARRIVING_S < ends[name] < site.p_time + window_s
            and attempt(check_limits, site) is None
        ]

    def _remembered(
        self, work: Callable[..., T], site: Site, longest_s: float, *options: Any
    ) -> T | Rejected:
        name = site.channel.id
        records = self.records[name]
        if self._memo is None:
            return attempt(work, site, records, self.settings, *options)

        def depends_on(until_s: float) -> tuple[Any, ...]:
            counts = ((r.start, samples_until(r, site.p_time + until_s)) for r in records)
            return site, self.settings, [entry for entry in counts if entry[1]]

        key = (work, name, *options[:1], options[1:] == (math.inf,))
        if key in self._memo:
            until_s, inputs, old_options, outcome = self._memo[key]
            if old_options == options and inputs == depends_on(until_s):
                return outcome  # type: ignore[no-any-return]
        outcome = attempt(work, site, records, self.settings, *options)
        until_s = getattr(outcome, "read_until_s", longest_s)
        self._memo[key] = (until_s, depends_on(until_s), options, outcome)
        return outcome

    def far(
        self, methods: tuple[str, ...], stop_s: Callable[[Site], float] = lambda site: math.inf
    ) -> tuple[dict[str, FarResult], dict[str, Ballot]]:
        results: dict[str, FarResult] = {}
        ballots = {
            method: Ballot(self.settings, rejected=dict(self.unplaced)) for method in methods
        }
        for sites in self.stations:
            tried: list[tuple[Site, dict[str, Reading | Rejected]]] = []
            for site in sites:
                limits = {
                    m: attempt(far_station.check_limits, m, site, self.settings) for m in methods
                }
                outcomes: dict[str, Reading | Rejected] = {
                    m: why for m, why in limits.items() if why
                }
                wanted = tuple(method for method in methods if method not in outcomes)
                tried.append((site, outcomes))
                if not wanted:
                    continue
                longest_s = far_station.last_needed_s(site, self.settings)
                result = self._remembered(
                    far_station.measure_far, site, longest_s, wanted, stop_s(site)
                )
                if isinstance(result, Rejected):
                    outcomes |= dict.fromkeys(wanted, result)
                    continue
                results[site.channel.id] = result
                outcomes |= result.readings
                complete = result.duration.finished or result.cut_by_s
                if complete and isinstance(outcomes[wanted[0]], Reading):
                    break
            # Of unfinished channels, one that is not blocked and has seen the most comes first.
            tried.sort(key=lambda entry: _progress(results.get(entry[0].channel.id)), reverse=True)
            for method, ballot in ballots.items():
                _cast(ballot, sites, [(site, outcomes[method]) for site, outcomes in tried])
        return results, ballots

    def near(self) -> Ballot:
        ballot = Ballot(self.settings, rejected=dict(self.unplaced))
        for sites in self.stations:
            tried = []
            for site in sites:
                outcome = self._remembered(near.measure_near, site, near.last_needed_s(site))
                tried.append((site, outcome))
                if isinstance(outcome, Reading):
                    break
            _cast(ballot, sites, tried)
        return ballot


def _progress(result: FarResult | None) -> float:
    if result is None or result.blocked:
        return 0.0
    return math.inf if result.duration.finished else result.observed_s // STILL_ARRIVING_S + 1


def _cast(
    ballot: Ballot, sites: Sequence[Site], tried: Sequence[tuple[Site, Reading | Rejected]]
) -> None:
    """One vote for the station: its first reading."""
    voter = next((site for site, outcome in tried if isinstance(outcome, Reading)), tried[0][0])
    duplicate = Rejected(Reason.DUPLICATE, f"{voter.channel.id} stands for this station")
    outcomes = {site.channel.id: outcome for site, outcome in tried}
    for site in sites:
        outcome = outcomes.get(site.channel.id, duplicate)
        ballot.add(site, outcome if site is voter or isinstance(outcome, Rejected) else duplicate)
