"""`steadystate simulate`: a time course, as CSV."""

import argparse
import csv
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from steadystate.cli.options import add_model_argument, add_solve_options, input_paths, listed_ids, solve_keywords
from steadystate.cli.progress import watching
from steadystate.cli.terminal import warn
from steadystate.errors import InputError, optional_module
from steadystate.io.inert import inert_cell
from steadystate.io.writing import check_destination, replacing, write_atomically
from steadystate.model.limits import END_OF_TIME, MAX_COURSE_VALUES
from steadystate.solvers.options import STEP_TOLERANCE

if TYPE_CHECKING:
    from steadystate.api.simulate import TimeCourse

SUMMARY = "Follow a model through time, and print the course as CSV."

_PICTURES = (".png", ".svg", ".pdf")
_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_ONLY_FOR_SOLVING = ("totals", "method", "tolerance", "time_limit", "max_iterations", "target_objective")


class _TimeOrFile(argparse.Action):
    """The option may be given once for each."""

    def __call__(self, parser: object, namespace: argparse.Namespace, values: Any, option: str | None = None) -> None:
        try:
            namespace.first_time = float(values)
        except ValueError:
            namespace.start = values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_argument(parser)
    course = parser.add_argument_group("the course")
    course.add_argument("--end", metavar="T", type=float, required=True, help="the last time, in the model's unit")
    course.add_argument(
        "--start",
        metavar="T|FILE",
        action=_TimeOrFile,
        help="a number is the first time to print (default 0); a file that -o wrote is the state to begin at",
    )
    parser.set_defaults(first_time=0.0)
    course.add_argument("--points", metavar="N", type=int, default=101, help="rows, evenly spaced (default 101)")
    course.add_argument(
        "--select",
        metavar="A,[B]",
        action="append",
        help="the columns: A is an amount, [B] a concentration; also observables, parameters, reactions and total(E)",
    )
    course.add_argument("--tolerance", type=float, help=f"relative error of a step (default {STEP_TOLERANCE:g})")
    output = parser.add_argument_group("output")
    output.add_argument("-o", "--output", metavar="FILE", help="write .csv or .tsv, in place of printing")
    output.add_argument("--plot", metavar="FILE", help=f"also draw the course: {', '.join(_PICTURES)}")
    add_solve_options(parser, without=("start", *_ONLY_FOR_SOLVING))


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    keywords = solve_keywords(arguments)
    select = listed_ids(arguments.select)

    import numpy as np

    from steadystate.api.simulate import time_course

    times = np.linspace(arguments.first_time, arguments.end, arguments.points)
    # Three tenths are 0.3 to the user, and must not come before an event at 0.3.
    times[1:-1] = [float(f"{time:.15g}") for time in times[1:-1].tolist()]
    with watching() as progress:
        course = time_course(arguments.model, times, select or None, progress=progress, **keywords)
    for note in course.notes:
        warn(note)
    # Neither a closed pipe nor a full disk may cost the user the other copy of the course.
    try:
        if arguments.plot:
            _draw(course, arguments.plot)
    finally:
        _write(course, arguments.output)
    if len(course.times) < len(times):
        raise KeyboardInterrupt
    return 0


def _check(arguments: argparse.Namespace) -> None:
    if not 0 <= arguments.first_time < arguments.end <= END_OF_TIME:
        raise InputError(
            f"--end must be finite and above --start ({arguments.first_time:g}), which must be zero or more."
        )
    if not 2 <= arguments.points <= MAX_COURSE_VALUES:
        raise InputError(f"--points must be from 2 to {MAX_COURSE_VALUES:,}, not {arguments.points}.")
    for option, path, suffixes in (("-o", arguments.output, _DELIMITERS), ("--plot", arguments.plot, _PICTURES)):
        if path is not None:
            if Path(path).suffix.lower() not in suffixes:
                raise InputError(f"{option} {path}: the extension must be one of {', '.join(suffixes)}.")
            check_destination(path, inputs=input_paths(arguments))
    if arguments.plot:
        optional_module("matplotlib", "plot", "--plot")


def _draw(course: "TimeCourse", path: str) -> None:
    from steadystate.report.course_plot import course_picture

    kind = Path(path).suffix.lower().lstrip(".")
    write_atomically(path, course_picture(course.times, course.selected, course.values, course.labels, kind))


def _write(course: "TimeCourse", path: str | None) -> None:
    if path is None:
        _write_table(course, sys.stdout, ",")
        return
    with replacing(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", "backslashreplace", newline="")
        _write_table(course, text, _DELIMITERS[Path(path).suffix.lower()])
        text.detach()


def _write_table(course: "TimeCourse", stream: TextIO, delimiter: str) -> None:
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    writer.writerow(["time", *map(inert_cell, course.columns)])
    writer.writerows([time, *row.tolist()] for time, row in zip(course.times.tolist(), course.values, strict=True))
