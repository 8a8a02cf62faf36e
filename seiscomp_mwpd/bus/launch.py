"""The `scmwpd` command."""

import os
import sys


def main() -> int:
    # The matrices here are tiny, and starting BLAS threads costs more than they give.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        import seiscomp.client  # noqa: F401
    except ImportError as error:
        return _fail(
            f"SeisComP is not installed or not on Python's path ({error}); "
            "run 'seiscomp exec scmwpd', or use 'mwpd' for files"
        )
    try:
        from seiscomp_mwpd.bus.app import Module
    except ImportError as error:
        return _fail(f"{error}; install it for {sys.executable}")
    # SeisComP takes the module's name, and so its files' names, from the first argument.
    arguments = ["scmwpd", *sys.argv[1:]]
    module = Module(len(arguments), arguments)
    return module.exit_code(module())


def _fail(message: str) -> int:
    print("scmwpd:", " ".join(message.split()), file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main())
