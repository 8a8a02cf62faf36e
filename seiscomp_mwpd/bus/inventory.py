"""SeisComP's inventory as the engine's channels."""

import math
from collections.abc import Iterator
from typing import Any

from seiscomp import logging

from seiscomp_mwpd.bus.conversions import members, optional, seconds
from seiscomp_mwpd.model import Channel, Response
from seiscomp_mwpd.signals.responses import FILTER_CHAINS, Stages


def _by_id(inventory: Any, kind: str) -> dict[str, Any]:
    return {thing.publicID(): thing for thing in members(inventory, kind)}


class _Responses:
    def __init__(self, inventory: Any) -> None:
        self._sensors, self._loggers = _by_id(inventory, "sensor"), _by_id(inventory, "datalogger")
        self._stages = _by_id(inventory, "responsePAZ")

    def of(self, stream: Any) -> Response:
        sensor, logger = self._sensors.get(stream.sensor()), self._loggers.get(stream.datalogger())
        names = [sensor.response()] if sensor else []
        parts = ("sampleRateNumerator", "sampleRateDenominator")
        for decimation in members(logger, "decimation") if logger else ():
            if all(optional(decimation, part) == optional(stream, part) for part in parts):
                for chain in FILTER_CHAINS:
                    names += (optional(decimation, chain, "content") or "").split()
        stages = Stages()
        for stage in (self._stages[name] for name in names if name in self._stages):
            stages.add_roots(
                stage.type(),
                optional(stage, "poles", "content") or (),
                optional(stage, "zeros", "content") or (),
                optional(stage, "normalizationFrequency"),
            )
        unit = stream.gainUnit() or (sensor.unit() if sensor else "")
        return stages.response(optional(stream, "gain"), unit, optional(stream, "gainFrequency"))


def _coordinate(name: str, location: Any, station: Any) -> float:
    values = (optional(location, name), optional(station, name), math.nan)
    return float(next(value for value in values if value is not None))


def channels_of(inventory: Any) -> Iterator[Channel]:
    """Every epoch of every channel that may be vertical."""
    responses = _Responses(inventory)
    for network in members(inventory, "network"):
        for station in members(network, "station"):
            for location in members(station, "sensorLocation"):
                for stream in members(location, "stream"):
                    name = ".".join(part.code() for part in (network, station, location, stream))
                    if name.endswith(("N", "E")) or name.count(".") != 3:
                        continue
                    try:
                        end = optional(stream, "end")
                        yield Channel(
                            name,
                            _coordinate("latitude", location, station),
                            _coordinate("longitude", location, station),
                            responses.of(stream),
                            optional(stream, "dip"),
                            seconds(stream.start()),
                            math.inf if end is None else seconds(end),
                        )
                    except (ArithmeticError, ValueError) as error:
                        logging.warning(f"{name}: its metadata cannot be read ({error})")
