"""report.html of a batch or an ensemble: the verdicts, the failures by cause, and an ensemble's distributions."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from steadystate.io.result_formats import changes_in_words, drawn_note
from steadystate.model.labels import Labels
from steadystate.report.batch_spreads import Spreads
from steadystate.report.conditions import warning
from steadystate.report.page import Markup, filter_box, page, table, tag
from steadystate.wording import counted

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
    "lost": "Its Dask workers kept dying",
    "internal": "A fault in steadystate",
}
STATUSES = {"steady": "steady", "not_found": "not found", "error": "error"}
BEHAVIOURS = {"settles": "settling", "oscillates": "oscillating", "unbounded": "unbounded", "unknown": "unknown"}
_TABLES = {"start": "Starting from", "rates": "Rate constants from", "initial": "Initial values from"}
_CHANGES = ("set", "fix", "knock_out")
_MOST_LISTED = {"batch": 10_000, "ensemble": 500}
"""Of each status and behaviour. A browser takes seconds to lay out more, and summary.csv has them all."""
_MOST_PATTERNS, _MOST_NAMED = 200, 30
_DIGEST = re.compile(r" \([0-9a-f]{32}\)\Z")
_LAST_PART = re.compile(r"[^/\\]*\Z")
_STYLE = """
.bar { display: flex; height: 12px; margin: 12px 0 6px; border-radius: 6px; overflow: hidden; background: var(--line); }
.bar span { background: currentColor; }
.counts b { display: inline-block; margin-right: 20px; }
.settles { color: var(--steady); } .oscillates { color: var(--accent); } .unbounded { color: var(--not_found); }
.unknown { color: var(--faint); }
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

    def __init__(self, description: Mapping[str, Any], scratch: Path, labels: Labels) -> None:
        self._description = description
        self._is_ensemble = description["kind"] == "ensemble"
        self._counts: Counter[tuple[str, str]] = Counter()
        """By status and behaviour."""
        self._drawn_rows = 0
        self._drawn: Counter[str] = Counter()
        """The most of each kind in any row."""
        self._shared_folder = ""
        self._verdicts: list[tuple[object, ...]] = []
        self._failures: defaultdict[str, dict[str, _Alike]] = defaultdict(dict)
        self._spreads = Spreads(scratch, labels)

    def add(self, row: Mapping[str, Any]) -> None:
        verdicts, job = (row["status"], row["behaviour"]), row["draw" if self._is_ensemble else "file"]
        self._narrow_shared_folder(row["file"])
        self._counts[verdicts] += 1
        if drawn := row.get("drawn"):
            self._drawn_rows += 1
            self._drawn |= Counter(drawn)
        if self._counts[verdicts] <= _MOST_LISTED[self._description["kind"]]:
            self._verdicts.append(_verdict(job, row))
        if row["status"] != "steady":
            self._add_failure(job, row)
        elif self._is_ensemble:
            self._spreads.add(row)

    def html(self) -> str:
        title = f"{self._description['kind'].capitalize()}: {self._description['title']}"
        sections = (*self._overview(), *self._failure_section(), *self._spreads.sections(), *self._verdict_section())
        return page(title, *sections, style=_STYLE)

    def close(self) -> None:
        self._spreads.close()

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

    def _overview(self) -> Iterator[Markup]:
        jobs, finished = self._description["jobs"], self._counts.total()
        options = self._description["options"]
        yield tag("p", *self._conditions())
        rest = (f"{name} = {_shown(value)}" for name, value in options.items() if name not in (*_CHANGES, *_TABLES))
        size = counted(jobs, "draw" if self._is_ensemble else "model")
        yield tag("p", f"{size}. Options: {', '.join(rest)}.", class_="note")
        yield from self._tallies()
        if finished < jobs:
            yield tag("p", tag("b", f"Unfinished: {jobs - finished:,} jobs are left. The same command resumes."))
        share = (
            ""
            if self._is_ensemble
            else f" This concerns {counted(self._drawn_rows, 'model')}; the counts are the largest."
        )
        yield from (warning(note + share) for note in drawn_note(self._drawn, options.get("seed", 0)))

    def _conditions(self) -> Iterator[object]:
        conditions, options = self._description.get("conditions", {}), self._description["options"]
        if "model" in conditions:
            yield f"{conditions['model']}. "
        if changes := changes_in_words({name: conditions[name] for name in _CHANGES if name in conditions}, most=200):
            yield from ("Common to all rows: ", tag("b", changes), ". ")
        for name, words in _TABLES.items():
            if name in options:
                yield from (f"{words} ", tag("b", _DIGEST.sub("", options[name])), ". ")

    def _tallies(self) -> Iterator[Markup]:
        """An ensemble is counted by behaviour first, since a steady state may be one that the model never reaches."""
        statuses: Counter[str] = Counter()
        behaviours: Counter[str] = Counter()
        for (status, behaviour), count in self._counts.items():
            statuses[status] += count
            behaviours["error" if status == "error" else behaviour] += count
        if not (self._is_ensemble and behaviours.keys() - {"unknown", "error"}):
            yield from self._bar(statuses, STATUSES)
            return
        yield from self._bar(behaviours, {**BEHAVIOURS, "error": "error"})
        unreached = self._counts["steady", "oscillates"] + self._counts["steady", "unbounded"]
        note = f" In {unreached:,} of the steady rows, the model never reaches that state." if unreached else ""
        yield tag("p", ", ".join(f"{statuses[name]:,} {words}" for name, words in STATUSES.items()), ".", note)

    def _bar(self, counts: Counter[str], labels: Mapping[str, str]) -> Iterator[Markup]:
        shares = (
            tag("span", class_=name, style=f"width:{counts[name] / self._description['jobs']:.2%}") for name in labels
        )
        yield tag("div", *shares, class_="bar")
        yield tag(
            "p",
            *(tag("b", f"{counts[name]:,} {words}", class_=name) for name, words in labels.items()),
            class_="counts",
        )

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

    def _verdict_section(self) -> Iterator[Markup]:
        yield tag("h2", "Verdicts")
        if len(self._verdicts) < self._counts.total():
            most = _MOST_LISTED[self._description["kind"]]
            yield tag("p", f"The first {most:,} of each status and behaviour. summary.csv has them all.", class_="note")
        yield filter_box("#verdicts tbody tr", "Filter the rows")
        first = "Draw" if self._is_ensemble else "File"
        headings = (first, "Status", "Behaviour", "Stability", "Imbalance", "Seconds", "Message")
        yield table(headings, ((self._short(job), *rest) for job, *rest in self._verdicts), "verdicts")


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


def _pattern(message: str) -> str:
    """The plain words of a message, without what is quoted or in brackets, or looks like an id or a number."""
    words = re.sub(r"'[^']*'|\([^)]*\)", " ", message).split()
    return " ".join(word for word in (word.strip(".,:;") for word in words) if re.fullmatch("[a-z]{3,}", word)) or "?"


def _verdict(job: object, row: Mapping[str, Any]) -> tuple[object, ...]:
    status = tag("span", STATUSES[row["status"]], class_=row["status"])
    return (job, status, row["behaviour"], row["stability"], row["imbalance"], seconds_spent(row), row["message"])


def _shown(value: object) -> str:
    text = value if isinstance(value, str) else json.dumps(value, default=float, ensure_ascii=False)
    return text if len(text) <= 200 else text[:200] + "…"
