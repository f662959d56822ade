"""Finds the command, runs it, and turns how it ended into an exit code."""

import argparse
import contextlib
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from steadystate.cli.terminal import warn
from steadystate.errors import Error, naming_options
from steadystate.version import __version__

# Each is a module here, with SUMMARY, add_arguments(parser) and run(arguments), which returns the exit code.
COMMANDS = (
    "solve",
    "info",
    "simulate",
    "batch",
    "ensemble",
    "scan",
    "sweep",
    "fit",
)

_BAD_INPUT = 2
# What a shell reports for a program that these signals ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141

_EPILOGUE = """try it:  steadystate solve example:mapk
exit code: 0 a steady state was found, 1 none was found, 2 bad input or usage"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"error: {message}. See '{self.prog} --help'.\n")


@naming_options()
def main(argv: Sequence[str] | None = None) -> int:
    """Run one command line, by default that of the process, and return its exit code."""
    if argv is None:
        _take_over_process()
    try:
        code = _run(argv)
        sys.stdout.flush()
    except Error as error:
        warn(f"error: {error}")
        return _BAD_INPUT
    except MemoryError:
        warn("error: there is not enough memory for this input.")
        return _BAD_INPUT
    except KeyboardInterrupt:
        warn("Interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        _abandon_output()
        return _PIPE_CLOSED
    except OSError as error:
        _abandon_output()
        warn(f"error: {error.filename or 'the output'}: {error.strerror or error}.")
        return _BAD_INPUT
    finally:
        if argv is None:
            gc.freeze()  # Spares the interpreter a last search of all that Numba has built.
    return code


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="steadystate",
        description="Checked steady states of biochemical networks.",
        epilog=_EPILOGUE,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"steadystate {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"steadystate.cli.{name}")
        # An abbreviation that works today would break when an option is added.
        command = commands.add_parser(name, help=module.SUMMARY, description=module.SUMMARY, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _run(argv: Sequence[str] | None) -> int:
    try:
        arguments = build_parser().parse_args(argv)
    except SystemExit as ending:
        return int(ending.code or 0)
    return arguments.run(arguments)


def _take_over_process() -> None:
    # Imports make many objects and little garbage, and collecting as often as usual takes a sixth of their time.
    gc.set_threshold(200_000)
    if sys.stdout is None:
        sys.stdout = io.StringIO()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _abandon_output() -> None:
    """Python flushes standard output once more on its way out, and must not fail again."""
    with contextlib.suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
