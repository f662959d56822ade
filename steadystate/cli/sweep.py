"""`steadystate sweep`: the steady state under many conditions."""

import argparse
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

from steadystate.cli.options import (
    add_model_argument,
    add_output_option,
    add_select_option,
    add_solve_options,
    listed_ids,
    solve_keywords,
)
from steadystate.cli.progress import watching
from steadystate.cli.terminal import paragraph, screen, show, table, warn
from steadystate.errors import InputError
from steadystate.solvers.options import Options

if TYPE_CHECKING:
    from steadystate.analysis.sweeps.outcome import Outcome

SUMMARY = "Solve at chosen values, over a map of two parameters, for a table of conditions, or for each knock-out."

_MOST_ROWS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_argument(parser)
    sweep = parser.add_argument_group("the sweep", "Every combination is solved. Here --time-limit is for each.")
    sweep.add_argument(
        "--over",
        metavar="ID=VALUES",
        action="append",
        default=[],
        help="k=1,2,5, or FROM:TO:COUNT as in k=0:10:50 and k=0.1:10:50:log (repeatable)",
    )
    sweep.add_argument("--table", metavar="TABLE", help="a condition a row, with columns condition, knock_out and ids")
    sweep.add_argument("--knock-outs", action="store_true", help="the model as it is, then without each reaction")
    add_select_option(sweep, "what to report and draw")
    sweep.add_argument("--threads", metavar="N", type=int, help="default: one for each core")
    output = parser.add_argument_group("output", "The rows are printed as CSV, unless they go to a file.")
    output.add_argument("--json", action="store_true", help="print the sweep as one JSON object")
    add_output_option(output, "write .csv, .tsv or .json, or draw it as .html, .svg, .png or .pdf", "--plot")
    add_solve_options(parser, without=("max_iterations", "target_objective"))


def run(arguments: argparse.Namespace) -> int:
    keywords, over = solve_keywords(arguments), _over(arguments.over)

    from steadystate.api.sweep import outcome_of, write_outputs
    from steadystate.io.conditions import CHANGES
    from steadystate.io.result_formats import as_json
    from steadystate.report.sweep_files import delimited

    changes = {keyword: keywords.pop(keyword, None) for keyword in CHANGES}
    asked = (over, arguments.table, arguments.knock_outs, listed_ids(arguments.select))
    with watching() as progress:
        outcome = outcome_of(
            arguments.model, *asked, arguments.output, changes, Options(**keywords), arguments.threads, progress
        )
    # Neither a closed pipe nor a full disk may cost the user the other copy of the sweep.
    try:
        write_outputs(outcome, arguments.output)
    finally:
        if arguments.json:
            print(as_json(outcome.to_dict()), end="")
        elif arguments.output:
            show([*paragraph(outcome.message), *_preview(outcome)])
        else:
            print(delimited(outcome, ","), end="", flush=True)
            warn(*paragraph(outcome.message))
    if outcome.stopped:
        raise KeyboardInterrupt
    return 0 if (outcome.verdicts["status"] == "steady").any() else 1


def _over(texts: list[str]) -> dict[str, str]:
    over: dict[str, str] = {}
    for text in texts:
        id_, _, values = (part.strip() for part in text.rpartition("="))
        if not (id_ and values):
            raise InputError(f"--over {text}: write it as --over ID=1,2,5 or --over ID=FROM:TO:COUNT.")
        if id_ in over:
            raise InputError(f"--over: {id_} is swept twice.")
        over[id_] = values
    return over


def _preview(outcome: "Outcome") -> Iterator[str]:
    """A short sweep's rows, with the columns that fit the screen."""
    from steadystate.report.sweep_files import rows_of

    rows = list(islice(rows_of(outcome), _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS:
        return
    lines = [[title for title, _ in outcome.columns], *([_cell(cell) for cell in row] for row in rows)]
    room, count = screen()[0] - 1, 0
    for column in zip(*lines, strict=True):
        room -= max(map(len, column)) + 2
        count += room >= 0
    header, *body = ([*line[: max(count, 1)], ""] for line in lines)
    yield from ("", *table(header, body))


def _cell(cell: str | float) -> str:
    return cell if isinstance(cell, str) else "" if cell != cell else f"{cell + 0.0:.6g}"
