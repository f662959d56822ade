"""report.html of a batch or an ensemble: the verdicts, the failures by cause, and an ensemble's distributions."""

import contextlib
import json
import math
import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from steadystate.report.page import Markup, filter_box, page, table, tag

if TYPE_CHECKING:
    from steadystate.report.batch_distributions import Columns

_CAUSES = {
    "oscillates": "Oscillates",
    "unbounded": "Grows without bound",
    "time_limit": "Reached the time limit",
    "iteration_limit": "Reached the limit of iterations",
    "not_converged": "No steady state was reached",
    "bad_input": "Bad input",
    "unsupported": "Not supported",
    "crash": "Crashed its worker",
    "hang": "Hung, and was killed",
    "memory": "Passed the memory limit",
    "internal": "A fault in steadystate",
}
STATUSES = {"steady": "steady", "not_found": "not found", "error": "error"}
_MOST_LISTED = {"batch": 10_000, "ensemble": 500}
"""Of each status. A browser takes seconds to lay out more, and summary.csv has them all."""
_MOST_PATTERNS, _MOST_NAMED = 200, 30
_LAST_PART = re.compile(r"[^/\\]*\Z")
_STYLE = """
.bar { display: flex; height: 12px; margin: 12px 0 6px; border-radius: 6px; overflow: hidden; background: var(--line); }
.bar span { background: currentColor; }
.counts b { margin-right: 20px; }
details { border-bottom: 1px solid var(--line); padding: 6px 0; }
details li { margin: 6px 0; font-size: 13px; overflow-wrap: anywhere; }
#verdicts td:first-child { min-width: 90px; max-width: 340px; overflow-wrap: break-word; }
#verdicts td span { white-space: nowrap; font-weight: 600; }
#verdicts td:last-child { min-width: 260px; overflow-wrap: anywhere; }
.spread td { vertical-align: middle; padding-block: 3px; }
.spread :is(td, th):nth-child(n+2):nth-child(-n+5) { text-align: right; }
.spread :is(td, th):nth-child(6) { width: 260px; text-align: center; }
.spread :is(td, th):nth-child(7) { text-align: left; }
.histogram { display: block; max-width: none; fill: var(--accent); border-bottom: 1px solid var(--line); }
"""


class BatchReport:
    """Takes the rows one at a time. `description` is that of run.json, and `scratch` a folder for temporary files."""

    def __init__(self, description: Mapping[str, Any], scratch: Path) -> None:
        self._description = description
        self._is_ensemble = description["kind"] == "ensemble"
        self._counts: Counter[str] = Counter()
        self._drawn = 0
        self._shared_folder = ""
        self._verdicts: list[tuple[object, ...]] = []
        self._failures: defaultdict[str, dict[str, _Alike]] = defaultdict(dict)
        self._spreads: dict[str, Columns] = {}
        self._in_logarithms = False
        self._scratch = scratch
        self._spills = contextlib.ExitStack()

    def add(self, row: Mapping[str, Any]) -> None:
        status, job = row["status"], row["draw" if self._is_ensemble else "file"]
        self._narrow_shared_folder(row["file"])
        self._counts[status] += 1
        self._drawn += bool(row.get("drawn"))
        if self._counts[status] <= _MOST_LISTED[self._description["kind"]]:
            self._verdicts.append(_verdict(job, row))
        if status != "steady":
            self._add_failure(job, row)
        elif self._is_ensemble:
            self._add_state(row)

    def html(self) -> str:
        title = f"{self._description['kind'].capitalize()}: {self._description['title']}"
        sections = (*self._overview(), *self._failure_section(), *self._spread_sections(), *self._verdict_section())
        return page(title, *sections, style=_STYLE)

    def close(self) -> None:
        self._spills.close()

    def _narrow_shared_folder(self, file: str) -> None:
        if not self._counts:
            self._shared_folder = _LAST_PART.sub("", file)
        while not file.startswith(self._shared_folder):
            self._shared_folder = _LAST_PART.sub("", self._shared_folder[:-1])

    def _short(self, job: object) -> object:
        return job.removeprefix(self._shared_folder) if isinstance(job, str) else job

    def _add_failure(self, job: object, row: Mapping[str, Any]) -> None:
        groups = self._failures[row["cause"]]
        pattern = _pattern(row["message"].replace(row["file"], ""))
        if pattern not in groups and len(groups) >= _MOST_PATTERNS:
            pattern = ""
        groups.setdefault(pattern, _Alike(row["message"] if pattern else "Other messages.")).add(job)

    def _add_state(self, row: Mapping[str, Any]) -> None:
        from steadystate.report.batch_distributions import Columns

        if not self._spreads:
            self._in_logarithms = "log_concentrations" in row
        for heading, values in (
            ("Species", _logarithms(row) if self._in_logarithms else row["concentrations"]),
            ("Variable", other_variables(row)),
            ("Flux", row["fluxes"]),
        ):
            if values:
                if heading not in self._spreads:
                    spill = self._spills.enter_context(tempfile.TemporaryFile(dir=self._scratch))  # noqa: SIM115
                    self._spreads[heading] = Columns(spill)
                self._spreads[heading].add(values)

    def _overview(self) -> Iterator[Markup]:
        jobs, finished = self._description["jobs"], self._counts.total()
        options = ", ".join(f"{name} = {_shown(value)}" for name, value in self._description["options"].items())
        yield tag("p", f"{jobs:,} {'draws' if self._is_ensemble else 'models'}. Options: {options}.", class_="note")
        shares = (tag("span", class_=name, style=f"width:{self._counts[name] / jobs:.2%}") for name in STATUSES)
        yield tag("div", *shares, class_="bar")
        counts = (tag("b", f"{self._counts[name]:,} {words}", class_=name) for name, words in STATUSES.items())
        yield tag("p", *counts, class_="counts")
        if finished < jobs:
            yield tag("p", tag("b", f"Unfinished: {jobs - finished:,} jobs are left. The same command resumes."))
        if self._drawn:
            yield tag("p", f"In {self._drawn:,} rows, rate constants or initial values were drawn at random.")

    def _failure_section(self) -> Iterator[Markup]:
        if self._failures:
            yield tag("h2", "Failures by cause")
        sizes = {cause: sum(alike.count for alike in groups.values()) for cause, groups in self._failures.items()}
        for cause in sorted(sizes, key=lambda cause: -sizes[cause]):
            groups = sorted(self._failures[cause].values(), key=lambda alike: -alike.count)
            heading = tag("summary", tag("b", _CAUSES.get(cause, cause)), f" ({sizes[cause]:,})")
            items = tag("ul", *(self._failure_item(alike) for alike in groups))
            yield tag("details", heading, items, open="" if len(groups) <= 3 else None)

    def _failure_item(self, alike: "_Alike") -> Markup:
        jobs = ("Draw " if self._is_ensemble else "") + ", ".join(str(self._short(job)) for job in alike.named)
        more = f" and {alike.count - len(alike.named):,} more" if alike.count > len(alike.named) else ""
        lead = tag("b", f"{alike.count:,} like this: ") if alike.count > 1 else None
        return tag("li", lead, alike.example, tag("div", jobs, more, class_="note"))

    def _spread_sections(self) -> Iterator[Markup]:
        if not self._spreads:
            return
        from steadystate.report.batch_distributions import HEADINGS, distribution

        titles = {"Species": "Concentrations", "Variable": "Other variables", "Flux": "Fluxes"}
        for heading, columns in self._spreads.items():
            logarithms = self._in_logarithms and heading == "Species"
            rows = ((id_, *distribution(values, logarithms)) for id_, values in columns)
            yield tag("h2", titles[heading])
            yield tag("p", f"Over the {self._counts['steady']:,} steady rows.", class_="note")
            yield filter_box(f"#{heading.lower()} tbody tr", f"Find a {heading.lower()}")
            yield tag("div", table((heading, *HEADINGS), rows, heading.lower()), class_="spread")

    def _verdict_section(self) -> Iterator[Markup]:
        yield tag("h2", "Verdicts")
        if len(self._verdicts) < self._counts.total():
            most = _MOST_LISTED[self._description["kind"]]
            yield tag("p", f"The first {most:,} of each status. summary.csv has them all.", class_="note")
        yield filter_box("#verdicts tbody tr", "Filter the rows")
        first = "Draw" if self._is_ensemble else "File"
        headings = (first, "Status", "Behaviour", "Stability", "Imbalance", "Seconds", "Message")
        yield table(headings, ((self._short(job), *rest) for job, *rest in self._verdicts), "verdicts")


def other_variables(row: Mapping[str, Any]) -> dict[str, float | None]:
    """The values of a row that are not species."""
    return {id_: value for id_, value in row["values"].items() if id_ not in row["concentrations"]}


def seconds_spent(row: Mapping[str, Any]) -> float | None:
    return round(sum(row["seconds"].values()), 6) if row["seconds"] else None


@dataclass
class _Alike:
    """Failures whose messages differ only in names and numbers."""

    example: str
    count: int = 0
    named: list[object] = field(default_factory=list)

    def add(self, job: object) -> None:
        self.count += 1
        if self.count <= _MOST_NAMED:
            self.named.append(job)


def _logarithms(row: Mapping[str, Any]) -> dict[str, float | None]:
    if "log_concentrations" in row:
        return row["log_concentrations"]
    return {id_: math.log(value) if (value or 0) > 0 else None for id_, value in row["concentrations"].items()}


def _pattern(message: str) -> str:
    """The plain words of a message, without what is quoted or in brackets, or looks like an id or a number."""
    words = re.sub(r"'[^']*'|\([^)]*\)", " ", message).split()
    return " ".join(word for word in (word.strip(".,:;") for word in words) if re.fullmatch("[a-z]{3,}", word)) or "?"


def _verdict(job: object, row: Mapping[str, Any]) -> tuple[object, ...]:
    status = tag("span", STATUSES[row["status"]], class_=row["status"])
    return (job, status, row["behaviour"], row["stability"], row["imbalance"], seconds_spent(row), row["message"])


def _shown(value: object) -> str:
    text = value if isinstance(value, str) else json.dumps(value, default=float)
    return text if len(text) <= 200 else text[:200] + "…"
