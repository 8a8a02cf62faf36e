"""`mwpd install-module`: makes a pip-installed package a module of an existing SeisComP."""

import os
import shlex
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from seiscomp_mwpd.bus.setup import descriptions
from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.writers.whole_files import write_whole


def _check_bindings_load(root: Path) -> None:
    """They are compiled for one version of Python, which must be this one."""
    paths = {"PYTHONPATH": root / "lib" / "python", "LD_LIBRARY_PATH": root / "lib"}
    environment = os.environ | {
        name: os.pathsep.join(filter(None, [str(path), os.environ.get(name)]))
        for name, path in paths.items()
    }
    command = [sys.executable, "-c", "import seiscomp.client"]
    trial = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if trial.returncode:
        cause = (trial.stderr.strip().splitlines() or ["it crashed"])[-1]
        raise InputError(
            f"{sys.executable} cannot load SeisComP's bindings ({cause}); make the environment "
            "with 'seiscomp exec seiscomp-python -m venv'"
        )


def run(arguments: Namespace) -> int:
    root = Path(arguments.root or os.environ.get("SEISCOMP_ROOT") or Path.home() / "seiscomp")
    if not (root / "bin" / "seiscomp").is_file():
        raise InputError(f"{root}: no SeisComP here (it has no bin/seiscomp)")
    _check_bindings_load(root.resolve())
    launcher = f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m seiscomp_mwpd.bus.launch "$@"\n'
    files = {
        "bin/scmwpd": launcher,
        "etc/init/scmwpd.py": Path(__file__).with_name("initd.py").read_text(),
        "etc/defaults/scmwpd.cfg": descriptions.defaults_file(),
        "etc/descriptions/scmwpd.xml": descriptions.description_xml(),
        "share/scmwpd/remeasure": descriptions.remeasure_script(),
    }
    profile = "etc/key/scmwpd/profile_example"
    if not (root / profile).exists():  # an operator may have made it their own
        files[profile] = descriptions.example_profile()
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if (root / name).is_symlink():
            (root / name).unlink()
        write_whole(root / name, text.encode())
        if text.startswith("#!"):
            (root / name).chmod(0o755)
        print(root / name)
    print("Next: seiscomp enable scmwpd && seiscomp start scmwpd")
    return 0
