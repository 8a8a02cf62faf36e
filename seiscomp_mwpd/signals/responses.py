"""Builds a `Response` from its stages, whatever format they came in."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from seiscomp_mwpd.model import Response

# A digital stage matters only where it shapes long periods, as a filter that removes the offset.
_SLOW_DIGITAL_ROOT = 0.05


class Gain(NamedTuple):
    value: float | None = None
    unit: str = ""  # of the input
    frequency_hz: float | None = None


class Stage(NamedTuple):
    gain: Gain = Gain()
    input_rate_hz: float | None = None
    kind: str = ""  # SEED's letter or StationXML's words for the transfer function
    poles: Sequence[complex] = ()
    zeros: Sequence[complex] = ()
    normalised_at_hz: float | None = None

    def in_rad_s(self, roots: Sequence[complex]) -> list[complex]:
        kind, rate_hz = self.kind.strip().upper(), self.input_rate_hz
        if kind == "D" or "DIGITAL" in kind:
            slow = [root for root in roots if abs(root - 1) < _SLOW_DIGITAL_ROOT]
            return [cmath.log(root) * rate_hz for root in slow if rate_hz]
        return [root * (2 * math.pi if kind == "B" or "HERTZ" in kind else 1) for root in roots]


def response_from(stages: Sequence[Stage], sensitivity: Gain | None) -> Response | None:
    gains = [stage.gain.value for stage in stages if stage.gain.value is not None]
    product = math.prod(gains) if gains else None
    if not (sensitivity or gains):
        return None
    gain, unit, at_hz = sensitivity or stages[0].gain._replace(value=product)
    at_hz = at_hz or next(filter(None, (stage.normalised_at_hz for stage in stages)), None)
    poles = tuple(root for stage in stages for root in stage.in_rad_s(stage.poles))
    zeros = tuple(root for stage in stages for root in stage.in_rad_s(stage.zeros))
    return Response(gain, unit, at_hz, poles, zeros, product)
