"""`steadystate solve`: one steady state, checked."""

import argparse
import time
from pathlib import Path
from typing import TYPE_CHECKING

from steadystate.cli.options import (
    add_analysis_options,
    add_model_argument,
    add_output_option,
    add_select_option,
    add_solve_options,
    input_paths,
    listed_ids,
    solve_keywords,
)
from steadystate.cli.progress import watching
from steadystate.cli.terminal import show, warn

if TYPE_CHECKING:
    from steadystate.api.result import Result

SUMMARY = "Find one steady state and check it, or say why there is none."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_argument(parser)
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the result as one JSON object")
    add_select_option(output, "show only these")
    output.add_argument("--full", action="store_true", help="print every row, however long the table")
    add_output_option(output, "write .json, .csv, .tsv, .html, or .xml: the model, starting at its steady state")
    add_solve_options(parser)
    add_analysis_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from steadystate.io.petab.index import is_problem

    if is_problem(arguments.model):
        from steadystate.cli import petab_states

        return petab_states.run(arguments)

    from steadystate.cli.result_text import result_lines
    from steadystate.io.result_formats import as_json

    keywords = solve_keywords(arguments)
    for path in arguments.output:
        _check(path, input_paths(arguments))

    from steadystate.io.loading import load

    started = time.perf_counter()
    model = load(arguments.model)
    loading_seconds = time.perf_counter() - started

    from steadystate.api.solve import solve

    with watching() as progress:
        result = solve(model, select=listed_ids(arguments.select) or None, progress=progress, **keywords)
    result.seconds["load"] = loading_seconds
    # Neither a closed pipe nor a full disk may cost the user the other copy of the result.
    try:
        for path in arguments.output:
            _save(result, path)
    finally:
        if arguments.json:
            print(as_json(result.to_dict()), end="")
        else:
            show(result_lines(result, full=arguments.full))
    return 0 if result.status == "steady" else 1


def _check(path: str, inputs: list[str]) -> None:
    from steadystate.io.writing import check_destination
    from steadystate.report.result_files import check_kind

    check_kind(Path(path))
    check_destination(path, inputs=inputs)


def _save(result: "Result", path: str) -> None:
    from steadystate.report.result_files import obstacle

    if cause := obstacle(result, Path(path)):
        warn(cause)
    else:
        result.save(path)
