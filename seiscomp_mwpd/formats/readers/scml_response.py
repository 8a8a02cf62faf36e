"""Responses in SeisComP's data model, from a file or from the bus."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from seiscomp_mwpd.model import Response
from seiscomp_mwpd.signals.responses import response_from
from seiscomp_mwpd.signals.stages import DIGITAL, Gain, Stage, polynomial_stage, with_fir

_STAGE_KINDS = ("responsePAZ", "responseFIR", "responseIIR", "responseFAP", "responsePolynomial")
_UNKNOWN_GAIN = Stage(Gain(math.nan))


class Access(NamedTuple):
    """How to get a named part of an object, which is an XML element or SeisComP's own."""

    text: Callable[[Any, str], str]
    number: Callable[[Any, str], float | None]
    numbers: Callable[[Any, str], tuple[float, ...]]
    roots: Callable[[Any, str], tuple[complex, ...]]
    members: Callable[[Any, str], Sequence[Any]]


class Responses:
    """Of one inventory, whose streams share sensors, dataloggers and stages by their ids."""

    def __init__(self, inventory: Any, access: Access) -> None:
        self._get = access
        self._by_id = {
            access.text(thing, "publicID"): (kind, thing)
            for kind in ("sensor", "datalogger", *_STAGE_KINDS)
            for thing in access.members(inventory, kind)
        }
        self._by_id.pop("", None)
        self._stages: dict[str, Stage] = {}

    def of(self, stream: Any) -> Response | None:
        text, number, _, _, members = self._get
        sensor, logger = (
            self._by_id.get(text(stream, part), (None, None))[1]
            for part in ("sensor", "datalogger")
        )
        unit, sensing = (
            ("", "") if sensor is None else (text(sensor, n) for n in ("unit", "response"))
        )
        rate_hz = self._rate_hz(stream)
        decimations = [] if logger is None else members(logger, "decimation")
        chosen = [each for each in decimations if self._rate_hz(each) == rate_hz][:1]
        analogue, digital = (
            [name for each in chosen for name in text(each, chain).split()]
            for chain in ("analogueFilterChain", "digitalFilterChain")
        )
        first = self._stage(sensing)
        stages = [first._replace(gain=first.gain._replace(unit=unit)), *map(self._stage, analogue)]
        logger_gain = None if logger is None else number(logger, "gain")
        # A calibration replaces a nominal gain, and the stream's own gain already allows for it.
        calibrated = any(
            thing is not None and members(thing, f"{kind}Calibration")
            for kind, thing in (("sensor", sensor), ("datalogger", logger))
        )
        known = logger_gain and not calibrated and (chosen or not decimations)
        stages += [Stage(Gain(logger_gain)) if known else _UNKNOWN_GAIN, *map(self._stage, digital)]
        sensitivity = Gain(
            number(stream, "gain"),
            text(stream, "gainUnit") or unit,
            number(stream, "gainFrequency"),
        )
        response = response_from(stages, sensitivity, rate_hz)
        lacking = [name for name in (*analogue, *digital) if name not in self._by_id]
        if response and lacking:
            words = (response.warning, f"the inventory lacks its filter {lacking[0]}")
            return replace(response, warning=" and ".join(filter(None, words)))
        return response

    def _rate_hz(self, owner: Any) -> float | None:
        try:
            above, below = (
                self._get.text(owner, f"sampleRate{part}") for part in ("Numerator", "Denominator")
            )
            return float(above) / float(below or 1)
        except (ValueError, ZeroDivisionError):
            return None

    def _stage(self, name: str) -> Stage:
        if name not in self._stages:
            known = name in self._by_id
            self._stages[name] = self._read(*self._by_id[name]) if known else _UNKNOWN_GAIN
        return self._stages[name]

    def _read(self, kind: str, thing: Any) -> Stage:
        text, number, numbers, roots, _ = self._get
        if kind == "responsePolynomial":
            return polynomial_stage("", numbers(thing, "coefficients"))
        if kind not in _STAGE_KINDS:
            return Stage(fault=f"a {kind} stands where a stage should")
        gain = Gain(number(thing, "gain") or math.nan, "", number(thing, "gainFrequency"))
        if kind == "responseFAP":
            cells = numbers(thing, "tuples")
            fault = "its table is not in threes" if len(cells) % 3 or not cells else None
            return Stage(gain, table=tuple(zip(cells[::3], cells[1::3], cells[2::3])), fault=fault)
        stage = Stage(gain, DIGITAL, decimation=number(thing, "decimationFactor"))
        if kind == "responseFIR":
            return with_fir(stage, numbers(thing, "coefficients"), text(thing, "symmetry"))
        if kind == "responseIIR":
            return stage._replace(
                kind=text(thing, "type") or DIGITAL,
                numerator=numbers(thing, "numerators"),
                denominator=numbers(thing, "denominators"),
            )
        poles, zeros = roots(thing, "poles"), roots(thing, "zeros")
        counts = (number(thing, f"numberOf{part}") or 0 for part in ("Poles", "Zeros"))
        short = any(count > len(listed) for count, listed in zip(counts, (poles, zeros)))
        return stage._replace(
            kind=text(thing, "type"),
            poles=poles,
            zeros=zeros,
            factor=number(thing, "normalizationFactor"),
            normalised_at_hz=number(thing, "normalizationFrequency"),
            fault="a stage lists fewer poles or zeros than it announces" if short else None,
        )
