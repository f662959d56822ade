"""Runs the command from a checkout: python cli.py solve models/mapk.xml"""

import sys

from steadystate.cli import main

if __name__ == "__main__":
    sys.exit(main())
