"""`python -m steadystate`."""

import sys

from steadystate.cli import main

if __name__ == "__main__":
    sys.exit(main())
