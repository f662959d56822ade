"""`steadystate fit`: parameters from steady-state data."""

import argparse
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from steadystate.cli.options import add_output_option, add_solve_options, input_paths, listed_ids, solve_keywords
from steadystate.cli.progress import watching
from steadystate.cli.terminal import counted, paragraph, show, table, warn
from steadystate.errors import InputError
from steadystate.io.writing import check_destination

if TYPE_CHECKING:
    from steadystate.api.fit import Fit

SUMMARY = "Fit parameters to steady-state data, from a table or a PEtab problem."

_ONLY_FOR_SOLVING = ("totals", "method", "max_iterations", "target_objective")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model as for 'solve', or the YAML file of a PEtab problem")
    fit = parser.add_argument_group("the fit")
    fit.add_argument("--data", metavar="TABLE", help="a row for each experiment: its conditions and what was measured")
    fit.add_argument("--parameters", metavar="V,K", action="append", help="what to fit: whatever --set takes")
    fit.add_argument("--bounds", metavar="ID=LOW:HIGH", action="append", help="either may be left out (repeatable)")
    fit.add_argument("--starts", metavar="N", type=int, help="default 20; 0 only evaluates the model's own values")
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print the fit as one JSON object")
    add_output_option(output, "write .json, .csv, .tsv, .html: data against fit, or .xml: the fitted model")
    add_solve_options(parser, without=_ONLY_FOR_SOLVING)


def run(arguments: argparse.Namespace) -> int:
    from steadystate.api.fit import fit
    from steadystate.io.petab.index import is_problem, read_index
    from steadystate.io.result_formats import as_json
    from steadystate.report.fit_files import check_kind

    keywords = solve_keywords(arguments)
    keywords["bounds"] = _bounds(arguments.bounds or ())
    if arguments.starts is not None:
        keywords["starts"] = arguments.starts
    inputs = [*input_paths(arguments), arguments.data]
    if is_problem(arguments.model):
        inputs += read_index(arguments.model).paths()
    for path in arguments.output:
        check_kind(Path(path))
        check_destination(path, inputs=inputs)
    with watching() as progress:
        found = fit(
            arguments.model, arguments.data, listed_ids(arguments.parameters) or None, progress=progress, **keywords
        )
    # Neither a closed pipe nor a full disk may cost the user the other copy of the fit.
    try:
        for path in arguments.output:
            if found.parameters or Path(path).suffix.lower() != ".xml":
                found.save(path)
            else:
                warn(f"{path} was not written: there are no fitted values.")
    finally:
        if arguments.json:
            print(as_json(found.to_dict()), end="")
        else:
            show(list(_lines(found)))
    return 0 if found.status in ("fitted", "evaluated") else 1


def _bounds(texts: Iterable[str]) -> dict[str, tuple[float | None, float | None]]:
    bounds = {}
    for text in texts:
        id_, _, span = text.replace("−", "-").rpartition("=")
        try:
            lower, upper = (float(end) if end.strip() else None for end in span.split(":"))
        except ValueError:
            id_ = ""
        if not id_.strip() or "=" in id_:
            raise InputError(f"--bounds {text}: write it as --bounds ID=LOW:HIGH, and repeat the option for each id.")
        bounds[id_.strip()] = lower, upper
    return bounds


def _lines(found: "Fit") -> Iterator[str]:
    yield f"status: {found.status}" + f"   objective: {found.objective:.10g}" * math.isfinite(found.objective)
    yield from paragraph(found.message)
    rows = [
        [
            id_,
            f"{value:.6g}",
            "" if math.isnan(error := found.standard_errors[id_]) else f"{error:.3g}",
            found.remark_on(id_),
        ]
        for id_, value in found.parameters.items()
    ]
    if rows:
        yield from ("", *table(["parameter", "value", "standard error", "remark"], rows))
    work = counted(found.evaluations, "parameter set") + f" ({found.rejected:,} rejected)" * bool(found.rejected)
    yield from ("", f"{counted(len(found.study.observations), 'measurement')}, {work}, {found.seconds:.2f} s")
