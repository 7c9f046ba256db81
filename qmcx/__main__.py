"""`python -m qmcx` is the `qmcx` command."""

import sys

from qmcx.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
