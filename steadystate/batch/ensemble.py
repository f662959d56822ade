"""An ensemble: one model, and one job for each draw or for each row of a table."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from steadystate.batch.draws import DetailedBalance, Scatter, Sets, chosen, seed_of_draw
from steadystate.batch.ensemble_work import Drawing, Setting
from steadystate.batch.jobs import Chunking, Job, Work, digest
from steadystate.batch.solving import described
from steadystate.batch.subject import Subject, ids_of_values, subject_of, values_of
from steadystate.errors import InputError
from steadystate.io.loading import Model, load_for
from steadystate.io.tables import read_parameter_sets
from steadystate.model.labels import Labels
from steadystate.model.network import Network

_DEFAULT_SPREAD = 2.0
_MOST_DRAWS = 10_000_000
# A chunk is long enough to make the trip to a worker negligible, and its rows take about a megabyte.
_MOST_IN_CHUNK, _IDS_IN_CHUNK = 512, 20_000


@dataclass(frozen=True)
class Design:
    """How the rows differ from one another. The fields are the arguments of `solve_ensemble`."""

    draws: int | None = None
    table: Any = None
    vary: Any = None
    spread: float | None = None
    distribution: str | None = None
    thermodynamic: bool = False

    def __post_init__(self) -> None:
        if (self.draws is None) == (self.table is None):
            raise InputError("Give either the number of draws (--draws) or a table of parameter sets (--table).")
        if self.table is not None and (self.scatters or self.thermodynamic):
            raise InputError("A table gives the values itself. Leave out the options that say how to draw them.")
        if self.table is None and not (isinstance(self.draws, numbers.Integral) and 0 < int(self.draws) <= _MOST_DRAWS):
            raise InputError(f"draws must be a whole number from 1 to {_MOST_DRAWS:,}, not {self.draws!r}.")

    @property
    def scatters(self) -> bool:
        """Whether the user asked for draws around the model's own values."""
        return any(option is not None for option in (self.vary, self.spread, self.distribution))


class Ensemble:
    """`keywords` are checked keywords of `solve`."""

    def __init__(self, source: Any, design: Design, keywords: Mapping[str, Any]) -> None:
        subject = subject_of(load_for(source, keywords.get("knock_out")), keywords)
        self.labels = Labels.of(subject.model)
        self.work: Work
        self.chunking: Chunking | None = None
        self.notes = list(subject.problem.notes)
        self.parameter_ids: list[str] = []
        self._name = subject.model.source
        self._seed = keywords["seed"]
        self._count = int(design.draws or 0)
        self._table: list[dict[str, float]] = []
        self._draws: Scatter | None = None
        self._varies_all = design.table is None and design.vary is None
        options = described(keywords)
        if design.table is not None:
            options |= self._read_table(subject, design.table)
        elif design.scatters or not _lacks_constants(subject.model):
            options |= self._scatter(subject, design)
        else:
            options |= self._draw_as_in_paper(subject, design)
        self.description: dict[str, Any] = {"kind": "ensemble", "title": self.labels.title, "options": options}
        self.description["conditions"] = subject.common.conditions
        self._digest = digest(self._name, subject.fingerprint, options)

    def __len__(self) -> int:
        return self._count

    def key(self, number: int) -> str:
        # Not the number of rows, nor another row of the table: an ensemble can be extended or edited.
        given = orjson.dumps(self._table[number], option=orjson.OPT_SORT_KEYS) if self._table else b""
        return digest(self._digest, number, given)

    def job(self, number: int) -> Job:
        label: dict[str, Any] = {"file": self._name, "draw": number}
        if not (self._table or self._draws):
            label["seed"] = task = seed_of_draw(self._seed, number)
            return Job(self.key(number), label, task)
        (parameters,) = self._sets([number]).values()
        return Job(self.key(number), label | {"parameters": parameters}, parameters)

    def reading_order(self) -> Iterable[int]:
        return range(self._count)

    def _sets(self, numbers: Sequence[int]) -> Sets:
        return Sets(numbers, self._seed, self._draws, [self._table[number] for number in numbers if self._table])

    def _set_row_by_row(self, subject: Subject) -> None:
        if not self._varies_all:
            self.notes += [note for note in subject.notes_on(self.parameter_ids) if note not in self.notes]
        self.work = Setting(subject.common, self.parameter_ids, self._count)
        row_size = len(self.parameter_ids) + len(subject.model.species) + len(subject.model.reactions)
        self.chunking = Chunking(min(_MOST_IN_CHUNK, 1 + _IDS_IN_CHUNK // (1 + row_size)), self._sets)
        if isinstance(subject.model, Network) and np.isnan(values_of(subject.model)).any():
            self.notes.append(f"Values that were not given are drawn at random once (seed {self._seed}) for all rows.")

    def _read_table(self, subject: Subject, table: Any) -> dict[str, Any]:
        sets = read_parameter_sets(table)
        ids = {typed: subject.column(typed) for typed in dict.fromkeys(typed for row in sets for typed in row)}
        spelling = {id_: typed for typed, id_ in ids.items()}
        for typed, id_ in ids.items():
            if spelling[id_] != typed:
                raise InputError(f"the table's header: '{typed}' and '{spelling[id_]}' both mean {id_}. Keep one.")
        self._table = [{ids[typed]: value for typed, value in row.items()} for row in sets]
        self._count = len(sets)
        self.parameter_ids = list(spelling)
        self._set_row_by_row(subject)
        return {"values": "from a table"}

    def _scatter(self, subject: Subject, design: Design) -> dict[str, Any]:
        if design.thermodynamic:
            raise InputError(
                "--thermodynamic is for the paper's draws of the constants that a mass-action network lacks. It does "
                "not go with a model that has all its own, nor with --vary, --spread or --distribution."
            )
        if design.vary is None and not subject.free:
            raise InputError(f"{self._name} has no constant parameter to vary. Give the values with --table.")
        vary = _factors(design.vary, _DEFAULT_SPREAD if design.spread is None else design.spread)
        distribution = design.distribution or "log-uniform"
        factors = chosen(vary, subject.free, subject.varied)
        self._draws = Scatter(subject.centres, factors, distribution)
        self.parameter_ids = self._draws.ids
        if design.vary is None:
            self.notes.append(f"Varying all {len(factors):,} constant parameters, {distribution}. Choose with --vary.")
        self._set_row_by_row(subject)
        return {"vary": [f"{typed}={factor}" for typed, factor in vary.items()], "distribution": distribution}

    def _draw_as_in_paper(self, subject: Subject, design: Design) -> dict[str, Any]:
        assert isinstance(subject.model, Network)
        if design.thermodynamic:
            DetailedBalance(subject.model)  # Refuses inconsistent constants now, and not once in every worker.
        values = zip(ids_of_values(subject.model), values_of(subject.model), strict=True)
        self.parameter_ids = [id_ for id_, value in values if np.isnan(value)]
        self.work = Drawing(subject.common, subject.model, self.parameter_ids, bool(design.thermodynamic))
        self.notes.append("Each row draws at random the rate constants and initial values that were not given.")
        return {"values": "drawn as in the paper", "thermodynamic": bool(design.thermodynamic)}


def _lacks_constants(model: Model) -> bool:
    return isinstance(model, Network) and bool(np.isnan(model.log_rate_constants).any())


def _factors(vary: Any, spread: float) -> dict[str, float]:
    """`vary` as a mapping: it may be None, an id, ids, or a mapping with None for the common spread."""
    ids = ["*"] if vary is None else [vary] if isinstance(vary, str) else vary
    if not (isinstance(ids, Iterable) and (given := dict(ids) if isinstance(ids, Mapping) else dict.fromkeys(ids))):
        raise InputError(f"vary must be ids, or a mapping from ids to factors, not {vary!r}.")
    return {str(typed): spread if factor is None else factor for typed, factor in given.items()}
