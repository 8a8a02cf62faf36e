"""`mwpd install-module`: makes a pip-installed package a module of an existing SeisComP."""

import os
import shlex
import shutil
import sys
from argparse import Namespace
from pathlib import Path

from seiscomp_mwpd.bus.launch import NAME_VARIABLE
from seiscomp_mwpd.bus.setup import descriptions
from seiscomp_mwpd.bus.setup.environment import FOLDER, make_environment, why_bindings_fail
from seiscomp_mwpd.errors import InputError
from seiscomp_mwpd.formats.writers.whole_files import write_whole


def _python_for(root: Path) -> str:
    """This one, unless SeisComP's bindings were built for another or for another NumPy."""
    if not (failure := why_bindings_fail(sys.executable, root)):
        return sys.executable
    print(f"{sys.executable} cannot load SeisComP's bindings ({failure})")
    print(f"The module gets an environment of its own, {root / FOLDER}")
    python = make_environment(root)
    package = Path(__file__).parents[2]
    libraries = next((root / FOLDER).glob("lib/python*/site-packages"))
    shutil.copytree(package, libraries / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    return str(python)


def run(arguments: Namespace) -> int:
    root = Path(arguments.root or os.environ.get("SEISCOMP_ROOT") or Path.home() / "seiscomp")
    if not (root / "bin" / "seiscomp").is_file():
        raise InputError(f"{root}: no SeisComP here (it has no bin/seiscomp)")
    launcher = (
        f'#!/bin/sh\nexport {NAME_VARIABLE}="${{0##*/}}"\n'
        f'exec {shlex.quote(_python_for(root.resolve()))} -m seiscomp_mwpd.bus.launch "$@"\n'
    )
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
    print(
        "Next: seiscomp exec scmwpd --check, then seiscomp enable scmwpd && seiscomp start scmwpd"
    )
    return 0
