"""The time-course cases of the SBML Test Suite, at the suite's own tolerances.

    python benchmarks/sbml_suite.py --data FOLDER [--every N] [CASE ...]

Each case is run in the newest and the oldest level that it is given in. It passes if both do. The exit code is 1 if
any case fails or is wrong.
"""

import csv
import re
import sys
import tarfile
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

import steadystate

_OPTIONAL = {"AlgebraicRule": "algebraic", "CSymbolDelay": "delay", "FastReaction": "fast"}
_WORST_FIRST = ("wrong", "failed", "refused", "passed")


class Verdict(NamedTuple):
    case: str
    optional: str
    """The words for the constructs in it that may be refused. Empty for a case that must pass."""
    outcome: str
    """passed; refused, by the name of such a construct; failed, with any other error; or wrong."""
    detail: str


@contextmanager
def unpacked(archive: Path, every: int = 1) -> Iterator[list[Path]]:
    """The folder of every so-manyth time-course case."""
    with tempfile.TemporaryDirectory() as folder, tarfile.open(archive, "r|xz") as members:
        for member in members:
            parts = Path(member.name).parts
            if member.isfile() and len(parts) == 3 and parts[1].isdigit() and int(parts[1]) % every == 0:
                Path(folder, parts[1]).mkdir(exist_ok=True)
                Path(folder, *parts[1:]).write_bytes(members.extractfile(member).read())
        yield [
            case for case in sorted(Path(folder).iterdir()) if _fields(case, "model.m")["testType"] == ["TimeCourse"]
        ]


def judge(case: Path) -> Verdict:
    description = _fields(case, "model.m")
    tags = description["componentTags"] + description.get("testTags", [])
    optional = [word for tag, word in _OPTIONAL.items() if tag in tags]
    files = sorted(case.glob(f"{case.name}-sbml-l?v?.xml"))
    outcomes = [_run(case, file, optional) for file in dict.fromkeys([files[-1], files[0]])]
    return Verdict(case.name, " ".join(optional), *min(outcomes, key=lambda entry: _WORST_FIRST.index(entry[0])))


def _fields(case: Path, suffix: str) -> dict[str, list[str]]:
    lines = re.findall(r"^(\w+):(.*)$", (case / f"{case.name}-{suffix}").read_text(errors="replace"), re.MULTILINE)
    return {key: [word.strip() for word in text.split(",") if word.strip()] for key, text in reversed(lines)}


def _run(case: Path, file: Path, optional: list[str]) -> tuple[str, str]:
    settings = _fields(case, "settings.txt")
    start, duration, steps, absolute, relative = (
        float(settings[key][0]) for key in ("start", "duration", "steps", "absolute", "relative")
    )
    times = np.linspace(start, start + duration, int(steps) + 1)
    with open(case / f"{case.name}-results.csv") as stream:
        expected = np.array([row for row in list(csv.reader(stream))[1:] if row], float)[:, 1:]
    try:
        model = steadystate.load(file)
        # The suite lists some parameters and compartments among its concentrations.
        in_brackets = set(settings["concentration"]).intersection(model.species)
        columns = [f"[{id_}]" if id_ in in_brackets else id_ for id_ in settings["variables"]]
        got = steadystate.simulate(model, times, columns).to_numpy()
    except steadystate.Error as error:
        cause = str(error).replace(f"{case}/", "")
        named = isinstance(error, steadystate.UnsupportedError) and any(word in cause for word in optional)
        return "refused" if named else "failed", cause
    off = ~np.isclose(got, expected, relative, absolute, equal_nan=True)
    if not off.any():
        return "passed", ""
    row, column = np.argwhere(off)[0]
    found = f"{columns[column]} at t = {times[row]:g} is {got[row, column]:.8g}, not {expected[row, column]:.8g}"
    return "wrong", f"{file.name}: {found} ({off.sum()} of {off.size} values differ)"


def main() -> int:
    # Not at the top: the tests run the functions above, and have a `support` of their own.
    from support.folders import data, out, parser_of

    parser = parser_of(__doc__)
    parser.add_argument("cases", metavar="CASE", nargs="*", type=int, help="only the cases with these numbers")
    parser.add_argument("--every", metavar="N", type=int, default=1, help="only the cases whose number N divides")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "The file gives no size")
    started = time.process_time()
    with unpacked(data("sbml-test-suite.tar.xz"), arguments.every) as cases:
        verdicts = [judge(case) for case in cases if not arguments.cases or int(case.name) in arguments.cases]
    with open(out("sbml_suite.csv"), "w", newline="") as stream:
        csv.writer(stream).writerows([Verdict._fields, *verdicts])
    faults = [verdict for verdict in verdicts if verdict.outcome in ("wrong", "failed")]
    for verdict in faults:
        print(*verdict)
    for optional in sorted({verdict.optional for verdict in verdicts}):
        counts = Counter(verdict.outcome for verdict in verdicts if verdict.optional == optional)
        print(
            f"{optional or 'required'}: {counts.total()} cases,", ", ".join(f"{n} {word}" for word, n in counts.items())
        )
    required = [verdict.outcome == "passed" for verdict in verdicts if not verdict.optional]
    share = sum(required) / len(required) if required else 1.0
    print(f"{share:.2%} of the required cases pass, in {time.process_time() - started:.0f} s")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
