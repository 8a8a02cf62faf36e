"""The settings of a measurement, the methods' own included, from configuration keys."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from seiscomp_mwpd.methods import METHODS
from seiscomp_mwpd.methods.tsunami import TsunamiSettings
from seiscomp_mwpd.settings.measurement import Settings
from seiscomp_mwpd.settings.options import Option, filled, options_of

_AS_PUBLISHED = {
    "mwpd.longPeriod": 200.0,
    "mwpd.cyclesPerDuration": 1000.0,
    "mwpd.nearStationTerm": False,
    "mwpd.typeFromFit": False,
}
PRESETS: dict[str, dict[str, Any]] = {
    "standard": {},
    "paper": _AS_PUBLISHED,
    "poster": {
        **_AS_PUBLISHED,
        "duration.filterCentre": 1.5,
        "duration.filterAlpha": 20.0,
        "mwpd.scalingExponent": 0.4,
        "mwpd.momentFactor": 1.1,
        "tsunami.thetaStar": -5.5,
    },
}
PRESET = Option(
    "preset",
    "standard",
    "A calibration of Mwpd: standard, that of the 2009 paper, or that of the earlier poster. "
    "Keys that are set override it.",
    choices=tuple(PRESETS),
)
_GROUPS = (Settings, TsunamiSettings, *(m.settings for m in METHODS.values() if m.settings))
OPTIONS = (PRESET, *(entry for group in _GROUPS for entry in options_of(group).values()))


def settings_from_keys(values: Mapping[str, Any]) -> Settings:
    presets = [value for key, value in values.items() if key.lower() == PRESET.key]
    preset = PRESETS[PRESET.checked(presets[-1]) if presets else PRESET.default]
    given = {key: value for key, value in values.items() if key.lower() != PRESET.key}
    spelt = {key.lower() for key in given}
    unset = {key: value for key, value in preset.items() if key.lower() not in spelt}
    shared, *own = filled(_GROUPS, unset | given)
    settings: Settings = reduce(Settings.with_group, own, shared)
    return settings
