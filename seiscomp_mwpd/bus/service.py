"""The module's round of work: from what it has heard, through the jobs, to what it sends."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from seiscomp import datamodel, logging

from seiscomp_mwpd.bus.acquisition.jobs import Job, Jobs
from seiscomp_mwpd.bus.acquisition.tasks import Note, Result, Setup
from seiscomp_mwpd.bus.messaging.database import Database
from seiscomp_mwpd.bus.messaging.listener import Listener
from seiscomp_mwpd.bus.messaging.objects import Key, Signature, Slot
from seiscomp_mwpd.bus.messaging.publisher import Publisher
from seiscomp_mwpd.bus.messaging.recent_events import RecentEvents, Target
from seiscomp_mwpd.formats.publication import NetworkValue
from seiscomp_mwpd.formats.text import printable

_TIDY_INTERVAL_S = 60.0
# SeisComP's timer ticks once a second; a result that is nearly ready should not wait for the next.
_LAST_CALL_S = 0.5
_LEAST_MEMORY_S = 3600.0
_SETTLING_S = 2.0  # after a reconnection SeisComP sends its own backlog first


def _say(key: str, note: Note) -> None:
    (logging.warning if note.is_fault else logging.info)(printable(f"{key}: {note.text}"))


class Service:
    def __init__(
        self,
        setup: Setup,
        signature: Signature,
        query: Any,
        is_agency_blocked: Callable[[str], bool],
        send: Callable[[Key, Any], bool],
    ) -> None:
        self._module, self._once = setup.module, setup.once
        self.recent = RecentEvents(setup.module, setup.settings)
        self.listener = Listener(self.recent, setup.module, is_agency_blocked)
        self.database = Database(query, self.recent, self.listener) if query else None
        self.publisher = Publisher(signature, self.database, send)
        self.jobs = Jobs(setup, _say)
        self._unsent: dict[Slot, tuple[Job, Result]] = {}
        self._started_at, self._tidied_at = time.time(), time.monotonic()
        self._connected = True
        self._recover_at = math.inf if setup.once else 0.0

    def hear(self, operation: int, parent_id: str, thing: Any) -> None:
        removed = operation == datamodel.OP_REMOVE
        (self.listener.remove if removed else self.listener.enter)(parent_id, thing)
        if thing.className() == "Magnitude":
            self.publisher.notice(parent_id, datamodel.Magnitude.Cast(thing), removed)

    def set_connected(self, connected: bool) -> None:
        self._connected = connected
        self._recover_at = time.monotonic() + _SETTLING_S

    def targets(self, unrated: float = -math.inf) -> list[Target]:
        if self.database:
            self.database.fill_events()
        targets = self.recent.targets(unrated)
        if self.database and sum(self.database.fill_picks(t.task.origin_id) for t in targets):
            targets = self.recent.targets(unrated)
        self.listener.changed = False
        return targets

    def step(self) -> None:
        if self._connected and time.monotonic() >= self._recover_at:
            self._recover()
        if self.listener.changed:
            self.jobs.follow(self.targets())
        deadline = time.monotonic() + _LAST_CALL_S
        self._pass_on()
        while self.jobs.solving and (left_s := deadline - time.monotonic()) > 0:
            self.jobs.wait(left_s)
            self._pass_on()
        if time.monotonic() - self._tidied_at > _TIDY_INTERVAL_S:
            self._tidy()

    def _pass_on(self) -> None:
        self._collect()
        if self._connected and self._recover_at == math.inf:
            self.send_unsent()

    def measure_once(
        self, targets: Sequence[Target], is_interrupted: Callable[[], bool]
    ) -> dict[Slot, NetworkValue | str]:
        self.jobs.follow(targets)
        while self.jobs.busy:
            if is_interrupted():
                raise KeyboardInterrupt
            self._collect()
            self.jobs.wait(0.1)
        return {slot: result.outcome(slot.method) for slot, (_, result) in self._unsent.items()}

    def _recover(self) -> None:
        self._recover_at = math.inf
        self.publisher.doubt()
        for job in self.jobs.running.values():
            for result in job.results.values():
                self._queue(job, result)
        if self.database and self._module.recovery_hours:
            count = self.database.recover(self._module.recovery_hours)
            logging.info(f"{count} recent events are in the database")

    def _collect(self) -> None:
        for job, result in self.jobs.results():
            for channel_id, reason in result.rejections.items():
                if (mark := (channel_id, reason.partition(":")[0])) not in job.logged:
                    job.logged.add(mark)
                    logging.info(printable(f"{result.task.key}: {channel_id} left out: {reason}"))
            self._queue(job, result)

    def _queue(self, job: Job, result: Result) -> None:
        for method in result.methods:
            slot = Slot(result.task.origin_id, method, self._module.type_name(method))
            self._unsent[slot] = (job, result)

    def send_unsent(self) -> bool:
        """Whether all went."""
        for slot, (job, result) in list(self._unsent.items()):
            del self._unsent[slot]  # first, so that a fault in one result cannot repeat for ever
            origin = self.recent.origins.get(slot.origin_id)
            event = self.recent.events.get(origin.event_id or "") if origin else None
            if origin is None or (
                event and event.origin_id and not event.exists and not self._once
            ):
                continue
            forced = self._once or job.target.revised_at > self._started_at
            pick_ids = self.recent.pick_ids(slot.origin_id)
            if not self.publisher.publish(slot, result, pick_ids, job.serial, forced):
                self._unsent[slot] = (job, result)
                return False
        running = {job.target.task.origin_id for job in self.jobs.running.values()}
        self.publisher.keep_only(running, self.recent.origins)
        return True

    def _tidy(self) -> None:
        self._tidied_at = time.monotonic()
        age_s = max(self._module.recovery_hours * 3600, _LEAST_MEMORY_S)
        self.recent.forget_older(age_s, lambda key: key in self.jobs.running)
        if self.database:
            self.database.forget_older(2 * age_s)
        self.listener.changed = True
