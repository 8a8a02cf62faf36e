"""The source type, named by a person or judged from depth, duration, place and mechanism.

Every judgement is a share from 0 to 1, so that no small change makes the magnitude jump.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seiscomp_mwpd.earth.tectonics import inland_km, megathrust_distance_km
from seiscomp_mwpd.methods.moment import scaling_increase
from seiscomp_mwpd.model import Mechanism
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.signals.arrays import Floats
from seiscomp_mwpd.signals.series import ramp

TENSOR_PARTS = ("rr", "tt", "pp", "rt", "rp", "tp")  # in the order that `nodal_plane` takes
# Each pair is where a share is 0 and where it is 1.
_SEISMOGENIC_DEPTH_KM = (80.0, 50.0)
_CRUSTAL_DEPTH_KM = (45.0, 25.0)
_ON_MEGATHRUST_KM = (200.0, 100.0)
_LONG_RUPTURE_S = (40.0, 110.0)
_ON_LAND_KM = (-25.0, 25.0)
_THRUST_PLUNGE_DEG = (0.0, 10.0)  # of the tension axis, beyond that of the pressure axis
_LOW_ANGLE_DEG = (45.0, 30.0)  # of the flatter nodal plane
_VERY_LOW_ANGLE_DEG = (35.0, 20.0)
_STRIKE_SLIP_PLUNGE_DEG = (45.0, 60.0)  # of the null axis; 60 is Frohlich's (1992) limit
# Of large shallow earthquakes away from subduction thrusts, about this share is strike-slip.
_STRIKE_SLIP_AT_SEA, _STRIKE_SLIP_ON_LAND = 0.75, 0.5


@dataclass(frozen=True)
class SourceType:
    rule: str
    interplate: float = 0.0
    continental: float = 0.0
    strike_slip: float = 0.0
    certain: bool = True  # whether a person or a mechanism stands behind it

    @property
    def name(self) -> str:
        if self.interplate >= 0.5:
            return "interplate"
        if self.continental >= 0.5:
            return "continental-strike-slip" if self.strike_slip > 0.5 else "continental"
        return "oceanic-strike-slip" if self.strike_slip > 0.5 else "other"

    def correction(self, settings: Settings) -> float:
        return (
            self.continental * settings.continental_correction
            + self.strike_slip * settings.strike_slip_correction
        )

    def scaling(self, raw_magnitude: float, settings: Settings) -> float:
        return self.interplate * _full_scaling(raw_magnitude, settings)

    def uncertainty(self, raw_magnitude: float, settings: Settings) -> float:
        """One standard deviation from not knowing the type."""
        # Without a mechanism, even the clearest case is wrong about one time in fifteen.
        doubt = 0.0 if self.certain else 0.06
        effects = (
            (self.interplate, _full_scaling(raw_magnitude, settings)),
            (self.continental, settings.continental_correction),
            (self.strike_slip, settings.strike_slip_correction),
        )
        return math.sqrt(sum(max(p * (1 - p), doubt) * size**2 for p, size in effects))


def _full_scaling(raw_magnitude: float, settings: Settings) -> float:
    return scaling_increase(raw_magnitude, settings.scaling_moment_nm, settings.scaling_exponent)


def named_type(name: str, depth_km: float) -> SourceType:
    return SourceType(
        "given",
        interplate=float(name == "interplate"),
        continental=name.startswith("continental") * ramp(depth_km, *_CRUSTAL_DEPTH_KM),
        strike_slip=float(name.endswith("strike-slip")),
    )


def judged_type(
    t0_s: float, latitude: float, longitude: float, depth_km: float, mechanism: Mechanism | None
) -> SourceType:
    shallow = ramp(depth_km, *_SEISMOGENIC_DEPTH_KM)
    subduction = ramp(megathrust_distance_km(latitude, longitude), *_ON_MEGATHRUST_KM)
    on_land = ramp(inland_km(latitude, longitude), *_ON_LAND_KM)
    crustal = ramp(depth_km, *_CRUSTAL_DEPTH_KM)
    if mechanism is None:
        strike_slip = _STRIKE_SLIP_AT_SEA + on_land * (_STRIKE_SLIP_ON_LAND - _STRIKE_SLIP_AT_SEA)
        return SourceType(
            "depth, T0 and location",
            interplate=shallow * subduction * ramp(t0_s, *_LONG_RUPTURE_S),
            continental=crustal * on_land * (1 - subduction),
            strike_slip=crustal * strike_slip * (1 - subduction),
            certain=False,
        )
    tension_deg, null_deg, pressure_deg = axis_plunges_deg(mechanism)
    dip_deg = _lesser_dip_deg(mechanism)
    # A very flat thrust under the sea is a plate interface, on the map or not.
    interface = max(
        subduction * ramp(dip_deg, *_LOW_ANGLE_DEG),
        (1 - on_land) * ramp(dip_deg, *_VERY_LOW_ANGLE_DEG),
    )
    interface *= shallow * ramp(tension_deg - pressure_deg, *_THRUST_PLUNGE_DEG)
    return SourceType(
        "focal mechanism, depth and location",
        interplate=interface,
        continental=crustal * on_land * (1 - interface),
        strike_slip=shallow * ramp(null_deg, *_STRIKE_SLIP_PLUNGE_DEG),
    )


def _normal_and_slip(mechanism: Mechanism) -> tuple[Floats, Floats]:
    """As north, east, down, with the strike turned to north, which no plunge depends on."""
    dip, rake = math.radians(mechanism[1]), math.radians(mechanism[2])
    normal = np.array([0.0, math.sin(dip), -math.cos(dip)])
    slip = np.array(
        [math.cos(rake), -math.cos(dip) * math.sin(rake), -math.sin(dip) * math.sin(rake)]
    )
    return normal, slip


def axis_plunges_deg(mechanism: Mechanism) -> tuple[float, float, float]:
    """Of the tension, null and pressure axes: the same for either nodal plane."""
    normal, slip = _normal_and_slip(mechanism)
    downs = ((normal + slip)[2] / 2**0.5, np.cross(normal, slip)[2], (normal - slip)[2] / 2**0.5)
    tension, null, pressure = (math.degrees(math.asin(min(abs(down), 1.0))) for down in downs)
    return tension, null, pressure


def _lesser_dip_deg(mechanism: Mechanism) -> float:
    return math.degrees(math.acos(max(abs(vector[2]) for vector in _normal_and_slip(mechanism))))


def nodal_plane(tensor: Sequence[float]) -> Mechanism | None:
    """From Mrr, Mtt, Mpp, Mrt, Mrp and Mtp; None for an empty tensor."""
    size = max(map(abs, tensor))
    if not (size and all(map(math.isfinite, tensor))):
        return None
    rr, tt, pp, rt, rp, tp = (part / size for part in tensor)
    axes = np.linalg.eigh([[tt, -tp, rt], [-tp, pp, -rp], [rt, -rp, rr]])[1]  # north, east, down
    normal, slip = (axes[:, 2] + axes[:, 0]) / 2**0.5, (axes[:, 2] - axes[:, 0]) / 2**0.5
    if normal[2] > 0:
        normal, slip = -normal, -slip
    strike = math.atan2(-normal[0], normal[1])
    along = np.array([math.cos(strike), math.sin(strike), 0.0])
    rake = math.atan2(slip @ np.cross(normal, along), slip @ along)
    dip = math.acos(min(-normal[2], 1.0))
    return math.degrees(strike) % 360, math.degrees(dip), math.degrees(rake)
