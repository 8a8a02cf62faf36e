"""One line of the check."""

import re
from dataclasses import dataclass
from enum import Enum

from seiscomp_mwpd.formats.text import printable


class Level(Enum):
    OK = "ok"
    WARNING = "warning"  # the module would answer, but not as well or not be heard
    PROBLEM = "PROBLEM"  # it would not answer


@dataclass(frozen=True)
class Finding:
    level: Level
    subject: str
    text: str
    remedy: str = ""
    details: tuple[str, ...] = ()

    def __str__(self) -> str:
        more = [*self.details, *([f"Remedy: {self.remedy}"] if self.remedy else [])]
        lines = [f"{self.level.value:8}{self.subject}: {self.text}", *(" " * 10 + m for m in more)]
        # The output gets pasted into mails, so URLs lose their passwords.
        return "\n".join(re.sub(r"(/[^/:\s]+):\S*@", r"\1:***@", printable(x)) for x in lines)
