"""Which channels have records and can be placed, grouped by station."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from seiscomp_mwpd.engine.memo import attempt
from seiscomp_mwpd.methods.interface import Method
from seiscomp_mwpd.methods.shared.p_wave import STILL_ARRIVING_S, Recording
from seiscomp_mwpd.methods.shared.site import Site, by_station, is_vertical, place
from seiscomp_mwpd.model import Channel, Event, Record, station_of
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.signals.rejection import Reason, Rejected
from seiscomp_mwpd.signals.splice import samples_until


@dataclass(frozen=True)
class Network:
    """All by channel id."""

    settings: Settings
    records: dict[str, list[Record]]
    epochs: dict[str, list[Channel]]
    sites: dict[str, Site]
    unplaced: dict[str, Rejected]

    @cached_property
    def stations(self) -> list[list[Site]]:
        return by_station(self.sites.values())

    def recording(self, site: Site, stop_s: float = math.inf) -> Recording:
        return Recording(site, self.records[site.channel.id], self.settings, stop_s)

    @cached_property
    def ends(self) -> dict[str, float]:
        return {name: max(record.end for record in self.records[name]) for name in self.sites}

    def awaits_p(self, method: Method) -> bool:
        """Whether a station in range has records up to the present, but not yet enough of P."""
        needed_s, now = method.first_window_s(self.settings), max(self.ends.values(), default=0.0)
        return any(
            now - STILL_ARRIVING_S < end < self.sites[name].p_time + needed_s
            and attempt(method.check_site, self.sites[name], self.settings) is None
            for name, end in self.ends.items()
        )


def choose_channels(
    event: Event,
    channels: Iterable[Channel],
    records: Iterable[Record],
    settings: Settings,
    at_s: float | None = None,
) -> Network:
    until = math.inf if at_s is None else event.hypocentre.time + at_s
    recorded: dict[str, list[Record]] = defaultdict(list)
    for record in records:
        if count := samples_until(record, until):
            whole = count == len(record.counts)
            recorded[record.id].append(
                record if whole else replace(record, counts=record.counts[:count])
            )
    epochs: dict[str, list[Channel]] = {name: [] for name in recorded}
    for channel in channels:
        if channel.id in epochs:
            epochs[channel.id].append(channel)

    vertical = [name for name in recorded if is_vertical(name, epochs[name])]
    served = set(map(station_of, vertical))
    unplaced = {
        name: Rejected(Reason.NOT_VERTICAL, "the station has no vertical channel")
        for name in recorded
        if station_of(name) not in served
    }
    sites: dict[str, Site] = {}
    for name in vertical:
        if not epochs[name]:
            unplaced[name] = Rejected(Reason.NO_RESPONSE, "it is not in the inventory")
        elif isinstance(site := attempt(place, epochs[name], event, settings), Rejected):
            unplaced[name] = site
        else:
            sites[name] = site
    return Network(settings, recorded, epochs, sites, unplaced)
