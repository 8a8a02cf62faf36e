"""Reads from SeisComP's database what the module did not see on the bus."""

from __future__ import annotations

import time
from typing import Any

from seiscomp import datamodel

from seiscomp_mwpd.bus.conversions import as_time, members
from seiscomp_mwpd.bus.messaging.listener import Listener
from seiscomp_mwpd.bus.messaging.recent_events import RecentEvents


class Database:
    def __init__(self, query: Any, recent: RecentEvents, listener: Listener) -> None:
        self._query, self._recent, self._listener = query, recent, listener
        self._looked_up: dict[object, float] = {}

    def get(self, kind: str, public_id: str) -> Any:
        cast = getattr(datamodel, kind)
        return cast.Cast(self._query.getObject(cast.TypeInfo(), public_id))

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
        return origin

    def comment_ids(self, event_id: str) -> set[str] | None:
        event = self.get("Event", event_id)
        if event is None:
            return None
        self._query.loadComments(event)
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
        for reference in members(event, "originReference"):
            name = reference.originID()
            if name != event.preferredOriginID() and (origin := self.origin(name)):
                self._listener.enter("", origin)
        self.enter_origin(event.preferredOriginID())
        return True

    def event_of(self, origin_id: str) -> str | None:
        event = self._query.getEvent(origin_id)
        return str(event.publicID()) if event else None

    def _ids(self, kind: str, iterator: Any) -> list[str]:
        """Read to the end, since no other query may run beside an open one."""
        ids = [getattr(datamodel, kind).Cast(row).publicID() for row in iterator]
        iterator.close()
        return ids

    def _changed_since(self, kind: str, start: Any, condition: str = "") -> list[str]:
        driver = self._query.driver()
        sql = (
            f"select P.{driver.convertColumnName('publicID')}, {kind}.* "
            f"from {kind}, PublicObject P where {kind}._oid = P._oid "
            f"and {kind}._last_modified >= '{start.toString('%F %T')}' {condition}"
        )
        return self._ids(
            kind, self._query.getObjectIterator(sql, getattr(datamodel, kind).TypeInfo())
        )

    def recover(self, hours: float) -> int:
        """Enters what happened, or was stored, in the last hours. Returns the count of events."""
        start, end = as_time(time.time() - hours * 3600), as_time(time.time() + 3600)
        self._looked_up.clear()
        event_ids = self._ids("Event", self._query.getEvents(start, end))
        event_ids += self._changed_since("Event", start)
        for event_id in dict.fromkeys([*event_ids, *self._recent.events]):
            if not self.enter_event(event_id):
                self._recent.events[event_id].exists = False
        column = self._query.driver().convertColumnName
        unreferenced = (
            "and not exists (select 1 from OriginReference R "
            f"where R.{column('originID')} = P.{column('publicID')})"
        )
        for origin_id in self._changed_since("Origin", start, unreferenced):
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
            if unknown and self._is_new(event.mechanism_id):
                self._enter_mechanism(event.mechanism_id)
        for origin_id, origin in list(recent.origins.items()):
            unseen = origin.hypocentre is None and origin.event_id is None
            entered = unseen and self._is_new(origin_id) and self.enter_origin(origin_id)
            if entered and (found := self.event_of(origin_id)):
                self.enter_event(found)

    def _enter_mechanism(self, mechanism_id: str) -> None:
        if focal := self.get("FocalMechanism", mechanism_id):
            self._query.loadMomentTensors(focal)
            self._listener.enter("", focal)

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
        return True

    def forget_older(self, age_s: float) -> None:
        oldest = time.monotonic() - age_s
        self._looked_up = {what: at for what, at in self._looked_up.items() if at > oldest}
