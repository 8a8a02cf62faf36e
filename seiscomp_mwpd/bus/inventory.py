"""SeisComP's inventory as the engine's channels."""

import math
from collections.abc import Iterator
from typing import Any

from seiscomp import logging

from seiscomp_mwpd.bus.conversions import members, optional, seconds
from seiscomp_mwpd.formats.readers.scml_response import Access, response_of
from seiscomp_mwpd.model import Channel


def _text(owner: Any, name: str) -> str:
    value = optional(owner, name)
    return str(value.content() if hasattr(value, "content") else value or "")


_ACCESS = Access(_text, optional, lambda *part: optional(*part, "content") or (), members)


def _coordinate(name: str, location: Any, station: Any) -> float:
    values = (optional(location, name), optional(station, name), math.nan)
    return float(next(value for value in values if value is not None))


def channels_of(inventory: Any) -> Iterator[Channel]:
    """Every epoch of every channel that may be vertical."""
    kinds = ("sensor", "datalogger", "responsePAZ")
    by_id = {thing.publicID(): thing for kind in kinds for thing in members(inventory, kind)}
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
                            response_of(stream, by_id, _ACCESS),
                            optional(stream, "dip"),
                            seconds(stream.start()),
                            math.inf if end is None else seconds(end),
                        )
                    except (ArithmeticError, ValueError) as error:
                        logging.warning(f"{name}: its metadata cannot be read ({error})")
