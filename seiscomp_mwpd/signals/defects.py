"""Finds what a digitiser or an archive did to a record: filled gaps, spikes and clipping."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from seiscomp_mwpd.signals.arrays import Floats
from seiscomp_mwpd.signals.rejection import Reason, Rejected
from seiscomp_mwpd.signals.series import Series
from seiscomp_mwpd.signals.splice import Stretch

_Defect = tuple[float, float, Reason, str]  # from and to in s, reason, words

_FULL_SCALE_24_BIT = 2.0**23
_BLOCK_S = 0.5
_NEIGHBOUR_BLOCKS = 5
_SPIKE_RATIO = 6.0
_SHARP_QUANTA = 12  # a smooth signal comes to rest in smaller steps than this
_FILL_RATE_HZ = 10.0  # at this rate any ground motion is rough, and a line or a cubic still smooth
_FILL_SAMPLES, _FLANK_SAMPLES = 8, 40
_FILL_SURPRISE = 14.0  # minus ln of the chance, which is then one in a million
_ROUNDING_QUANTA = 8  # the most that rounding adds to a fourth difference
_COUNTS_SWING = 1000.0


def without_defects(stretch: Stretch, clip_counts: float) -> Stretch:
    counts = stretch.counts
    if len(counts.values) * counts.step_s < 2 * _BLOCK_S * (_NEIGHBOUR_BLOCKS + 2):
        return stretch
    steps = counts.values[1:] - counts.values[:-1]
    if not (steps[0] or steps.any()):  # the first step nearly always spares the search
        raise Rejected(Reason.DEAD, "every sample is the same")
    named = [*_flat_runs(counts, steps), *_at_the_rails(counts, clip_counts)]
    # Constants are smooth too, and the edges of all look like spikes. The first name stands.
    for further in (_smooth_runs(counts, steps), _spikes(counts, steps)):
        named += [
            defect for defect in further if not any(_is_within(defect, other) for other in named)
        ]
    for defect in named:
        stretch = stretch.without(*defect)
    return stretch


def _is_within(defect: _Defect, other: _Defect) -> bool:
    if defect[2] is Reason.SPIKE:
        return defect[0] < other[1] + 1 and defect[1] > other[0] - 1
    return defect[0] > other[0] - 1 and defect[1] < other[1] + 1


def are_whole(steps: Floats) -> bool:
    """Whether a record moves in whole counts, whatever offset was taken from it."""
    some = steps[:: max(len(steps) // 64, 1)]
    moves = abs(steps[0]) > 0.9 or np.abs(steps[:4096]).max() > 0.9
    return bool(moves and np.abs(some - np.rint(some)).max() < 0.02)


def _quantum(values: Floats, moves: Floats) -> float:
    """The digitiser's step, also of counts that detrending or filtering made fractions."""
    least = float(moves[moves > 0].min())
    return 1.0 if least < 1 and np.ptp(values) > _COUNTS_SWING else least


def _smooth_runs(counts: Series, steps: Floats) -> Iterator[_Defect]:
    """A gap filled by a line or a curve has none of the roughness of the record around it."""
    stride = max(round(1 / (_FILL_RATE_HZ * counts.step_s)), 1)
    values = counts.values[::stride]
    rough = np.abs(np.diff(values, 4))
    if are_whole(steps):
        smooth = rough <= _ROUNDING_QUANTA + 0.5
    else:
        # Single precision, in which such records are kept, rounds by 6e-8 of the value.
        quanta = _quantum(values, np.abs(steps)) + 1.2e-7 * np.abs(values[2:-2])
        smooth = rough <= _ROUNDING_QUANTA * quanta + 0.01 * np.median(rough)
    if b"\1" * _FILL_SAMPLES not in smooth.tobytes():
        return
    edges = np.flatnonzero(np.diff(smooth, prepend=False, append=False)).reshape(-1, 2)
    edges = edges[(edges[:, 1] - edges[:, 0] >= _FILL_SAMPLES) & (edges[:, 0] >= _FILL_SAMPLES)]
    totals = np.append(0, smooth.cumsum())
    ends = np.clip(edges + np.array([-_FLANK_SAMPLES, _FLANK_SAMPLES]), 0, len(smooth))
    # How often a sample is as smooth by chance, on the quieter side.
    shares = ((totals[ends] - totals[edges]) * (-1, 1) + 1) / (np.abs(ends - edges) + 2)
    chance = np.where(ends[:, 1] == edges[:, 1], shares[:, 0], shares.max(axis=1))
    # Neighbouring differences share samples, so only every other one counts as a draw.
    surprise = -np.log(chance) * (edges[:, 1] - edges[:, 0]) / 2
    for first, last in edges[(chance < 0.6) & (surprise > _FILL_SURPRISE)].tolist():
        span = (counts.time_s(first * stride), counts.time_s((last + 4) * stride))
        yield *span, Reason.GAP, "a line or a curve fills the record"


def _flat_runs(counts: Series, steps: Floats) -> Iterator[_Defect]:
    still = np.flatnonzero(steps == 0)
    if len(still) < 2:
        return
    apart = still[1:] - still[:-1] > 1
    if apart.all():
        return
    ends = np.flatnonzero(apart)
    firsts, lasts = still[np.append(0, ends + 1)], still[np.append(ends, -1)] + 1
    long_enough = lasts - firsts >= 2
    if not long_enough.any():
        return
    values, moves = counts.values, np.abs(steps)
    sharp = _SHARP_QUANTA * _quantum(values, moves)
    firsts, lasts = firsts[long_enough], lasts[long_enough]
    moves = np.concatenate([[0, 0], moves, [0, 0]])
    edges = np.maximum.reduce(
        [moves[firsts], moves[firsts + 1], moves[lasts + 2], moves[lasts + 3]]
    )
    lengths_s = (lasts - firsts) * counts.step_s
    lively = len(still) < 0.3 * len(steps)
    suspect = (edges > sharp) | ((lengths_s >= 1.0) & lively)
    reach = counts.index(counts.start_s + 30.0)
    for first, last, length_s in zip(firsts[suspect][:500], lasts[suspect], lengths_s[suspect]):
        span = (counts.time_s(first), counts.time_s(last + 1))
        near = values[max(first - reach, 0) : last + reach]
        is_peak = values[first] in (near.min(), near.max()) and first > 0
        if is_peak and values[first] != 0 and span[0] > -10 and _is_ceiling(values, first, last):
            yield *span, Reason.CLIPPED, "flat peaks begin"
        elif length_s >= 1.0 or last - first >= 8:
            yield *span, Reason.GAP, "a constant fills the record"


def _is_ceiling(values: Floats, first: int, last: int) -> bool:
    """Clipping is approached by the signal; a constant that fills a gap is jumped to."""
    approach = np.abs(np.diff(values[max(first - 12, 0) : first + 1]))
    return bool(last - first < 8 or approach[-1] <= 4 * approach[:-1].max(initial=0))


def _at_the_rails(counts: Series, clip_counts: float) -> Iterator[_Defect]:
    values = counts.values
    for extreme in (values.max(), values.min()):
        if clip_counts and abs(extreme) >= clip_counts:
            hits = np.flatnonzero(np.abs(values) >= clip_counts)
        elif 0.99 < abs(extreme) / _FULL_SCALE_24_BIT < 1.01:
            hits = np.flatnonzero(np.abs(values) > 0.98 * _FULL_SCALE_24_BIT)
        else:
            # High-frequency peaks are cut a sample at a time, but always at the same value.
            hits = np.flatnonzero(values == extreme)
            if len(hits) < 4 or (np.diff(hits) > 3).sum() < 3 or len(np.unique(values)) < 500:
                continue
        times_s = counts.start_s + hits * counts.step_s
        for time_s in (*times_s[times_s < 0][-1:], *times_s[times_s >= 0][:1]):
            yield time_s, time_s + counts.step_s, Reason.CLIPPED, "the limit is reached"


def _spikes(counts: Series, steps: Floats) -> Iterator[_Defect]:
    """An earthquake's onset is followed by more of the same; a spike or a step stands alone."""
    size = max(round(_BLOCK_S / counts.step_s), 2)
    bends = np.abs(steps[1:] - steps[:-1])
    rough = np.maximum.reduceat(bends, np.arange(0, len(bends), size))
    padded = np.zeros(len(rough) + 2 * _NEIGHBOUR_BLOCKS + 2)
    padded[_NEIGHBOUR_BLOCKS + 1 : -_NEIGHBOUR_BLOCKS - 1] = rough
    # The loudest of the blocks on either side, but for the two that adjoin.
    side = reduce(
        np.maximum,
        (padded[at : at + len(padded) - _NEIGHBOUR_BLOCKS + 1] for at in range(_NEIGHBOUR_BLOCKS)),
    )
    around = np.maximum(side[: len(rough)], side[_NEIGHBOUR_BLOCKS + 3 :])
    alone = rough > _SPIKE_RATIO * around
    if not alone.any():
        return
    blocks = Series(counts.start_s, size * counts.step_s, rough)
    ordinary = np.where(alone | np.roll(alone, 1) | np.roll(alone, -1), 0, rough)
    signal = blocks.with_values(ordinary).between(0, 60).values.max(initial=0)
    moves = np.abs(steps)
    least = max(0.5 * signal, _SHARP_QUANTA * _quantum(counts.values, moves))
    for block in np.flatnonzero(alone & (rough > least)).tolist():
        # A record that ends on an onset has nothing after it to compare with yet.
        is_last = block >= len(rough) - 3
        if not is_last or blocks.time_s(block) > 10:
            yield blocks.time_s(block), blocks.time_s(block + 2), Reason.SPIKE, "a lone jump"
