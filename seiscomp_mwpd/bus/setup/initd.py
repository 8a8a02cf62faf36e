"""Installed as etc/init/scmwpd.py, where the `seiscomp` command finds its modules."""

from typing import Any

import seiscomp.kernel


class Module(seiscomp.kernel.Module):  # type: ignore[misc]
    def __init__(self, env: Any) -> None:
        super().__init__(env, env.moduleName(__file__))

    def supportsAliases(self) -> bool:
        return True

    def updateConfigProxy(self) -> str:
        """trunk writes the bindings to the database."""
        return "trunk"

    def updateConfig(self) -> int:
        return 0
