"""Finds where poles and zeros contradict themselves. Each check raises, or yields warnings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from seiscomp_mwpd.signals.stages import (
    BAND_HZ,
    DIGITAL,
    HERTZ,
    RAD_S,
    TOLERANCE,
    Stage,
    Unusable,
    amplitude_at,
)
from seiscomp_mwpd.signals.units import parse_unit

ROUNDING = 0.01  # gains and roots are given to three or four digits
_EXACT = 2e-5  # a factor that a program worked out
_LONGEST_CORNER_S = 550.0  # hardly any seismometer passes 360 s; 120 s times 2 pi is 750 s
_SLOW_RAD_S = 0.5  # between a broadband sensor's long-period roots and its others


def agree(one: float, other: float, within: float = TOLERANCE) -> bool:
    return abs(one) <= abs(other) * (1 + within) and abs(other) <= abs(one) * (1 + within)


def check_conjugates(poles: Sequence[complex], zeros: Sequence[complex]) -> Iterator[str]:
    """A real instrument answers alike at f and -f. A root far above the band may be mistyped."""
    for name, roots in (("pole", poles), ("zero", zeros)):
        left = [root for root in roots if root.imag]
        if abs(sum(left).imag) < 1e-9 and all(root.conjugate() in left for root in left):
            continue
        left.sort(key=abs)
        unpaired = []
        while left:
            root = left.pop(0)
            near = [r for r in left if abs(r - root.conjugate()) < ROUNDING * abs(root)]
            if near:
                left.remove(near[0])
            elif abs(root.imag) > ROUNDING * abs(root):
                unpaired.append(root)
        if unpaired:
            words = f"its {name} at {unpaired[0]:.4g} rad/s has no complex conjugate"
            for root in unpaired:
                s = 1j * min(max(abs(root), 2 * math.pi * BAND_HZ[0]), 2 * math.pi * BAND_HZ[1])
                if not agree(abs(s - root), abs(s + root), 2 * TOLERANCE):
                    raise Unusable(words)
            yield words


def check_normalisation(stages: Sequence[Stage]) -> Iterator[str]:
    """Roots in Hz that are labelled rad/s move every corner by 2 pi, but leave the passband flat.

    So the factor is wrong only in its later digits, and the corner is the second witness.
    """
    for stage in (stage for stage in stages if stage.has_roots):
        factor, at_hz = abs(stage.factor or 0), stage.normalised_at_hz
        level = factor * amplitude_at(stage, at_hz) if factor and at_hz else 1.0
        misfit = abs(level - 1)
        if at_hz and misfit > _EXACT and stage.kind != DIGITAL and factor != 1:
            other = stage._replace(kind=RAD_S if stage.kind == HERTZ else HERTZ)
            other_misfit = abs(factor * amplitude_at(other, at_hz) - 1)
            fits, stated = ("rad/s", "Hz") if stage.kind == HERTZ else ("Hz", "rad/s")
            words = f"its normalisation factor fits roots in {fits}, not in {stated} as stated"
            if other_misfit < min(misfit / 5, 2 * ROUNDING) and (
                misfit > 0.1 or _is_too_broad(stage)
            ):
                raise Unusable(words)
            if other_misfit < min(misfit / 20, _flat_misfit(stage) / 20, _EXACT):
                yield words
        if not agree(level, 1):
            words = f"its normalisation factor makes a stage {level:.3g} at {at_hz:g} Hz, not 1"
            if factor != 1 and _fits_roots_in_hertz(stage):
                raise Unusable(f"{words}, and fits roots that are 2 pi times larger")
            yield words
        if _is_too_broad(stage):
            yield f"it is flat to {_LONGEST_CORNER_S:g} s, as if roots in Hz were labelled rad/s"


def _fits_roots_in_hertz(stage: Stage) -> bool:
    """Whether the roots are in Hz, while label and factor are those for rad/s."""
    turns = len(stage.poles) - len(stage.zeros)
    if stage.kind != RAD_S or not turns or not stage.normalised_at_hz:
        return False
    in_hertz = amplitude_at(stage._replace(kind=HERTZ), stage.normalised_at_hz)
    return agree(abs(stage.factor or 0) * in_hertz / (2 * math.pi) ** turns, 1) and _is_too_broad(
        stage
    )


def _is_too_broad(stage: Stage) -> bool:
    unit = parse_unit(stage.gain.unit)
    if not unit or stage.kind != RAD_S or min(map(abs, stage.poles), default=1) > 0.012:
        return False
    slow, flat = (amplitude_at(stage, hz) * hz**unit.order for hz in (1 / _LONGEST_CORNER_S, 0.02))
    return 0.75 * flat < slow < 1.5 * flat


def _flat_misfit(stage: Stage) -> float:
    """Of the factor to the passband's level, which makers often give in its place."""
    least = _SLOW_RAD_S / (2 * math.pi if stage.kind == HERTZ else 1)
    above, below = (
        math.prod(abs(root) for root in roots if abs(root) > least)
        for roots in (stage.zeros, stage.poles)
    )
    return abs(abs(stage.factor or 0) * above / below - 1)
