"""What the module knows of recent events, in plain values, and what to measure because of it."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from seiscomp_mwpd.bus.acquisition.tasks import Task
from seiscomp_mwpd.engine.planning import may_intrude
from seiscomp_mwpd.model import Event, Hypocentre, Mechanism, is_same_earthquake
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.settings.module import ModuleSettings


@dataclass
class Wishes:
    """An operator's, from comments."""

    source_type: tuple[float, str] | None = None  # when it was set, and to what
    request: float = 0.0  # when a new measurement was last asked for


@dataclass
class KnownOrigin:
    hypocentre: Hypocentre | None = None  # None for one that is rejected, blocked or not yet seen
    event_id: str | None = None  # stays when the event goes, so that the origin is not taken up
    p_pick_ids: set[str] = field(default_factory=set)
    magnitudes: dict[str, float] = field(default_factory=dict)
    moved_at: float = 0.0
    wishes: Wishes = field(default_factory=Wishes)
    touched_at: float = field(default_factory=time.monotonic)


@dataclass
class KnownEvent:
    origin_id: str = ""
    mechanism_id: str = ""
    exists: bool = False
    wishes: Wishes = field(default_factory=Wishes)
    touched_at: float = field(default_factory=time.monotonic)


@dataclass(frozen=True)
class Target:
    task: Task
    magnitude: float
    request: float = 0.0
    revised_at: float = 0.0  # when an operator spoke or the origin moved, which outdates results


class RecentEvents:
    def __init__(self, module: ModuleSettings, settings: Settings) -> None:
        self._module, self._settings = module, settings
        self.events: dict[str, KnownEvent] = defaultdict(KnownEvent)
        self.origins: dict[str, KnownOrigin] = defaultdict(KnownOrigin)
        # Each with when it came: a pick's station and time, a mechanism, a magnitude's origin.
        self.picks: dict[str, tuple[float, str, float]] = {}
        self.mechanisms: dict[str, tuple[float, Mechanism | None]] = {}
        self.magnitude_origins: dict[str, str] = {}

    def stand_alone(self, key: str, origin_id: str) -> KnownEvent:
        """Has this origin measured, as the preferred one of the event with this key."""
        event = self.events[key]
        event.origin_id, event.exists, self.origins[origin_id].event_id = origin_id, True, key
        return event

    def forget_older(self, age_s: float, is_running: Callable[[str], bool]) -> None:
        oldest = time.monotonic() - age_s
        recent = {o.event_id for o in self.origins.values() if o.touched_at > oldest}
        for key, event in list(self.events.items()):
            if event.touched_at < oldest and key not in recent and not is_running(key):
                del self.events[key]
        for key, origin in list(self.origins.items()):
            if origin.touched_at < oldest and not (
                origin.event_id in self.events or is_running(key)
            ):
                del self.origins[key]
        picks = {name for origin in self.origins.values() for name in origin.p_pick_ids}
        self.picks = {k: v for k, v in self.picks.items() if v[0] > oldest or k in picks}
        used = {event.mechanism_id for event in self.events.values()}
        self.mechanisms = {k: v for k, v in self.mechanisms.items() if v[0] > oldest or k in used}
        self.magnitude_origins = {
            key: origin_id
            for key, origin_id in self.magnitude_origins.items()
            if origin_id in self.origins
        }

    def targets(self, unrated: float = -math.inf) -> list[Target]:
        """`unrated` is the magnitude taken for an event that has none."""
        families: dict[str | None, list[KnownOrigin]] = defaultdict(list)
        for origin in self.origins.values():
            families[origin.event_id].append(origin)
        found = [
            self._target(key, event.origin_id, families[key], event, unrated)
            for key, event in self.events.items()
            if event.exists
        ]
        found += self._without_event(unrated)
        targets = [target for target in found if target]
        return [self._with_neighbours(target, targets) for target in targets]

    def _without_event(self, unrated: float) -> Iterator[Target | None]:
        """The newest origin of each earthquake that scevent has not yet given an event."""
        placed = [(k, o, o.hypocentre) for k, o in reversed(self.origins.items()) if o.hypocentre]
        loose = [entry for entry in placed if entry[1].event_id is None]
        covered: set[str] = set()
        for key, origin, place in loose:
            if key in covered or not self._target(key, key, [origin], KnownEvent(), unrated):
                continue
            family = {k: o for k, o, other in placed if is_same_earthquake(place, other, 30, 3)}
            covered |= family.keys()
            if all(member.event_id is None for member in family.values()):
                newest = next(iter(family))
                yield self._target(newest, newest, list(family.values()), KnownEvent(), unrated)

    def _target(
        self, key: str, origin_id: str, family: list[KnownOrigin], event: KnownEvent, unrated: float
    ) -> Target | None:
        origin = self.origins.get(origin_id)
        if origin is None or origin.hypocentre is None:
            return None
        wishes = [event.wishes, *(member.wishes for member in family)]
        request = max(wish.request for wish in wishes)
        source_type = max((wish.source_type for wish in wishes if wish.source_type), default=None)
        magnitude = max((m for o in family for m in o.magnitudes.values()), default=unrated)
        methods = tuple(
            method
            for method in self._module.methods
            if request or magnitude >= self._module.pace(method, self._settings)[0]
        )
        if not methods:
            return None
        p_times = {station: at for station, (at, _) in self._first_picks(origin).items()}
        mechanism = self.mechanisms.get(event.mechanism_id, (0.0, None))[1]
        known = Event(replace(origin.hypocentre, mechanism=mechanism), p_times)
        task = Task(key, origin_id, known, methods, source_type and source_type[1])
        revised_at = max(request, origin.moved_at, source_type[0] if source_type else 0.0)
        return Target(task, magnitude, request, revised_at)

    def _first_picks(self, origin: KnownOrigin) -> dict[str, tuple[float, str]]:
        """By station, the time and id of its earliest P."""
        known = ((self.picks[name], name) for name in origin.p_pick_ids & self.picks.keys())
        latest_first = sorted(((at, name, code) for (_, code, at), name in known), reverse=True)
        return {station: (at, name) for at, name, station in latest_first}

    def pick_ids(self, origin_id: str) -> dict[str, str]:
        first = self._first_picks(self.origins[origin_id])
        return {station: name for station, (_, name) in first.items()}

    def _with_neighbours(self, target: Target, targets: list[Target]) -> Target:
        event = target.task.event
        neighbours = tuple(
            other.task.event.hypocentre
            for other in targets
            if other.magnitude >= self._module.min_magnitude
            and may_intrude(event.hypocentre, other.task.event.hypocentre)
        )
        return replace(
            target, task=replace(target.task, event=replace(event, neighbours=neighbours))
        )
