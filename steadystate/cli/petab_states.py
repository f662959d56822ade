"""`steadystate solve problem.yaml`: the steady state of each condition of a PEtab problem that needs one."""

import argparse
import csv
import io
from collections.abc import Iterator, Mapping
from pathlib import Path

from steadystate.api.solve import solve
from steadystate.cli.options import input_paths, listed_ids, solve_keywords
from steadystate.cli.progress import watching
from steadystate.cli.result_text import result_lines
from steadystate.cli.terminal import show
from steadystate.errors import InputError
from steadystate.fitting.petab_states import steady_states
from steadystate.io.conditions import CHANGES, read_conditions
from steadystate.io.inert import inert_cell
from steadystate.io.petab.problem import read_problem
from steadystate.io.result_formats import as_json
from steadystate.io.writing import check_destination, write_atomically
from steadystate.model.answer import FORMAT, Answer
from steadystate.version import __version__

_VERDICTS = ("status", "behaviour", "stability")
_DELIMITERS = {".csv": ",", ".tsv": "\t", ".json": None}


def run(arguments: argparse.Namespace) -> int:
    keywords = solve_keywords(arguments)
    keywords["select"] = listed_ids(arguments.select) or None
    problem = read_problem(arguments.model)
    for path in arguments.output:
        if Path(path).suffix.lower() not in _DELIMITERS:
            raise InputError(f"-o {path}: for a PEtab problem, the extension must be one of {', '.join(_DELIMITERS)}.")
        check_destination(path, inputs=[*input_paths(arguments), *problem.index.paths()])
    conditions = read_conditions(problem.model, **{key: keywords[key] for key in CHANGES if key in keywords})
    keywords["fix"] = list(conditions.fix)  # Their values, like those of --set, come with each condition's.
    keywords.pop("set", None)
    with watching() as progress:
        results = steady_states(
            problem, conditions, lambda values: solve(problem.model, set=values, progress=progress, **keywords)
        )
    # Neither a closed pipe nor a full disk may cost the user the other copy of the results.
    try:
        for path in arguments.output:
            delimiter = _DELIMITERS[Path(path).suffix.lower()]
            write_atomically(path, _json(results) if delimiter is None else _delimited(results, delimiter))
    finally:
        if arguments.json:
            print(_json(results), end="")
        else:
            for number, (label, result) in enumerate(results.items()):
                heading = [""] * (number > 0) + [f"condition: {label}"]
                show([*heading, *result_lines(result, full=arguments.full)])
    return 0 if all(result.status == "steady" for result in results.values()) else 1


def _json(results: Mapping[str, Answer]) -> str:
    stored = {label: result.to_dict() for label, result in results.items()}
    return as_json({"format": FORMAT, "version": __version__, "results": stored})


def _delimited(results: Mapping[str, Answer], delimiter: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(_rows(results))
    return text.getvalue()


def _rows(results: Mapping[str, Answer]) -> Iterator[list[object]]:
    """One for each condition. Only a steady state has numbers."""
    states = [(result.selected or result.values) if result.status == "steady" else {} for result in results.values()]
    ids = list(dict.fromkeys(id_ for state in states for id_ in state))
    yield ["condition", *_VERDICTS, *map(inert_cell, ids)]
    for (label, result), state in zip(results.items(), states, strict=True):
        yield [inert_cell(label), *(getattr(result, key) for key in _VERDICTS), *map(state.get, ids)]
