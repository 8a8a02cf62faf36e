import sys

from seiscomp_mwpd.cli import main

if __name__ == "__main__":
    sys.exit(main())
