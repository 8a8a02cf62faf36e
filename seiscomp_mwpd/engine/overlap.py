"""Finds a later earthquake whose P arrives within the windows of this one."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from seiscomp_mwpd.methods.shared import duration
from seiscomp_mwpd.methods.shared.rupture import Durations
from seiscomp_mwpd.methods.shared.site import Site
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.signals.series import Series

_STACK_STATIONS = 200  # more would not steady the median further
_CLOSE_SECOND_P_S = 120.0  # so soon after, it may be the main shock that ours set off


@dataclass(frozen=True)
class Overlap:
    second_p_s: float = math.inf
    power_ratio: float = 0.0  # of the second P to the first
    known_event: bool = False  # the P of one of the event's neighbours is seen

    @property
    def stronger_event_follows(self) -> bool:
        return self.power_ratio > 1 and self.second_p_s < _CLOSE_SECOND_P_S

    def stop_s(self, site: Site) -> float:
        due_s = site.intrusions_s[0] - 2 if self.known_event and site.intrusions_s else math.inf
        return min(self.second_p_s, due_s)

    @property
    def warnings(self) -> list[str]:
        second = (
            f"overlapping event: a second P, with {self.power_ratio:.1f} times the power, follows "
            f"some {self.second_p_s:.0f} s after the first and is left out"
        )
        known = "overlapping event: windows end at a later earthquake's P"
        return [second] * (self.power_ratio > 0) + [known] * self.known_event


def find_overlap(durations: Durations, settings: Settings) -> Overlap:
    second_p_s, power_ratio = _second_p(durations, settings) or (math.inf, 0.0)
    return Overlap(second_p_s, power_ratio, _felt_intrusions(durations))


def _second_p(durations: Durations, settings: Settings) -> tuple[float, float] | None:
    """When a second P follows the first at most stations, and its share of the first's power."""
    teleseismic = [r for r in durations.values() if r.site.distance_deg >= settings.teleseismic_deg]
    chosen = teleseismic or list(durations.values())
    envelopes = [r.envelope.values for r in chosen[:: len(chosen) // _STACK_STATIONS + 1]]
    if len(envelopes) < 3:
        return None
    lengths = sorted(map(len, envelopes))
    length = lengths[-max(len(lengths) // 3, 3)]
    rows = np.sort([values[:length] for values in envelopes if len(values) >= length], axis=0)
    median = (rows[(len(rows) - 1) // 2] + rows[len(rows) // 2]) / 2  # np.median loads numpy.ma
    return duration.second_onset(Series(0.0, 1.0, median))


def _felt_intrusions(durations: Durations) -> bool:
    """Whether the envelope rises where a known later earthquake's P is due."""
    rises = []
    for result in durations.values():
        for due_s in result.site.intrusions_s[:1]:
            if 5 < due_s < result.envelope.end_s - 10:
                before = result.envelope.mean(max(due_s - 20, 0), due_s - 4)
                rises.append(result.envelope.mean(due_s, due_s + 45) / max(before, 1e-6))
    return bool(rises) and float(np.median(rises)) > 1.0
