"""`steadystate scan`: steady states along a parameter, with their bifurcations."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from steadystate.cli.options import (
    add_model_argument,
    add_output_option,
    add_select_option,
    add_solve_options,
    input_paths,
    listed_ids,
    solve_keywords,
)
from steadystate.cli.progress import watching
from steadystate.cli.terminal import paragraph, show, table, warn
from steadystate.io.writing import check_destination

if TYPE_CHECKING:
    from steadystate.api.scan import Scan

SUMMARY = "Follow the steady states along a parameter, and locate folds, branch points and Hopf points."

_ONLY_FOR_SOLVING = ("totals", "method", "max_iterations", "target_objective")
_VALUES_SHOWN = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_argument(parser)
    scan = parser.add_argument_group("the scan")
    scan.add_argument("--parameter", metavar="ID", action="append", required=True, help="whatever --set takes")
    scan.add_argument("--from", dest="low", metavar="A", type=float, required=True, help="one end of the range")
    scan.add_argument("--to", dest="high", metavar="B", type=float, required=True, help="the other end")
    scan.add_argument("--log", action="store_true", help="step evenly in the parameter's logarithm")
    add_select_option(scan, "what to report and draw")
    output = parser.add_argument_group("output", "The points are printed as CSV, unless they go to a file.")
    output.add_argument("--json", action="store_true", help="print the scan as one JSON object")
    add_output_option(output, "write .csv, .tsv or .json, or draw the diagram as .svg, .png, .pdf or .html", "--plot")
    add_solve_options(parser, without=_ONLY_FOR_SOLVING)


def run(arguments: argparse.Namespace) -> int:
    from steadystate.api.scan import scan
    from steadystate.io.result_formats import as_json
    from steadystate.report.scan_files import check_kind, delimited

    keywords = solve_keywords(arguments)
    keywords.update(log=arguments.log, select=listed_ids(arguments.select), start_from=keywords.pop("start", None))
    for path in arguments.output:
        check_kind(Path(path))
        check_destination(path, inputs=input_paths(arguments))
    *others, parameter = arguments.parameter
    if ignored := [other for other in others if other != parameter]:
        warn(
            f"warning: scan moves one parameter, so it takes {parameter} and ignores --parameter {', '.join(ignored)}. "
            "For a map over two, use `steadystate sweep` with --over for each."
        )
    with watching() as progress:
        found = scan(arguments.model, parameter, arguments.low, arguments.high, progress=progress, **keywords)
    # Neither a closed pipe nor a full disk may cost the user the other copy of the scan.
    try:
        for path in arguments.output:
            found.save(path)
    finally:
        if arguments.json:
            print(as_json(found.to_dict()), end="")
        elif arguments.output:
            show(list(_summary(found)))
        else:
            print(delimited(found, ","), end="", flush=True)
            warn(*_summary(found))
    return 0 if found.branches else 1


def _summary(found: "Scan") -> Iterator[str]:
    from steadystate.analysis.scans.diagram import WORDS

    yield from paragraph(found.message)
    if found.bifurcations:
        values = [point["values"] | point["observables"] for point in found.bifurcations]
        ids = list(values[0])[:_VALUES_SHOWN]
        rows = [
            [
                WORDS[point["kind"]],
                f"{point['parameter']:.8g}",
                *(f"{there[id_]:.6g}" for id_ in ids),
                f"period {point['period']:.6g}" if "period" in point else "",
            ]
            for point, there in zip(found.bifurcations, values, strict=True)
        ]
        yield from ("", *table(["kind", found.parameter, *ids, ""], rows))
