"""A stream's response in SeisComP's data model, from a file or from the bus."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from seiscomp_mwpd.model import Response
from seiscomp_mwpd.signals.responses import Gain, Stage, response_from


class Access(NamedTuple):
    """How to get a named part of an object, which is an XML element or SeisComP's own."""

    text: Callable[[Any, str], str]
    number: Callable[[Any, str], float | None]
    roots: Callable[[Any, str], Sequence[complex]]
    members: Callable[[Any, str], Sequence[Any]]


def response_of(stream: Any, by_id: Mapping[str, Any], access: Access) -> Response | None:
    text, number, roots, members = access
    sensor, logger = (by_id.get(text(stream, part)) for part in ("sensor", "datalogger"))
    names = [] if sensor is None else [text(sensor, "response")]
    rate = ("sampleRateNumerator", "sampleRateDenominator")
    for decimation in [] if logger is None else members(logger, "decimation"):
        if all(text(decimation, part) == text(stream, part) for part in rate):
            for chain in ("analogueFilterChain", "digitalFilterChain"):
                names += text(decimation, chain).split()
    stages = [
        Stage(Gain(), None, text(stage, "type"), roots(stage, "poles"), roots(stage, "zeros"), hz)
        for stage in (by_id[name] for name in names if name in by_id)
        for hz in [number(stage, "normalizationFrequency")]
    ]
    unit = text(stream, "gainUnit") or ("" if sensor is None else text(sensor, "unit"))
    sensitivity = Gain(number(stream, "gain"), unit, number(stream, "gainFrequency"))
    return response_from(stages, sensitivity)
