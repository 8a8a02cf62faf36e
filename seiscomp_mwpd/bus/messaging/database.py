"""Reads from SeisComP's database what the module did not see on the bus."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, NoReturn

from seiscomp import datamodel

from seiscomp_mwpd.bus.conversions import as_time, members
from seiscomp_mwpd.bus.messaging.listener import Listener
from seiscomp_mwpd.bus.messaging.objects import is_own_id
from seiscomp_mwpd.bus.messaging.recent_events import SAME_EVENT_S, RecentEvents
from seiscomp_mwpd.errors import InputError

_RETRY_S = 5.0
# `_last_modified` is in the server's time zone, so the server must say when "so long ago" was.
_SECONDS_AGO = {
    "mysql": "from_unixtime(unix_timestamp() - {})",
    "postgresql": "now() - interval '{} seconds'",
    "sqlite3": "datetime('now', '-{} seconds')",
}


class DatabaseError(InputError):
    """It does not answer, so nothing follows from what it did not return."""


class _Query:
    """SeisComP's, but calls `fail` where that raises for a failed query, as version 7 does."""

    def __init__(self, query: Any, fail: Callable[[], NoReturn]) -> None:
        self._query, self._fail = query, fail

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            try:
                return getattr(self._query, name)(*arguments)
            except RuntimeError:
                self._fail()

        return call


class Database:
    def __init__(self, query: Any, recent: RecentEvents, listener: Listener) -> None:
        self._query, self._recent, self._listener = _Query(query, self._fail), recent, listener
        self._looked_up: dict[object, float] = {}
        self.retry_at: float | None = None  # set by a failure, until `recover` has made up for it

    def _fail(self) -> NoReturn:
        self.retry_at = time.monotonic() + _RETRY_S
        raise DatabaseError("the database does not answer")

    def _confirm(self, table: str) -> None:
        """SeisComP may answer a failed query as it does an empty one; its driver tells."""
        driver = self._query.driver()
        if not driver.beginQuery(f"select _oid from {table} limit 1"):
            self._fail()
        driver.endQuery()

    def _refuse_while_down(self) -> None:
        """Each attempt to connect may block the module for seconds."""
        if self.retry_at is not None and time.monotonic() < self.retry_at:
            raise DatabaseError("the database does not answer")

    def get(self, kind: str, public_id: str) -> Any:
        self._refuse_while_down()
        cast = getattr(datamodel, kind)
        found = self._query.getObject(cast.TypeInfo(), public_id)
        if found is None:
            self._confirm(kind)
            found = self._query.getObject(cast.TypeInfo(), public_id)  # it may have reconnected
        return cast.Cast(found)

    def origin(self, origin_id: str, with_stations: bool = False) -> Any:
        query, origin = self._query, self.get("Origin", origin_id)
        if origin is None:
            return None
        query.loadComments(origin)
        query.loadMagnitudes(origin)
        for magnitude in members(origin, "magnitude"):
            query.loadComments(magnitude)
            if with_stations:
                query.loadStationMagnitudeContributions(magnitude)
        if with_stations:
            query.loadStationMagnitudes(origin)
        self._confirm("Magnitude")
        return origin

    def focal_mechanism(self, mechanism_id: str) -> Any:
        if focal := self.get("FocalMechanism", mechanism_id):
            self._query.loadMomentTensors(focal)
            self._confirm("MomentTensor")
        return focal

    def comment_ids(self, event_id: str) -> set[str] | None:
        event = self.get("Event", event_id)
        if event is None:
            return None
        self._query.loadComments(event)
        self._confirm("Comment")
        return {comment.id() for comment in members(event, "comment")}

    def enter_origin(self, origin_id: str) -> bool:
        if origin := self.origin(origin_id):
            self._query.loadArrivals(origin)
            self._listener.enter("", origin)
        return origin is not None

    def enter_event(self, event_id: str) -> bool:
        event = self.get("Event", event_id)
        if event is None:
            return False
        self._query.loadOriginReferences(event)
        self._query.loadComments(event)
        self._listener.enter("", event)
        if is_own_id(event.preferredFocalMechanismID()):
            self._recall_outside_mechanism(event)
        for reference in members(event, "originReference"):
            name = reference.originID()
            if name != event.preferredOriginID() and (origin := self.origin(name)):
                self._listener.enter("", origin)
        self.enter_origin(event.preferredOriginID())
        return True

    def _recall_outside_mechanism(self, event: Any) -> None:
        """Ours has displaced it as the preferred one. The last to be associated stands in."""
        self._query.loadFocalMechanismReferences(event)
        names = [each.focalMechanismID() for each in members(event, "focalMechanismReference")]
        known = self._recent.events[event.publicID()]
        outside = (name for name in reversed(names) if not is_own_id(name))
        known.mechanism_id = known.mechanism_id or next(outside, "")

    def enter_events_like(self, origin_id: str) -> None:
        """Those that a new origin may relocate, and that are older than the module's memory."""
        self._refuse_while_down()
        if place := self._recent.origins[origin_id].hypocentre:
            span = as_time(place.time - SAME_EVENT_S), as_time(place.time + SAME_EVENT_S)
            for event_id in self._ids("Event", self._query.getEvents(*span)):
                if event_id not in self._recent.events:
                    self.enter_event(event_id)

    def event_of(self, origin_id: str) -> str | None:
        if event := self._query.getEvent(origin_id):
            return str(event.publicID())
        self._confirm("Event")
        return None

    def _ids(self, kind: str, iterator: Any) -> list[str]:
        """Read to the end, since no other query may run beside an open one."""
        ids = [getattr(datamodel, kind).Cast(row).publicID() for row in iterator]
        iterator.close()
        self._confirm(kind)
        return ids

    def _select(self, kind: str, condition: str) -> list[str]:
        sql = (
            f"select P.{self._query.driver().convertColumnName('publicID')}, {kind}.* "
            f"from {kind}, PublicObject P where {kind}._oid = P._oid and {condition}"
        )
        return self._ids(
            kind, self._query.getObjectIterator(sql, getattr(datamodel, kind).TypeInfo())
        )

    def recover(self, hours: float) -> int:
        """Enters what happened, or was stored, in the last hours. Returns the count of events."""
        self._refuse_while_down()
        self.retry_at = None
        self._looked_up.clear()
        if not hours:
            return 0
        driver = self._query.driver()
        since = _SECONDS_AGO[driver.className().partition("_")[0]].format(round(hours * 3600))
        start, end = as_time(time.time() - hours * 3600), as_time(time.time() + 3600)
        event_ids = self._ids("Event", self._query.getEvents(start, end))
        event_ids += self._select("Event", f"Event._last_modified >= {since}")
        for event_id in dict.fromkeys([*event_ids, *self._recent.events]):
            if not self.enter_event(event_id):
                self._recent.events[event_id].exists = False
        # `_last_modified` has no index, and origins are many. So go back along the key, only as
        # far as the newest old origin.
        newest_old = f"select _oid from Origin where _last_modified < {since} order by _oid desc"
        column = driver.convertColumnName
        new_and_unreferenced = (
            f"Origin._oid > coalesce(({newest_old} limit 1), 0) and not exists (select 1 "
            f"from OriginReference R where R.{column('originID')} = P.{column('publicID')})"
        )
        for origin_id in self._select("Origin", new_and_unreferenced):
            self.enter_origin(origin_id)
        return len(set(event_ids))

    def _is_new(self, *what: object) -> bool:
        new = what not in self._looked_up
        self._looked_up.setdefault(what, time.monotonic())
        return new

    def fill_events(self) -> None:
        """An event may be older than the module's memory, and its messages carry little."""
        recent = self._recent
        for event_id, event in list(recent.events.items()):
            origin = recent.origins.get(event.origin_id)
            if not (origin and origin.hypocentre) and self._is_new(event_id, event.origin_id):
                self.enter_event(event_id)
            unknown = event.mechanism_id and event.mechanism_id not in recent.mechanisms
            if (
                unknown
                and self._is_new(event.mechanism_id)
                and (focal := self.focal_mechanism(event.mechanism_id))
            ):
                self._listener.enter("", focal)
        for origin_id, origin in list(recent.origins.items()):
            unseen = origin.hypocentre is None and origin.event_id is None
            entered = unseen and self._is_new(origin_id) and self.enter_origin(origin_id)
            if entered and (found := self.event_of(origin_id)):
                self.enter_event(found)

    def fill_picks(self, origin_id: str) -> bool:
        """Whether anything had to be read."""
        pick_ids = self._recent.origins[origin_id].p_pick_ids
        if pick_ids and pick_ids <= self._recent.picks.keys():
            return False
        if not self._is_new(origin_id, "picks", len(pick_ids)):
            return False
        self.enter_origin(origin_id)
        rows = self._query.getPicks(origin_id)
        for pick in rows:
            self._listener.enter("", pick)
        rows.close()
        self._confirm("Pick")
        return True

    def forget_older(self, age_s: float) -> None:
        oldest = time.monotonic() - age_s
        self._looked_up = {what: at for what, at in self._looked_up.items() if at > oldest}
