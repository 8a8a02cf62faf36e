"""Sets up .venv in the checkout, then runs the demonstration or all checks."""

import argparse
import subprocess
import sys
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent
ENVIRONMENT = CHECKOUT / ".venv"
TASKS = {
    "demo": (".", [["seiscomp_mwpd", "demo"]]),
    "test": (".[test]", [["ruff", "check", "."], ["mypy"], ["pytest"]]),
}


def run(*module_and_arguments: str) -> None:
    command = [str(ENVIRONMENT / "bin" / "python"), "-m", *module_and_arguments]
    if code := subprocess.run(command, cwd=CHECKOUT, check=False).returncode:
        sys.exit(code)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=list(TASKS))
    package, commands = TASKS[parser.parse_args().task]
    if not (ENVIRONMENT / "bin" / "pip").exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=True)
    print(f"Installing into {ENVIRONMENT} ...", file=sys.stderr, flush=True)
    run("pip", "install", "--quiet", "--disable-pip-version-check", "--editable", package)
    for command in commands:
        run(*command)


if __name__ == "__main__":
    main()
