"""SeisComP's values as Python's."""

from typing import Any

from seiscomp import core


def optional(owner: Any, *getters: str) -> Any:
    """Follows a chain of getters. An unset attribute raises in SeisComP; here it gives None."""
    try:
        for getter in getters:
            owner = getattr(owner, getter)()
    except ValueError:
        return None
    return owner


def seconds(time: Any) -> float:
    whole = time.epochSeconds() if hasattr(time, "epochSeconds") else time.seconds()
    return float(whole + time.microseconds() * 1e-6)


def as_time(seconds_since_1970: float) -> Any:
    return core.Time(*divmod(round(seconds_since_1970 * 1e6), 10**6))


def members(owner: Any, kind: str) -> list[Any]:
    """The children of one kind, such as 'arrival'."""
    return [getattr(owner, kind)(at) for at in range(getattr(owner, f"{kind}Count")())]
