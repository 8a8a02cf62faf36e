"""The list of methods. A module here that defines `METHOD` joins it by its name."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module

from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.methods.interface import Method
from seiscomp_mwpd.settings.options import Option

# Results are listed in this order, and the first with a value leads.
_MODULES = ("mwpd", "mwp", "hara", "me", "med", "mpd")

METHODS: dict[str, Method] = {
    method.name: method
    for method in (import_module(f"{__name__}.{module}").METHOD for module in _MODULES)
}
NAMES = tuple(METHODS)


def chosen_methods(names: str | Sequence[str]) -> tuple[str, ...]:
    chosen: tuple[str, ...] = Option("magnitudes", NAMES, "", choices=NAMES).checked(names)
    if not chosen:
        raise InputError(f"magnitudes: name at least one of {', '.join(NAMES)}")
    return chosen
