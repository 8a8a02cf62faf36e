"""Turns a channel's metadata into a transfer function that can be trusted, or rejects it."""

from __future__ import annotations

import cmath
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from seiscomp_mwpd.model import Channel, Response
from seiscomp_mwpd.signals.arrays import Complexes
from seiscomp_mwpd.signals.rejection import Reason, Rejected

_PREFIXES = {"": 1.0, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "k": 1e3, "d": 0.1}
_SPELLINGS = (
    (r"[\s(){}\[\]_]|\*\*|\^", ""),
    (r"per", "/"),
    (r"microns?", "um"),
    (r"micro|\N{MICRO SIGN}|\N{GREEK SMALL LETTER MU}", "u"),
    (r"(c)enti|(m)illi|(n)ano|(p)ico|(k)ilo", r"\1\2\3\4\5"),
    (r"met(er|re)s?", "m"),
    (r"sec(ond)?s?", "s"),
    (r"squared|\N{SUPERSCRIPT TWO}", "2"),
    (r"[.*\N{MIDDLE DOT}]?s-1$", "/s"),
    (r"[.*\N{MIDDLE DOT}]?s-2$|/s[/*.]?s$", "/s2"),
    (r"^gals?$", "cm/s2"),
    (r"^mgals?$", "mcm/s2"),
)
_STANDARD_GRAVITY_M_S2 = 9.80665
_BROADBAND_CODES = "BHCF"
# A short-period sensor's own band code, since SEED keeps these for corners under 10 s.
_SHORT_PERIOD_S = 1.0
_PROBE_PERIODS_S = np.geomspace(0.25, 1000.0, 97)
# Counts per m/s or m/s^2 of real instruments, and of records already in SI units, lie within.
_PLAUSIBLE_GAINS = (1e-3, 1e13)


@dataclass(frozen=True)
class Instrument:
    """Counts per m/s: scale times the zeros over the poles, times s to the `order`."""

    scale: float
    order: int
    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    is_accelerometer: bool = False
    corner_period_s: float = math.inf
    assumed: bool = False
    warning: str | None = None

    def __call__(self, s: Complexes) -> Complexes:
        above, below = np.full_like(s, self.scale), np.ones_like(s)
        for zero in self.zeros + (0j,) * self.order:
            above *= s - zero
        for pole in self.poles + (0j,) * -self.order:
            below *= s - pole
        return above / below


def parse_unit(unit: str) -> tuple[float, int]:
    """The unit's size in SI, and its order: -1 displacement, 0 velocity, 1 acceleration."""
    text = unit.lower().split(" - ")[0]
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    if match := re.fullmatch(r"([mu]?)g", text):
        return _PREFIXES[match[1]] * _STANDARD_GRAVITY_M_S2, 1
    if match := re.fullmatch(r"(mc|[cmunpkd]?)m(/s2?)?", text):
        size = math.prod(_PREFIXES[letter] for letter in match[1])
        return size, {None: -1, "/s": 0, "/s2": 1}[match[2]]
    raise Rejected(Reason.UNUSABLE_RESPONSE, f"the unit {unit!r} is not one of ground motion")


def epoch_at(epochs: Sequence[Channel], time: float) -> Channel:
    covering = [epoch for epoch in epochs if epoch.start <= time < epoch.end]
    if not covering:
        raise Rejected(Reason.NO_RESPONSE, "no epoch in the inventory covers the record")
    # Coordinates alone, as from a SAC header, do not compete with a response.
    covering = [epoch for epoch in covering if epoch.response] or covering
    if len(covering) > 1:
        covering.sort(key=repr)
        if not all(_same_instrument(covering[0], other) for other in covering[1:]):
            raise Rejected(Reason.AMBIGUOUS_RESPONSE, "overlapping epochs disagree")
    return covering[0]


def _same_instrument(one: Channel, other: Channel) -> bool:
    if max(abs(one.latitude - other.latitude), abs(one.longitude - other.longitude)) > 0.02:
        return False
    if one.response == other.response:
        return True
    try:
        s = 2j * np.pi * np.array([0.01, 0.1, 1.0])
        first, second = (np.abs(instrument_of(each, 200.0)(s)) for each in (one, other))
    except Rejected:
        return False
    return bool(np.allclose(first, second, rtol=0.02, atol=0))


def instrument_of(channel: Channel, assumed_period_s: float) -> Instrument:
    if channel.response is None:
        raise Rejected(Reason.NO_RESPONSE, "the inventory gives none for this channel")
    return _instrument(channel.response, channel.id.rsplit(".", 1)[-1], assumed_period_s)


@lru_cache(maxsize=8192)
def _instrument(response: Response, code: str, assumed_period_s: float) -> Instrument:
    gain = response.gain
    if not gain or not math.isfinite(gain):
        raise Rejected(Reason.UNUSABLE_RESPONSE, f"the gain is {'unset' if gain is None else gain}")
    unit_size, order = parse_unit(response.unit)
    shape = _shape(response, order)
    sensed = _sensed_order(shape)
    if (sensed == 1 and code[1:2] == "H") or (sensed != 1 and code[1:2] in ("N", "G")):
        raise Rejected(
            Reason.UNUSABLE_RESPONSE, f"the unit {response.unit} contradicts the code {code}"
        )
    # A sensitivity without a frequency refers to the flat part, which 0.2 Hz lies in.
    at_gain = 2j * np.pi * np.array([response.gain_frequency_hz or 0.2])
    assumed = sensed == 0 and not shape.poles
    size = float(abs(shape(at_gain) / at_gain**order)[0])
    if not 0 < size < math.inf:
        raise Rejected(Reason.UNUSABLE_RESPONSE, "it vanishes at the frequency of its gain")
    shape = replace(shape, scale=abs(gain) / unit_size / size)
    if assumed:
        period_s = assumed_period_s if code[:1] in _BROADBAND_CODES else _SHORT_PERIOD_S
        pole = cmath.rect(2 * math.pi / period_s, 0.75 * math.pi)
        shape = replace(shape, order=2, poles=(pole, pole.conjugate()))

    probe = (2j * np.pi / _PROBE_PERIODS_S).astype(complex)
    flat = np.abs(shape(probe) / probe**sensed)
    level = float(flat[(_PROBE_PERIODS_S > 0.3) & (_PROBE_PERIODS_S < 5)].max())
    if not _PLAUSIBLE_GAINS[0] < level < _PLAUSIBLE_GAINS[1]:
        raise Rejected(Reason.UNUSABLE_RESPONSE, f"{level:.1e} counts per SI unit is implausible")
    warning = None
    if response.stage_gain and not 0.8 < abs(response.stage_gain / gain) < 1.25:
        ratio = abs(response.stage_gain / gain)
        warning = f"its stages multiply to {ratio:.3g} times its sensitivity, which was used"
    return replace(
        shape,
        is_accelerometer=sensed == 1,
        corner_period_s=float(_PROBE_PERIODS_S[flat >= 0.6 * level].max()),
        assumed=assumed,
        warning=warning,
    )


def _shape(response: Response, order: int) -> Instrument:
    if not all(cmath.isfinite(root) for root in response.poles + response.zeros):
        raise Rejected(Reason.UNUSABLE_RESPONSE, "a pole or zero is not a number")
    if response.zeros and not response.poles:
        raise Rejected(Reason.UNUSABLE_RESPONSE, "it has zeros but no poles")
    if any(pole.real > 0 for pole in response.poles):
        raise Rejected(Reason.UNUSABLE_RESPONSE, "a pole is unstable")
    # A zero on the right has no causal inverse; its mirror image has the same amplitude.
    zeros = tuple(complex(-abs(zero.real), zero.imag) for zero in response.zeros if zero)
    poles = tuple(pole for pole in response.poles if pole)
    order += (len(response.zeros) - len(zeros)) - (len(response.poles) - len(poles))
    return Instrument(1.0, order, zeros, poles)


def _sensed_order(shape: Instrument) -> int:
    """What the sensor is flat to near 1 Hz, whatever unit describes it."""
    below_band = 2 * math.pi * 0.5
    slope = shape.order + sum(abs(zero) < below_band for zero in shape.zeros)
    slope -= sum(abs(pole) < below_band for pole in shape.poles)
    if slope < -1:
        raise Rejected(Reason.UNUSABLE_RESPONSE, "its poles and zeros fit no seismic sensor")
    return slope if slope < 2 else 0  # a geophone rises as frequency squared
