"""`steadystate ensemble`: one model under many draws of its constants."""

import argparse

from steadystate.cli.batch import add_run_options, run_study, study_keywords
from steadystate.cli.options import add_model_argument, parse_assignments

SUMMARY = "Solve one model under many draws of its constants, or for each row of a table."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_argument(parser)
    group = parser.add_argument_group(
        "the ensemble",
        "A network draws the values that it lacks, as in the paper. Any other model draws around its own values.",
    )
    size = group.add_mutually_exclusive_group(required=True)
    size.add_argument("--draws", metavar="N", type=int, help="the number of seeded draws")
    size.add_argument("--table", metavar="TABLE", help="one parameter set a row, under a header of ids")
    group.add_argument(
        "--vary",
        metavar="ID[=FACTOR]",
        action="append",
        help="a parameter or total(E) to draw, or a pattern such as 'k*' (repeatable; default: every constant)",
    )
    group.add_argument("--spread", metavar="FACTOR", type=float, help="the factor to vary by (default 2)")
    group.add_argument(
        "--distribution",
        choices=("log-uniform", "log-normal"),
        help="within the factor (default), or with it as the geometric standard deviation",
    )
    group.add_argument("--thermodynamic", action="store_true", help="make the paper's draws satisfy detailed balance")
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from steadystate.batch.ensemble import Design, Ensemble

    vary = parse_assignments(arguments.vary, "--vary", needs_value=False) if arguments.vary else None
    design = Design(
        arguments.draws, arguments.table, vary, arguments.spread, arguments.distribution, arguments.thermodynamic
    )
    return run_study(Ensemble(arguments.model, design, study_keywords(arguments)), arguments, "draw")
