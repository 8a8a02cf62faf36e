"""Sends the difference between a result and what is stored of it."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

from seiscomp import core, datamodel, logging

from seiscomp_mwpd.bus.acquisition.tasks import Result
from seiscomp_mwpd.bus.conversions import as_time, members, optional, seconds
from seiscomp_mwpd.bus.messaging import mechanisms
from seiscomp_mwpd.bus.messaging.database import Database, DatabaseError
from seiscomp_mwpd.bus.messaging.objects import (
    BLANK,
    KINDS,
    ROOT_ID,
    WITHDRAWN,
    Content,
    Key,
    Send,
    Signature,
    Slot,
    stored_content,
)
from seiscomp_mwpd.bus.messaging.recent_events import RecentEvents
from seiscomp_mwpd.formats.publication import METHOD_PREFIX, NetworkValue
from seiscomp_mwpd.formats.text import iso_time

_NOTIFIERS_A_MESSAGE = 400  # far under scmaster's limit on size
_LEDGER_LIFE_S = 120.0  # after its last use; by then scmaster has stored all that was sent
KeyedChange = tuple[int, Key, Any]  # SeisComP's operation, the object's key, and the object


@dataclass
class Ledger:
    """What is stored in one slot."""

    contents: dict[Key, Content] = field(default_factory=dict)
    created: dict[Key, float] = field(default_factory=dict)
    reviewed: bool = False
    written_by: int | None = None  # the job; a new one starts with fewer records
    used_at: float = 0.0
    mechanism: mechanisms.StoredMechanism | None = None


def is_reviewed(magnitude: Any, slot: Slot, signature: Signature, ledger: Ledger) -> bool:
    """Whether someone else has had a hand in a magnitude of ours."""
    withdrawn = _status(slot, ledger.contents).startswith(WITHDRAWN)
    own_status = datamodel.REJECTED if withdrawn else datamodel.PRELIMINARY
    return bool(
        optional(magnitude, "evaluationStatus") != own_status
        or optional(magnitude, "creationInfo", "author") != signature.author
        or magnitude.methodID() != f"{METHOD_PREFIX}/{slot.method}"
    )


def _is_copy(magnitude: Any, slot: Slot) -> bool:
    """scolv copies an origin with its magnitudes when an operator has worked on them."""
    return bool(
        magnitude.type() == slot.type_name
        and magnitude.methodID().startswith(f"{METHOD_PREFIX}/")
        and magnitude.publicID() != slot.magnitude_key.id
    )


def _status(slot: Slot, contents: dict[Key, Content]) -> str:
    key = Key("Comment", slot.magnitude_key.id, slot.status_id)
    return str((contents.get(key) or ("",))[0])


def ledger_of(slot: Slot, origin: Any, signature: Signature) -> Ledger:
    ledger, stored = Ledger(), dict(slot.stored(origin))
    for key, thing in stored.items():
        ledger.contents[key] = stored_content(key, thing)
        if hasattr(thing, "creationInfo") and (
            at := optional(thing, "creationInfo", "creationTime")
        ):
            ledger.created[key] = seconds(at)
    if magnitude := stored.get(slot.magnitude_key):
        ledger.reviewed = is_reviewed(magnitude, slot, signature, ledger)
    ledger.reviewed |= any(_is_copy(other, slot) for other in members(origin, "magnitude"))
    return ledger


def changes(
    slot: Slot, ledger: Ledger, contents: dict[Key, Content], signature: Signature
) -> Iterator[KeyedChange]:
    old, fresh = ledger.contents, signature.stamp()
    for key in sorted(old.keys() - contents.keys(), key=lambda key: -KINDS.index(key.kind)):
        if key.kind == "Comment" and key.parent_id == slot.origin_id:
            # scolv goes on showing the text of a removed comment.
            yield datamodel.OP_UPDATE, key, slot.build(key, (BLANK,), fresh)
        yield datamodel.OP_REMOVE, key, slot.build(key, (), fresh)
    for key in sorted(contents, key=lambda key: KINDS.index(key.kind)):
        if key not in old:
            yield datamodel.OP_ADD, key, slot.build(key, contents[key], fresh)
        elif old[key] != contents[key]:
            created = ledger.created.get(key)
            info = signature.stamp(core.Time.GMT() if created is None else as_time(created))
            yield datamodel.OP_UPDATE, key, slot.build(key, contents[key], info)


class Publisher:
    def __init__(
        self,
        signature: Signature,
        recent: RecentEvents,
        database: Database | None,
        send: Send,
        amplitude_group: str,
    ) -> None:
        self._signature, self._recent, self._database = signature, recent, database
        self._send, self._amplitude_group = send, amplitude_group
        self._ledgers: dict[Slot, Ledger] = {}

    def _is_blank(self, slot: Slot) -> bool:
        """The module saw the origin come, and no such magnitude since."""
        origin = self._recent.origins[slot.origin_id]
        return bool(origin.heard_at) and slot.type_name not in origin.answers

    def _ledger(self, slot: Slot) -> Ledger:
        if slot not in self._ledgers:
            try:
                origin = self._database and self._database.origin(slot.origin_id, True)
            except DatabaseError:
                if not self._is_blank(slot):
                    raise
                origin = None
            self._ledgers[slot] = ledger_of(slot, origin, self._signature) if origin else Ledger()
        self._ledgers[slot].used_at = time.monotonic()
        return self._ledgers[slot]

    def _find_amplitudes(self, ledger: Ledger, contents: dict[Key, Content]) -> None:
        """They belong to no origin, and a killed module may have sent them alone."""
        stations = (key for key in [*ledger.contents, *contents] if key.kind == "StationMagnitude")
        with contextlib.suppress(DatabaseError):  # scmaster merely logs one that is added twice
            for key in {Key("Amplitude", ROOT_ID, f"{key.id}/amplitude") for key in stations}:
                if self._database and self._database.get("Amplitude", key.id):
                    ledger.contents.setdefault(key, ())

    def notice(self, origin_id: str, magnitude: Any, removed: bool = False) -> None:
        """Another client has changed a magnitude."""
        for slot, ledger in list(self._ledgers.items()):
            if slot.origin_id == origin_id and _is_copy(magnitude, slot):
                ledger.reviewed |= not removed
            elif slot.origin_id == origin_id and slot.magnitude_key.id == magnitude.publicID():
                ledger.reviewed = removed or is_reviewed(magnitude, slot, self._signature, ledger)
                if self._database and not ledger.reviewed:
                    del self._ledgers[slot]

    def doubt(self) -> None:
        """After a lost connection, nobody knows which of the last messages were stored."""
        if self._database:
            self._ledgers.clear()

    def forget(self, running_ids: set[str]) -> None:
        """The database can tell again what was stored; without one, only memory can."""
        oldest = time.monotonic() - _LEDGER_LIFE_S if self._database else -math.inf
        self._ledgers = {
            slot: ledger
            for slot, ledger in self._ledgers.items()
            if slot.origin_id in self._recent.origins
            and (slot.origin_id in running_ids or ledger.used_at > oldest)
        }

    def carry(self, source: Slot, origin_id: str) -> bool:
        """Gives a new origin the value of the preferred one, before scevent judges between them."""
        ledger = self._ledger(source)
        if ledger.reviewed or source.magnitude_key not in ledger.contents:
            return True
        return self._carry(source, ledger.contents, ledger.written_by, origin_id)

    def _carry(
        self, source: Slot, contents: dict[Key, Content], job: int | None, origin_id: str
    ) -> bool:
        slot = replace(source, origin_id=origin_id)
        if self._is_blank(slot):
            if _status(source, contents).startswith(WITHDRAWN):
                return True
            self._ledgers.setdefault(slot, Ledger())  # there is no time to ask the database
        ledger = self._ledger(slot)
        stored = slot.magnitude_key in ledger.contents
        if ledger.reviewed or (stored and slot.carried_key not in ledger.contents):
            return True
        ledger.written_by = job
        if not self._deliver(slot, ledger, slot.carried(source, contents)):
            return False
        if not stored:
            logging.info(f"{origin_id}: {slot.type_name} is carried over from {source.origin_id}")
        return True

    def reject(self, slot: Slot) -> bool:
        ledger = self._ledger(slot)
        if ledger.reviewed or slot.magnitude_key not in ledger.contents:
            return True
        logging.info(f"{slot.origin_id}: {slot.type_name} is rejected by an operator")
        contents = slot.withdrawn(ledger.contents, "rejected by an operator")
        return self._send_mechanism(slot, ledger, None) and self._deliver(slot, ledger, contents)

    def publish(self, slot: Slot, result: Result, job: int, forced: bool) -> bool:
        """`forced` says that what is stored is out of date. Returns False to be tried again."""
        ledger, outcome, complete = self._ledger(slot), result.outcome(slot.method), result.complete
        if ledger.reviewed:
            logging.info(f"{slot.origin_id}: {slot.type_name} is someone else's now and is kept")
            return True
        stored = ledger.contents.get(slot.magnitude_key)
        overrules = (
            ledger.written_by == job
            or (forced and (complete or not isinstance(outcome, str)))
            or (complete and slot.carried_key in ledger.contents)
        )
        if stored and not overrules and _is_weaker(outcome, slot, ledger):
            return True
        if not isinstance(outcome, str):
            contents = slot.contents(outcome, self._recent.pick_ids(slot.origin_id))
            if ledger.written_by is None:
                self._find_amplitudes(ledger, contents)
            if not complete:
                contents |= slot.deferred(ledger.contents, contents)
            contents |= slot.dropped(ledger.contents, contents)
        elif stored or complete:
            contents = slot.withdrawn(ledger.contents, outcome)
        else:
            return True
        # These first, for one of them may be preferred a moment later.
        if slot.magnitude_key in contents:
            for origin_id in self._recent.followers_of(slot.origin_id):
                if not self._carry(slot, contents, job, origin_id):
                    return False
        ledger.written_by, is_news = job, contents != ledger.contents
        value = None if isinstance(outcome, str) else outcome
        origin_time = result.task.event.hypocentre.time
        if not (
            self._send_mechanism(slot, ledger, value, origin_time)
            and self._deliver(slot, ledger, contents)
        ):
            return False
        if is_news:
            until = f"; records until {iso_time(result.records_until)}" * bool(result.records_until)
            logging.info(f"{slot.origin_id}: {slot.type_name} {describe(outcome)}{until}")
        return True

    def _send_mechanism(
        self, slot: Slot, ledger: Ledger, value: NetworkValue | None, origin_time: float = 0.0
    ) -> bool:
        """Without a value, one that is stored is withdrawn."""
        if value and not value.tensor:
            return True
        if self._database:
            focal = None
            with contextlib.suppress(DatabaseError):  # the magnitude must not wait for this
                focal = self._database.focal_mechanism(mechanisms.mechanism_id(slot))
            was_withdrawn = _status(slot, ledger.contents).startswith(WITHDRAWN)
            if focal and mechanisms.is_reviewed_mechanism(focal, self._signature, was_withdrawn):
                return True
            ledger.mechanism = ledger.mechanism or (focal and mechanisms.stored_mechanism(focal))
        old = ledger.mechanism
        if value is None:
            return not old or self._send(
                mechanisms.GROUP, mechanisms.withdrawal(old, self._signature)
            )
        changed, new = mechanisms.mechanism_changes(slot, value, origin_time, old, self._signature)
        if went := self._send(mechanisms.GROUP, changed):
            ledger.mechanism = new
        return went

    def _deliver(self, slot: Slot, ledger: Ledger, contents: dict[Key, Content]) -> bool:
        now, changed = seconds(core.Time.GMT()), changes(slot, ledger, contents, self._signature)
        for batch in _messages(list(changed), slot.magnitude_key in ledger.contents):
            group = self._amplitude_group if batch[0][1].kind == "Amplitude" else ""
            if not self._send(group, [(op, key.parent_id, thing) for op, key, thing in batch]):
                return False
            for operation, key, _ in batch:
                if operation == datamodel.OP_REMOVE:
                    del ledger.contents[key]
                elif key in contents:
                    ledger.contents[key] = contents[key]
                    ledger.created.setdefault(key, now)
        return True


def _messages(changed: list[KeyedChange], may_be_shown: bool) -> Iterator[list[KeyedChange]]:
    """An open tab of scolv gives a distance only to the last station that a message adds."""
    for _, run in groupby(changed, lambda change: change[1].kind == "Amplitude"):
        batch: list[KeyedChange] = []
        adds_station = False
        for operation, key, thing in run:
            is_station = operation == datamodel.OP_ADD and key.kind.endswith("Contribution")
            if len(batch) == _NOTIFIERS_A_MESSAGE or (may_be_shown and is_station and adds_station):
                yield batch
                batch, adds_station = [], False
            batch.append((operation, key, thing))
            adds_station |= is_station
        yield batch


def _is_weaker(outcome: NetworkValue | str, slot: Slot, ledger: Ledger) -> bool:
    """A run that has not yet caught up, or whose source has lost the records, must not undo."""
    status = _status(slot, ledger.contents)
    if isinstance(outcome, str) or status.startswith(WITHDRAWN):
        return isinstance(outcome, str)
    if outcome.final != (status == "final"):
        return not outcome.final
    return bool(len(outcome.stations) < ledger.contents[slot.magnitude_key][2])


def describe(outcome: NetworkValue | str) -> str:
    if isinstance(outcome, str):
        return f"has no value: {outcome}"
    prefix = outcome.method.lower()
    notes = [
        f"{name} {outcome.comments[prefix + name]}"
        for name in ("T0", "Tsunami")
        if prefix + name in outcome.comments
    ]
    state = "final" if outcome.final else "provisional"
    head = f"{outcome.value:.2f} +/- {outcome.uncertainty:.2f}, {len(outcome.stations)} stations"
    return ", ".join([head, state, *notes])
