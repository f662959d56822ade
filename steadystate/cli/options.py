"""The arguments that several commands share, and their translation into the keywords of `steadystate.solve`."""

import argparse
import math
from collections.abc import Collection, Iterable
from typing import Any

from steadystate.errors import InputError
from steadystate.solvers.options import DEFAULT_TOLERANCE, METHODS

_CHANGES: dict[str, dict[str, Any]] = {
    "set": {
        "metavar": "ID=VALUE",
        "action": "append",
        "help": "change a parameter, an initial value or a total such as 'total(E)' (repeatable)",
    },
    "fix": {
        "metavar": "ID[=VALUE]",
        "action": "append",
        "help": "hold a species constant, which opens a closed network (repeatable)",
    },
    "knock_out": {"metavar": "REACTION", "action": "append", "help": "make a reaction's rate zero (repeatable)"},
    "start": {"metavar": "FILE", "help": "begin at an earlier result, which -o wrote"},
    "rates": {"metavar": "TABLE", "help": "mass-action constants, with the columns reaction, kf and kr"},
    "initial": {"metavar": "TABLE", "help": "the initial state, with the columns species and concentration"},
    "seed": {"metavar": "N", "type": int, "help": "seed for whatever is drawn at random (default 0)"},
}
_SOLVING: dict[str, dict[str, Any]] = {
    "totals": {"choices": ("keep", "free"), "help": "keep the initial state's conserved totals (default), or not"},
    "method": {"choices": METHODS, "help": "default auto; the last three are the paper's, and imply --totals free"},
    "tolerance": {"type": float, "help": f"largest imbalance that counts as steady (default {DEFAULT_TOLERANCE:g})"},
    "time_limit": {"metavar": "SECONDS", "type": float, "help": "stop then, with the best point so far"},
    "max_iterations": {"metavar": "N", "type": int, "help": "stop after this many iterations"},
    "target_objective": {"metavar": "PHI", "type": float, "help": "stop once |p - c|^2 is this small"},
}


def add_model_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        metavar="MODEL",
        help="SBML, COBRA JSON, YAML, MAT, Antimony or BioNetGen .net; - for standard input; or example:NAME",
    )


def add_solve_options(parser: argparse.ArgumentParser, *, without: Collection[str] = ()) -> None:
    """Add the options that change the model and steer the solver, except for the keywords in `without`."""
    for title, options in (("changing the model", _CHANGES), ("solving", _SOLVING)):
        group = parser.add_argument_group(title)
        for keyword, settings in options.items():
            if keyword not in without:
                group.add_argument(f"--{keyword.replace('_', '-')}", **settings)


def add_select_option(parser: "argparse._ActionsContainer", purpose: str) -> None:
    """Read it with `listed_ids`."""
    kinds = "species, fluxes and observables; [A] is a concentration, amount(A) an amount, total(E) a total"
    parser.add_argument("--select", metavar="A,r1", action="append", help=f"{purpose}: {kinds}")


def add_output_option(parser: "argparse._ActionsContainer", purpose: str, *aliases: str) -> None:
    parser.add_argument(
        "-o", "--output", *aliases, metavar="FILE", action="append", default=[], help=f"{purpose} (repeatable)"
    )


def add_analysis_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("further questions")
    group.add_argument("--all", action="store_true", help="list every steady state that can be found")
    group.add_argument("--sensitivities", action="store_true", help="control coefficients, derivatives, elasticities")
    group.add_argument("--rows", metavar="A,r1", action="append", help="sensitivities of only these species and fluxes")
    group.add_argument(
        "--columns", metavar="r1,k", action="append", help="sensitivities to only these reactions, parameters, totals"
    )


def listed_ids(texts: Iterable[str] | None) -> list[str]:
    """The ids of a repeatable option whose values are lists, as in --rows A,B --rows C."""
    return [id_.strip() for text in texts or () for id_ in text.split(",") if id_.strip()]


def solve_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, as keywords for `steadystate.solve`."""
    given = {keyword: getattr(arguments, keyword, None) for keyword in (*_CHANGES, *_SOLVING)}
    keywords = {keyword: value for keyword, value in given.items() if value is not None}
    for keyword in ("set", "fix"):
        if keyword in keywords:
            keywords[keyword] = parse_assignments(keywords[keyword], f"--{keyword}", needs_value=keyword == "set")
    if "knock_out" in keywords:
        keywords["knock_out"] = listed_ids(keywords["knock_out"])
    keywords |= {flag: True for flag in ("all", "sensitivities") if getattr(arguments, flag, False)}
    if choice := {key: ids for key in ("rows", "columns") if (ids := listed_ids(getattr(arguments, key, None)))}:
        keywords["sensitivities"] = choice
    return keywords


def input_paths(arguments: argparse.Namespace) -> list[str]:
    """The files that the command reads, which no output may replace."""
    return [
        path for name in ("model", "start", "rates", "initial") if (path := getattr(arguments, name, None)) is not None
    ]


def parse_assignments(texts: Iterable[str], option: str, *, needs_value: bool) -> dict[str, float | None]:
    values: dict[str, float | None] = {}
    for text in texts:
        # A name may hold an equals sign, and a number cannot.
        id_, equals, numeral = (part.strip() for part in (text.rpartition("=") if "=" in text else (text, "", "")))
        if not id_ or (needs_value and not equals):
            raise InputError(f"{option} {text}: write it as {option} ID=VALUE.")
        value = _finite(numeral, f"{option} {text}") if equals else None
        if values.setdefault(id_, value) != value:
            raise InputError(f"{option}: {id_} is given twice, with different values.")
    return values


def _finite(numeral: str, place: str) -> float:
    try:
        value = float(numeral.replace("−", "-"))
    except ValueError:
        hint = " Write decimals with a point, and repeat the option for each id." if "," in place else ""
        raise InputError(f"{place}: '{numeral}' is not a number.{hint}") from None
    if not math.isfinite(value):
        raise InputError(f"{place}: the value must be finite.")
    return value
