"""A fitted moment tensor as SeisComP's focal mechanism, moment tensor and centroid origin.

An origin has one mechanism of ours, which is updated in place. Its tensor and centroid are
replaced instead: scevent takes an origin for a centroid only in the message that adds its tensor,
and would associate an updated one like any relocation.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import astuple, dataclass
from typing import Any

from seiscomp import datamodel

from seiscomp_mwpd.bus.conversions import as_time, members, optional
from seiscomp_mwpd.bus.messaging.objects import ROOT_ID, Change, Key, Signature, Slot
from seiscomp_mwpd.formats.publication import NetworkValue
from seiscomp_mwpd.methods.mechanism import TENSOR_PARTS
from seiscomp_mwpd.solution import MomentTensor

GROUP = "FOCMECH"


@dataclass
class StoredMechanism:
    focal: Any  # without children
    centroid_id: str


def mechanism_id(slot: Slot) -> str:
    return f"{slot.magnitude_key.id}/mechanism"


def stored_mechanism(focal: Any) -> StoredMechanism:
    tensors = members(focal, "momentTensor")
    bare = datamodel.FocalMechanism.Cast(focal.clone())
    return StoredMechanism(bare, tensors[0].derivedOriginID() if tensors else "")


def is_reviewed_mechanism(focal: Any, signature: Signature, was_withdrawn: bool) -> bool:
    own = [datamodel.PRELIMINARY, *[datamodel.REJECTED] * was_withdrawn]
    return bool(
        optional(focal, "evaluationStatus") not in own
        or optional(focal, "creationInfo", "author") != signature.author
    )


def mechanism_changes(
    slot: Slot,
    value: NetworkValue,
    origin_time: float,
    old: StoredMechanism | None,
    signature: Signature,
) -> tuple[list[Change], StoredMechanism]:
    """They must go in one message."""
    assert value.tensor
    digest = hashlib.sha256(repr((astuple(value.tensor), origin_time)).encode()).hexdigest()
    centroid_id = f"{slot.magnitude_key.id}/centroid/{digest[:8]}"
    # Its date of creation stays, or it would displace each newer mechanism of others again.
    created = optional(old.focal, "creationInfo", "creationTime") if old else None
    focal = _focal_mechanism(slot, value, value.tensor, signature.stamp(created))
    new = StoredMechanism(focal, centroid_id)
    if old and old.centroid_id == centroid_id:  # scevent then associates it, if it could not yet
        return [(datamodel.OP_UPDATE, ROOT_ID, focal)], new
    centroid = _centroid(centroid_id, value.tensor, origin_time)
    moment = _moment_tensor(centroid_id, value.tensor)
    for thing in (centroid, moment):
        thing.setMethodID(value.method_id)
        thing.setCreationInfo(signature.stamp())
    key = Key("Magnitude", centroid_id, moment.momentMagnitudeID())
    magnitude = slot.build(key, slot.magnitude_content(value), signature.stamp())
    magnitude.setOriginID(centroid_id)
    changes = [
        (datamodel.OP_ADD, ROOT_ID, centroid),
        (datamodel.OP_ADD, centroid_id, magnitude),
        (datamodel.OP_UPDATE if old else datamodel.OP_ADD, ROOT_ID, focal),
        (datamodel.OP_ADD, focal.publicID(), moment),
    ]
    return [*(_removals(slot, old.centroid_id) if old and old.centroid_id else ()), *changes], new


def withdrawal(old: StoredMechanism, signature: Signature) -> list[Change]:
    old.focal.setEvaluationStatus(datamodel.REJECTED)
    old.focal.setCreationInfo(signature.stamp(optional(old.focal, "creationInfo", "creationTime")))
    return [(datamodel.OP_UPDATE, ROOT_ID, old.focal)]


def _removals(slot: Slot, centroid_id: str) -> list[Change]:
    centroid = datamodel.Origin.Create(centroid_id)
    centroid.setTime(datamodel.TimeQuantity(as_time(0)))  # no origin can be sent without one
    named = [
        (mechanism_id(slot), datamodel.MomentTensor.Create(f"{centroid_id}/tensor")),
        (centroid_id, datamodel.Magnitude.Create(f"{centroid_id}/magnitude")),
        (ROOT_ID, centroid),
    ]
    return [(datamodel.OP_REMOVE, parent_id, thing) for parent_id, thing in named]


def _quantity(value: float) -> Any:
    return datamodel.RealQuantity(float(value))


def _focal_mechanism(slot: Slot, value: NetworkValue, tensor: MomentTensor, info: Any) -> Any:
    planes = datamodel.NodalPlanes()
    for put, angles in zip((planes.setNodalPlane1, planes.setNodalPlane2), tensor.nodal_planes):
        plane = datamodel.NodalPlane()
        for put_angle, angle in zip((plane.setStrike, plane.setDip, plane.setRake), angles):
            put_angle(_quantity(angle))
        put(plane)
    focal = datamodel.FocalMechanism.Create(mechanism_id(slot))
    focal.setTriggeringOriginID(slot.origin_id)
    focal.setNodalPlanes(planes)
    focal.setMisfit(float(tensor.misfit))
    focal.setAzimuthalGap(float(round(value.azimuthal_gap_deg)))
    focal.setMethodID(value.method_id)
    focal.setEvaluationMode(datamodel.AUTOMATIC)
    focal.setEvaluationStatus(datamodel.PRELIMINARY)
    focal.setCreationInfo(info)
    return focal


def _centroid(centroid_id: str, tensor: MomentTensor, origin_time: float) -> Any:
    centroid = datamodel.Origin.Create(centroid_id)
    centroid.setTime(datamodel.TimeQuantity(as_time(origin_time + tensor.delay_s)))
    centroid.setLatitude(_quantity(tensor.latitude))
    centroid.setLongitude(_quantity(tensor.longitude))
    centroid.setDepth(_quantity(tensor.depth_km))
    centroid.setType(datamodel.CENTROID)
    centroid.setEvaluationMode(datamodel.AUTOMATIC)
    return centroid


def _moment_tensor(centroid_id: str, tensor: MomentTensor) -> Any:
    parts = datamodel.Tensor()
    for name, part_nm in zip(TENSOR_PARTS, tensor.parts_nm):
        getattr(parts, f"setM{name}")(_quantity(part_nm))
    moment = datamodel.MomentTensor.Create(f"{centroid_id}/tensor")
    moment.setDerivedOriginID(centroid_id)
    moment.setMomentMagnitudeID(f"{centroid_id}/magnitude")
    moment.setTensor(parts)
    diagonal, others = tensor.parts_nm[:3], tensor.parts_nm[3:]
    moment.setScalarMoment(_quantity(math.hypot(*diagonal, *others, *others) / math.sqrt(2)))
    moment.setMethod(datamodel.CMT_1)  # zero trace
    return moment
