"""Collects response stages, from any format, into one `Response`."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from seiscomp_mwpd.model import Response

# A digital stage matters only where it shapes long periods, as a filter that removes the offset.
_SLOW_DIGITAL_ROOT = 0.05
# SeisComP files a sensor that puts out counts under its digital chain.
FILTER_CHAINS = ("analogueFilterChain", "digitalFilterChain")


@dataclass
class Stages:
    poles: list[complex] = field(default_factory=list)
    zeros: list[complex] = field(default_factory=list)
    gains: list[float] = field(default_factory=list)
    normalised_at_hz: float | None = None

    def add_roots(
        self,
        kind: str,
        poles: Iterable[complex],
        zeros: Iterable[complex],
        normalised_at_hz: float | None,
        input_rate_hz: float | None = None,
    ) -> None:
        """`kind` is SEED's letter or StationXML's words for the transfer function."""
        kind = kind.strip().upper()
        self.normalised_at_hz = self.normalised_at_hz or normalised_at_hz
        for roots, into in ((poles, self.poles), (zeros, self.zeros)):
            if kind == "D" or "DIGITAL" in kind:
                slow = [root for root in roots if abs(root - 1) < _SLOW_DIGITAL_ROOT]
                into += [cmath.log(root) * input_rate_hz for root in slow if input_rate_hz]
            else:
                to_rad_s = 2 * math.pi if kind == "B" or "HERTZ" in kind else 1.0
                into += [complex(root) * to_rad_s for root in roots]

    def response(self, gain: float | None, unit: str, frequency_hz: float | None) -> Response:
        return Response(
            gain,
            unit,
            frequency_hz or self.normalised_at_hz,
            tuple(self.poles),
            tuple(self.zeros),
            math.prod(self.gains) if self.gains else None,
        )
