"""A solution as amplitudes, magnitudes and comments: the same for XML files and for the bus."""

from __future__ import annotations

from dataclasses import dataclass

from seiscomp_mwpd.methods import METHODS
from seiscomp_mwpd.solution import Magnitude, MomentTensor, Solution

METHOD_PREFIX = "scmwpd"
# What an operator writes, on the event, an origin or a magnitude.
SOURCE_TYPE_COMMENT, REQUEST_COMMENT = "mwpdOperatorType", "mwpdOperatorRequest"


@dataclass(frozen=True)
class StationValue:
    channel_id: str
    magnitude: float
    weight: float
    amplitude: float
    unit: str
    period_s: float | None
    p_time: float
    window_s: float
    snr: float


@dataclass(frozen=True)
class NetworkValue:
    method: str
    value: float
    uncertainty: float
    azimuthal_gap_deg: float
    final: bool
    stations: tuple[StationValue, ...]
    comments: dict[str, str]
    tensor: MomentTensor | None = None

    @property
    def method_id(self) -> str:
        return f"{METHOD_PREFIX}/{self.method}"


def _comments(method: str, magnitude: Magnitude, solution: Solution) -> dict[str, str]:
    texts = {"Status": "final" if magnitude.final else "provisional"}
    texts |= METHODS[method].comments(magnitude, solution)
    return {method.lower() + name: text for name, text in texts.items()}


def network_values(solution: Solution) -> list[NetworkValue]:
    values = []
    for method, magnitude in solution.magnitudes.items():
        if magnitude.value is None:
            continue
        scale, unit = METHODS[method].amplitude_unit
        stations = tuple(
            StationValue(
                station.id,
                reading.magnitude,
                reading.weight,
                reading.amplitude * scale,
                unit,
                reading.period_s,
                station.p_time or 0.0,
                reading.window_s,
                reading.snr,
            )
            for station in solution.stations
            if (reading := station.readings.get(method))
        )
        values.append(
            NetworkValue(
                method,
                magnitude.value,
                magnitude.uncertainty or 0.0,
                magnitude.azimuthal_gap_deg or 360.0,
                magnitude.final,
                stations,
                _comments(method, magnitude, solution),
                magnitude.tensor,
            )
        )
    return values
