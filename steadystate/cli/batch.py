"""`steadystate batch`: every model in files, folders and archives. Also what it shares with `ensemble`."""

import argparse
from typing import TYPE_CHECKING, Any

from steadystate.cli.options import (
    add_analysis_options,
    add_select_option,
    add_solve_options,
    listed_ids,
    solve_keywords,
)
from steadystate.cli.terminal import counted, is_watched, show, warn

if TYPE_CHECKING:
    from steadystate.batch.jobs import Study

SUMMARY = "Solve every model in files, folders and archives. The same command resumes."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", metavar="PATH", nargs="+", help="a model, a folder, a glob, or a zip or .omex archive")
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from steadystate.batch.collection import Collection

    return run_study(Collection(arguments.paths, study_keywords(arguments)), arguments, "model")


def study_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    from steadystate.batch.solving import checked

    return checked(solve_keywords(arguments) | {"select": listed_ids(arguments.select)})


def add_run_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "running", "Here --time-limit is for each job, and is 60 by default (inf for none)."
    )
    group.add_argument(
        "-o", "--output", metavar="DIR", required=True, help="the folder for results.jsonl, summary.csv and report.html"
    )
    group.add_argument("-j", "--workers", metavar="N", type=int, help="worker processes (default: one for each core)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    group.add_argument(
        "--kill-after", metavar="SECONDS", type=float, help="kill a hung job (default: twice the time limit, plus 20)"
    )
    group.add_argument(
        "--memory-limit", metavar="MB", type=float, help="kill a worker above this (default: half of the memory)"
    )
    add_select_option(group, "the columns of summary.csv")
    add_solve_options(parser)
    add_analysis_options(parser)


def run_study(study: "Study", arguments: argparse.Namespace, noun: str) -> int:
    from steadystate.batch.folder import REPORT, RESULTS, SUMMARY
    from steadystate.batch.progress import tally, tally_of_behaviour
    from steadystate.batch.running import Setup, finished

    setup = Setup(arguments.workers, arguments.scheduler, arguments.kill_after, arguments.memory_limit, is_watched())
    with finished(study, arguments.output, setup, warn) as folder:
        lines = [f"{counted(len(study), noun)}: {tally(folder.counts)}."]
        if folder.behaviours.total() > folder.behaviours["unknown"]:
            lines.append(f"By behaviour: {tally_of_behaviour(folder.behaviours)}.")
    show([*lines, f"See {folder.path / REPORT}; beside it are {SUMMARY} and {RESULTS}."])
    return 0
