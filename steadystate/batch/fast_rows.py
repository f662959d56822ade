"""An ensemble's rows from the fast path of a prepared solver. They have every key that those of `solve` have."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from steadystate.api.prepare import prepare
from steadystate.arrays import Matrix
from steadystate.batch.solving import with_cause
from steadystate.batch.subject import Common
from steadystate.errors import Error
from steadystate.io.conditions import CHANGES, read_conditions
from steadystate.model.answer import Answer
from steadystate.model.conditions import Problem, posed
from steadystate.model.labels import units_of
from steadystate.model.network import Network
from steadystate.solvers.network import explanations

_FOR_FULL_SOLVER = ("all", "sensitivities", "max_iterations", "target_objective")
_SOLVERS_KEPT = 16
_SETTLES = "The model settles into this steady state."


class FastRows:
    """`ids` are all that any set has, and `count` sets are to come."""

    def __init__(self, common: Common, ids: Sequence[str], count: int) -> None:
        self._common = common
        # A blank cell does not equal the model's value, which an initial assignment may make follow another cell.
        self._solver_of = lru_cache(_SOLVERS_KEPT)(self._prepared)
        whole = None if any(name in common.keywords for name in _FOR_FULL_SOLVER) else self._solver_of(tuple(ids))
        self.exists = whole is not None
        if whole is not None:
            whole.warm_up(count)

    def answers(self, sets: Sequence[Mapping[str, float]]) -> list[dict[str, Any] | None]:
        """None for each set that is in any doubt."""
        answers: list[dict[str, Any] | None] = [None] * len(sets)
        alike = defaultdict(list)
        for place, values in enumerate(sets if self.exists else ()):
            alike[tuple(values)].append(place)
        for ids, places in alike.items():
            if (solver := self._solver_of(ids)) is not None:
                for row, answer in solver.answers(np.array([list(sets[place].values()) for place in places])):
                    answers[places[row]] = answer
        return answers

    def _prepared(self, ids: tuple[str, ...]) -> "_Solver | None":
        try:
            solver = _Solver(self._common, ids)
        except Error:  # The full solver says what is wrong, in the row that it is wrong with.
            return None
        return solver if solver.is_fast else None


class _Solver:
    """For the sets that have these ids."""

    def __init__(self, common: Common, ids: tuple[str, ...]) -> None:
        keywords = {name: value for name, value in common.keywords.items() if name != "select"}
        changes = {name: keywords.get(name) for name in CHANGES}
        problem = posed(common.model, read_conditions(common.model, seed=keywords["seed"], **changes), varied=ids)
        self._ids = ids
        self._tables = _tables(problem, common.keywords.get("select"))
        texts = [text for table in self._tables.values() for text in table.values()]
        self._prepared = prepare(common.model, ids, select=list(dict.fromkeys(texts)), **keywords)
        column_of = {text: column for column, text in enumerate(self._prepared.selected)}
        self._columns = {key: [column_of[text] for text in table.values()] for key, table in self._tables.items()}
        self._has_logarithms = _is_mass_action(problem)
        self._shared = with_cause(_what_is_shared(problem, keywords))
        self.is_fast = self._prepared.has_fast_path

    def warm_up(self, count: int) -> None:
        """Load the kernels, and make machine code if so many sets repay it."""
        self._prepared.expect(count)
        self._prepared.fast(np.full((1, len(self._ids)), np.nan), eigenvalues=True)

    def answers(self, table: Matrix) -> Iterator[tuple[int, dict[str, Any]]]:
        """For each set that the fast path is sure of, its row of the table and a result's JSON object."""
        started = time.perf_counter()
        found = self._prepared.fast(table, eigenvalues=True)
        seconds = {"load": 0.0, "solve": (time.perf_counter() - started) / len(table)}
        settled = np.flatnonzero(found.sure | found.marginal)
        numbers = {key: found.values[settled][:, columns] for key, columns in self._columns.items()}
        ids = {key: list(table) for key, table in self._tables.items()}
        if self._has_logarithms:
            with np.errstate(divide="ignore", invalid="ignore"):
                numbers["log_concentrations"] = np.log(numbers["concentrations"])
            ids["log_concentrations"] = ids["concentrations"]
        cells: dict[str, list[Any]] = {
            key: [dict(zip(ids[key], row, strict=True)) for row in numbers[key].tolist()] for key in numbers
        }
        cells["imbalance"], cells["objective"] = found.imbalance[settled].tolist(), found.objective[settled].tolist()
        cells["stability"] = np.where(found.marginal[settled], "marginal", "stable").tolist()
        # Of a marginal state, the fast path has only some.
        stable = np.flatnonzero(found.sure)
        spectra = dict(zip(stable.tolist(), map(_pairs, found.spectra(stable)), strict=True))
        cells["eigenvalues"] = list(map(spectra.get, settled.tolist()))
        for row, *own in zip(settled.tolist(), *cells.values(), strict=True):
            yield row, {**self._shared, **dict(zip(cells, own, strict=True)), "seconds": seconds}


def _pairs(eigenvalues: Any) -> list[tuple[float, float]]:
    return [(value.real, value.imag) for value in eigenvalues.tolist()]


def _tables(problem: Problem, select: Sequence[str] | None) -> dict[str, dict[str, str]]:
    """For each table of a result, the text that selects each of its ids."""
    model = problem.model
    variables, observables = ((), ()) if isinstance(model, Network) else (model.equations.variables, model.observables)
    tables = {
        "values": {id_: id_ for id_ in (*model.species, *variables)},
        "amounts": {id_: f"amount({id_})" for id_ in model.species},
        "concentrations": {id_: f"[{id_}]" for id_ in model.species},
        "fluxes": {id_: f"flux({id_})" for id_ in model.reactions},
        "observables": {id_: id_ for id_ in observables},
    }
    if not isinstance(model, Network) and (
        assigned := [i for i in model.equations.assigned if i not in tables["values"]]
    ):
        tables["set_by_events"] = {id_: id_ for id_ in assigned}
    return tables | ({"selected": {text: text for text in select}} if select else {})


def _is_mass_action(problem: Problem) -> bool:
    from steadystate.model.kinetic.mass_action import MassAction

    return isinstance(problem.model, Network) or MassAction.of(problem.model, problem.values) is not None


def _what_is_shared(problem: Problem, keywords: Mapping[str, Any]) -> Answer:
    model, seed = problem.model, keywords["seed"]
    assumptions = () if isinstance(model, Network) else model.declared.assumptions
    message = " ".join([_SETTLES, *assumptions, *explanations.draws(problem.drawn, seed), *problem.notes])
    shared = {"drawn": problem.drawn, "seed": seed, "units": dict(units_of(model))}
    return Answer("steady", message, keywords["method"], "settles", **shared)
