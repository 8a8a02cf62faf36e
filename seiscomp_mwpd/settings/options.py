"""Declares a setting once, with all that checking it and documenting it need."""

from __future__ import annotations

import dataclasses
import difflib
import math
from collections.abc import Mapping
from typing import Any, TypeVar

from seiscomp_mwpd.errors import InputError

T = TypeVar("T")
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
_TRUTHS |= {"false": False, "no": False, "off": False, "0": False}


@dataclasses.dataclass(frozen=True)
class Option:
    key: str
    default: Any
    help: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()

    def checked(self, value: Any) -> Any:
        """The value, or its text, as this option's type."""
        if isinstance(self.default, tuple):
            items = value.replace(";", ",").split(",") if isinstance(value, str) else value
            return tuple(dict.fromkeys(self._word(item) for item in items if str(item).strip()))
        if isinstance(self.default, str):
            return self._word(value)
        if isinstance(self.default, bool):
            if str(value).strip().lower() not in _TRUTHS:
                raise InputError(f"{self.key}: {value!r} is neither true nor false")
            return _TRUTHS[str(value).strip().lower()]
        return self._number(value)

    def _word(self, value: Any) -> str:
        word = str(value).strip()
        if not self.choices:
            return word
        for choice in self.choices:
            if choice.lower() == word.lower():
                return choice
        raise InputError(f"{self.key}: {word!r} is not one of {', '.join(self.choices)}")

    def _number(self, value: Any) -> float:
        try:
            number = float(str(value).replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            hint = " (write a decimal point, and no thousands mark)" if "," in str(value) else ""
            raise InputError(f"{self.key}: {value!r} is not a number{hint}") from None
        low, high = self.limits or (-math.inf, math.inf)
        if not low <= number <= high:
            raise InputError(f"{self.key}: {value} is outside {low:g} to {high:g}")
        if isinstance(self.default, int):
            if not number.is_integer():
                raise InputError(f"{self.key}: {value} is not a whole number")
            return int(number)
        return number


def option(
    key: str,
    default: T,
    help: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
) -> T:
    declared = Option(key, default, help, unit, limits, choices)
    return dataclasses.field(default=default, metadata={"option": declared})


def options_of(settings: Any) -> dict[str, Option]:
    """A settings class's options, by attribute name."""
    return {field.name: field.metadata["option"] for field in dataclasses.fields(settings)}


def check_options(settings: Any) -> None:
    for name, declared in options_of(settings).items():
        object.__setattr__(settings, name, declared.checked(getattr(settings, name)))


def by_attribute(settings_class: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """Turns configuration keys, in any letter case, into the class's attribute names."""
    declared = options_of(settings_class)
    names = {entry.key.lower(): name for name, entry in declared.items()}
    for key in values:
        if key.lower() not in names:
            close = difflib.get_close_matches(key, [entry.key for entry in declared.values()], 1)
            hint = f"; did you mean {close[0]}?" if close else ""
            raise InputError(f"{key}: no such setting{hint}")
    return {names[key.lower()]: value for key, value in values.items()}
