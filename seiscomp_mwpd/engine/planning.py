"""Which stations to ask for, and for what time, before any record is at hand."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from seiscomp_mwpd.earth.geometry import KM_PER_DEGREE
from seiscomp_mwpd.earth.tectonics import unit_vectors
from seiscomp_mwpd.engine.memo import attempt
from seiscomp_mwpd.methods import METHODS
from seiscomp_mwpd.methods.interface import Method
from seiscomp_mwpd.methods.shared.site import Site, by_station, is_vertical, place
from seiscomp_mwpd.model import Channel, Event, Hypocentre
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.signals.instrument import instrument_of

_TOO_SLOW_BANDS = "LVURPTQ"
_RELOCATION_MARGIN_S = 30.0
_SLOWEST_P_S_DEG, _LONGEST_P_S = 14.0, 850.0
_RUPTURE_KM_S, _LOCATION_ERROR_KM, _LONGEST_RUPTURE_S = 3.5, 150.0, 600.0


@dataclass(frozen=True)
class Window:
    channel_id: str
    start: float
    end: float


def needs_new_plan(planned: Hypocentre, moved: Hypocentre) -> bool:
    """Whether P may have left the windows. Within their margin, the same stations are kept."""
    depths_km = [place.depth_km or 0.0 for place in (planned, moved)]
    shift_s = abs(planned.time - moved.time) + _SLOWEST_P_S_DEG * planned.degrees_from(moved)
    return shift_s + abs(depths_km[0] - depths_km[1]) / 8 > _RELOCATION_MARGIN_S


def may_intrude(ours: Hypocentre, other: Hypocentre) -> bool:
    """A locator often makes extra events of one great rupture; those within its reach are ours."""
    later_s = other.time - ours.time
    if other == ours or not -_LONGEST_P_S < later_s < 2 * _LONGEST_P_S:
        return False
    reach_km = _RUPTURE_KM_S * later_s + _LOCATION_ERROR_KM
    return later_s > _LONGEST_RUPTURE_S or ours.degrees_from(other) * KM_PER_DEGREE > reach_km


def well_spread(sites: Sequence[Site], count: int, teleseismic_deg: float) -> list[Site]:
    """The first to record P, for speed; then always the one farthest from those chosen."""
    ordered = sorted(sites, key=lambda site: (site.distance_deg, site.channel.id))
    if len(ordered) <= count:
        return ordered
    points = unit_vectors(
        [s.channel.latitude for s in ordered], [s.channel.longitude for s in ordered]
    )
    first_far = sum(site.distance_deg < teleseismic_deg for site in ordered)
    early = count // 10 + 1
    seeds = sorted({*range(early), *range(first_far, min(first_far + early, len(ordered)))})
    closeness = np.full(len(ordered), -1.0)
    chosen: list[int] = []
    while len(chosen) < count:
        index = seeds[len(chosen)] if len(chosen) < len(seeds) else int(closeness.argmin())
        chosen.append(index)
        closeness = np.maximum(closeness, points @ points[index])
        closeness[index] = np.inf
    return [ordered[index] for index in sorted(chosen)]


def _check_usable(method: Method, site: Site, settings: Settings) -> None:
    method.check_site(site, settings)
    method.check_sensor(
        instrument_of(site.channel, settings.assumed_sensor_period_s), site, settings
    )


def plan_windows(
    event: Event,
    channels: Iterable[Channel],
    settings: Settings,
    methods: Collection[str],
    max_stations: int,
) -> list[Window]:
    epochs: dict[str, list[Channel]] = defaultdict(list)
    for channel in channels:
        if channel.id.rsplit(".", 1)[-1][:1] not in _TOO_SLOW_BANDS:
            epochs[channel.id].append(channel)
    placed = (
        attempt(place, e, event, settings) for name, e in epochs.items() if is_vertical(name, e)
    )
    stations = by_station(site for site in placed if isinstance(site, Site))

    spans: dict[str, list[float]] = defaultdict(list)
    for near_source in (False, True):
        group = [METHODS[name] for name in methods if METHODS[name].near_source == near_source]
        uses = {
            site.channel.id: [m for m in group if not attempt(_check_usable, m, site, settings)]
            for sites in stations
            for site in sites
        }
        usable = [kept for sites in stations if (kept := [s for s in sites if uses[s.channel.id]])]
        if near_source:
            nearest = sorted(usable, key=lambda sites: sites[0].distance_deg)[:max_stations]
            # The last choice is the accelerometer, for when the seismometer clips.
            chosen = [site for sites in nearest for site in (sites[0], sites[-1])]
        else:
            best = [sites[0] for sites in usable]
            chosen = well_spread(best, max_stations, settings.teleseismic_deg)
        for site in chosen:
            for method in uses[site.channel.id]:
                spans[site.channel.id] += [site.p_time + s for s in method.window_s(site, settings)]
    return [
        Window(name, min(times) - _RELOCATION_MARGIN_S, max(times) + _RELOCATION_MARGIN_S)
        for name, times in spans.items()
    ]
