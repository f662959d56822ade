"""The command line: arguments in, text out. Nothing here imports NumPy until a command runs."""

from steadystate.cli.entry import main

__all__ = ["main"]
