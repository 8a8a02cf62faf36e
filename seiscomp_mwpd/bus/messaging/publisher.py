"""Sends the difference between a result and what is stored of it."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from seiscomp import core, datamodel, logging

from seiscomp_mwpd.bus.acquisition.tasks import Result
from seiscomp_mwpd.bus.conversions import as_time, members, optional, seconds
from seiscomp_mwpd.bus.messaging.database import Database
from seiscomp_mwpd.bus.messaging.objects import (
    KINDS,
    ROOT_ID,
    WITHDRAWN,
    Content,
    Key,
    Signature,
    Slot,
    stored_content,
)
from seiscomp_mwpd.formats.publication import METHOD_PREFIX, NetworkValue
from seiscomp_mwpd.formats.text import iso_time

Change = tuple[int, Key, Any]  # SeisComP's operation, and the object
_NOTIFIERS_A_MESSAGE = 400  # far under scmaster's limit on size


@dataclass
class Ledger:
    """What is stored in one slot."""

    contents: dict[Key, Content] = field(default_factory=dict)
    created: dict[Key, float] = field(default_factory=dict)
    reviewed: bool = False
    written_by: int | None = None  # the job; a new one starts with fewer records


def is_reviewed(magnitude: Any, slot: Slot, signature: Signature, ledger: Ledger) -> bool:
    """Whether someone else has had a hand in a magnitude of ours."""
    withdrawn = _status(slot, ledger.contents).startswith(WITHDRAWN)
    own_status = datamodel.REJECTED if withdrawn else datamodel.PRELIMINARY
    return bool(
        optional(magnitude, "evaluationStatus") != own_status
        or optional(magnitude, "creationInfo", "author") != signature.author
        or magnitude.methodID() != f"{METHOD_PREFIX}/{slot.method}"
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
    # scolv copies an origin with its magnitudes when an operator has worked on them.
    ledger.reviewed |= any(
        other.type() == slot.type_name
        and other.methodID().startswith(f"{METHOD_PREFIX}/")
        and other.publicID() != slot.magnitude_key.id
        for other in members(origin, "magnitude")
    )
    return ledger


def changes(
    slot: Slot, ledger: Ledger, contents: dict[Key, Content], signature: Signature
) -> Iterator[Change]:
    old, fresh = ledger.contents, signature.stamp()
    for key in sorted(old.keys() - contents.keys(), key=lambda key: -KINDS.index(key.kind)):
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
        database: Database | None,
        send: Callable[[Key, Any], bool],
    ) -> None:
        """`send` takes a message with the key of its first object, and says whether it went."""
        self._signature, self._database, self._send = signature, database, send
        self._ledgers: dict[Slot, Ledger] = {}

    def _ledger(self, slot: Slot) -> Ledger:
        if slot not in self._ledgers:
            origin = self._database and self._database.origin(slot.origin_id, with_stations=True)
            self._ledgers[slot] = ledger_of(slot, origin, self._signature) if origin else Ledger()
        return self._ledgers[slot]

    def _find_amplitudes(self, ledger: Ledger, contents: dict[Key, Content]) -> None:
        """They belong to no origin, and a killed module may have sent them alone."""
        stations = (key for key in [*ledger.contents, *contents] if key.kind == "StationMagnitude")
        for key in {Key("Amplitude", ROOT_ID, f"{key.id}/amplitude") for key in stations}:
            if self._database and self._database.get("Amplitude", key.id):
                ledger.contents.setdefault(key, ())

    def notice(self, origin_id: str, magnitude: Any, removed: bool = False) -> None:
        """Another client has changed a magnitude."""
        for slot, ledger in list(self._ledgers.items()):
            if slot.origin_id == origin_id and slot.magnitude_key.id == magnitude.publicID():
                ledger.reviewed = removed or is_reviewed(magnitude, slot, self._signature, ledger)
                if self._database and not ledger.reviewed:
                    del self._ledgers[slot]

    def doubt(self) -> None:
        """After a lost connection, nobody knows which of the last messages were stored."""
        if self._database:
            self._ledgers.clear()

    def keep_only(self, origin_ids: set[str], remembered_ids: Container[str]) -> None:
        """The database can tell again what was stored; without one, only memory can."""
        kept = origin_ids if self._database else remembered_ids
        self._ledgers = {s: ledger for s, ledger in self._ledgers.items() if s.origin_id in kept}

    def publish(
        self,
        slot: Slot,
        result: Result,
        pick_ids: dict[str, str],
        job: int,
        forced: bool,
    ) -> bool:
        """`forced` says that what is stored is out of date. Returns False to be tried again."""
        ledger, outcome, complete = self._ledger(slot), result.outcome(slot.method), result.complete
        if ledger.reviewed:
            logging.info(f"{slot.origin_id}: {slot.type_name} is someone else's now and is kept")
            return True
        stored = ledger.contents.get(slot.magnitude_key)
        overrules = ledger.written_by == job or (
            forced and (complete or not isinstance(outcome, str))
        )
        if stored and not overrules and _is_weaker(outcome, slot, ledger):
            return True
        if not isinstance(outcome, str):
            contents = slot.contents(outcome, pick_ids)
        elif stored or complete:
            contents = slot.withdrawn(ledger.contents, outcome)
        else:
            return True
        if ledger.written_by is None and not isinstance(outcome, str):
            self._find_amplitudes(ledger, contents)
        ledger.written_by = job
        changed = list(changes(slot, ledger, contents, self._signature))
        if not self._deliver(changed, ledger, contents):
            return False
        if changed:
            until = f"; records until {iso_time(result.records_until)}" * bool(result.records_until)
            logging.info(f"{slot.origin_id}: {slot.type_name} {describe(outcome)}{until}")
        return True

    def _deliver(self, changed: list[Change], ledger: Ledger, contents: dict[Key, Content]) -> bool:
        now = seconds(core.Time.GMT())
        for _, run in groupby(changed, lambda change: change[1].kind == "Amplitude"):
            waiting = list(run)
            for first in range(0, len(waiting), _NOTIFIERS_A_MESSAGE):
                batch = waiting[first : first + _NOTIFIERS_A_MESSAGE]
                message = datamodel.NotifierMessage()
                for operation, key, thing in batch:
                    message.attach(datamodel.Notifier(key.parent_id, operation, thing))
                if not self._send(batch[0][1], message):
                    return False
                for operation, key, _ in batch:
                    if operation == datamodel.OP_REMOVE:
                        del ledger.contents[key]
                    else:
                        ledger.contents[key] = contents[key]
                        ledger.created.setdefault(key, now)
        return True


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
