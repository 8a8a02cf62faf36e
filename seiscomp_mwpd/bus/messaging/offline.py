"""SCML files for `--ep`."""

from __future__ import annotations

from typing import Any

from seiscomp import datamodel, io, logging

from seiscomp_mwpd.bus.conversions import members, seconds
from seiscomp_mwpd.bus.messaging.mechanisms import (
    is_reviewed_mechanism,
    mechanism_changes,
    mechanism_id,
)
from seiscomp_mwpd.bus.messaging.objects import ROOT_ID, Signature, Slot
from seiscomp_mwpd.bus.messaging.publisher import Ledger, changes, describe, ledger_of
from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.publication import NetworkValue


def read_parameters(path: str) -> Any:
    archive = io.XMLArchive()
    if not archive.open(path):
        raise InputError(f"{path}: cannot be read as SCML")
    parameters = datamodel.EventParameters.Cast(archive.readObject())
    archive.close()
    if parameters is None:
        raise InputError(f"{path}: holds no event parameters")
    return parameters


def write_parameters(parameters: Any) -> None:
    archive = io.XMLArchive()
    archive.create("-")
    archive.setFormattedOutput(True)
    archive.writeObject(parameters)
    archive.close()


def insert(
    parameters: Any,
    slot: Slot,
    outcome: NetworkValue | str,
    pick_ids: dict[str, str],
    signature: Signature,
) -> None:
    """Puts a result into the tree, in place of an earlier one of ours."""
    origin = next(o for o in members(parameters, "origin") if o.publicID() == slot.origin_id)
    ledger = ledger_of(slot, origin, signature)
    if ledger.reviewed or (isinstance(outcome, str) and slot.magnitude_key in ledger.contents):
        logging.warning(f"{slot.origin_id}: the {slot.type_name} in the file is kept")
        return
    prefix = f"{slot.magnitude_key.id}/"
    amplitudes = [a for a in members(parameters, "amplitude") if a.publicID().startswith(prefix)]
    for thing in [*reversed([thing for _, thing in slot.stored(origin)]), *amplitudes]:
        thing.detach()
    if isinstance(outcome, str):
        contents, log = slot.withdrawn({}, outcome), logging.warning
    else:
        contents, log = slot.contents(outcome, pick_ids), logging.info
    parents = {ROOT_ID: parameters, slot.origin_id: origin}
    for _, key, thing in changes(slot, Ledger(), contents, signature):
        parents[key.parent_id].add(thing)
        if key.kind == "Magnitude":
            parents[key.id] = thing
    if not isinstance(outcome, str) and outcome.tensor:
        _insert_mechanism(parameters, slot, outcome, seconds(origin.time().value()), signature)
    log(f"{slot.origin_id}: {slot.type_name} {describe(outcome)}")


def _insert_mechanism(
    parameters: Any, slot: Slot, value: NetworkValue, origin_time: float, signature: Signature
) -> None:
    name, prefix = mechanism_id(slot), f"{slot.magnitude_key.id}/"
    focals = [each for each in members(parameters, "focalMechanism") if each.publicID() == name]
    if any(is_reviewed_mechanism(focal, signature, True) for focal in focals):
        return
    centroids = [o for o in members(parameters, "origin") if o.publicID().startswith(prefix)]
    for thing in (*focals, *centroids):
        thing.detach()
    parents = {ROOT_ID: parameters}
    for _, parent_id, thing in mechanism_changes(slot, value, origin_time, None, signature)[0]:
        parents[parent_id].add(thing)
        parents[thing.publicID()] = thing
    for event in members(parameters, "event"):
        known = [each.focalMechanismID() for each in members(event, "focalMechanismReference")]
        if event.preferredOriginID() == slot.origin_id and name not in known:
            event.add(datamodel.FocalMechanismReference(name))
