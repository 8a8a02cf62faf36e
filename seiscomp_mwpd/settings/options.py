"""Declares a setting once, with all that checking it and documenting it need."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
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
    return {f.name: f.metadata["option"] for f in dataclasses.fields(settings) if f.metadata}


@dataclasses.dataclass(frozen=True)
class Group:
    """Settings that belong together. Each is checked, and turned from text into its type."""

    def __post_init__(self) -> None:
        declared = options_of(self)
        for name, entry in declared.items():
            object.__setattr__(self, name, entry.checked(getattr(self, name)))
        near, far = "min_distance_deg", "max_distance_deg"
        if near in declared and getattr(self, near) >= getattr(self, far):
            raise InputError(f"{declared[near].key}: must be less than {declared[far].key}")


def unknown_key(key: str, known: Iterable[str]) -> InputError:
    from difflib import get_close_matches

    close = get_close_matches(key, list(known), 1)
    return InputError(f"{key}: no such setting" + (f"; did you mean {close[0]}?" if close else ""))


def filled(classes: Sequence[Any], values: Mapping[str, Any]) -> list[Any]:
    """One of each class, from configuration keys in any letter case. Later keys win."""
    declared = [(each, *entry) for each in classes for entry in options_of(each).items()]
    owners = {entry.key.lower(): (each, name) for each, name, entry in declared}
    arguments: dict[Any, dict[str, Any]] = {each: {} for each in classes}
    for key, value in values.items():
        if key.lower() not in owners:
            raise unknown_key(key, (entry.key for _, _, entry in declared))
        each, name = owners[key.lower()]
        arguments[each][name] = value
    return [each(**given) for each, given in arguments.items()]
