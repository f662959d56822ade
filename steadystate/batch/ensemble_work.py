"""How a worker answers the jobs of an ensemble."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadystate.api.solve import solve
from steadystate.batch.draws import DetailedBalance, Sets
from steadystate.batch.fast_rows import FastRows
from steadystate.batch.solving import warm_up, with_cause
from steadystate.batch.subject import Common, values_of
from steadystate.model.network import Network
from steadystate.model.network_changes import changed


@dataclass
class Setting:
    """Solves the model with the values that each job brings. `ids` are all that any of the `count` jobs sets."""

    common: Common
    ids: list[str]
    count: int

    def prepare(self) -> None:
        warm_up(self.common.keywords["method"], events=not isinstance(self.common.model, Network))
        self._fast = FastRows(self.common, self.ids, self.count)

    def answer(self, parameters: dict[str, float]) -> dict[str, Any]:
        # A row must be the same whether it came in a chunk or alone.
        (answer,) = self._fast.answers([parameters])
        if answer is None:
            answer = with_cause(solve(self.common.model, **self.common.keywords_of(parameters)))
        return answer | {"conditions": self.common.conditions_of(parameters)}

    def easy_answers(self, sets: Sets) -> Iterator[dict[str, Any] | None]:
        if not self._fast.exists:
            yield from [None] * len(sets.numbers)
            return
        values = sets.values()
        for number, parameters, answer in zip(sets.numbers, values, self._fast.answers(values), strict=True):
            label = {"file": self.common.model.source, "draw": number, "parameters": parameters}
            yield answer and {**label, **answer, "conditions": self.common.conditions_of(parameters)}


@dataclass
class Drawing:
    """Solves the network with what it lacks drawn from each job's seed, as `solve --seed` draws it."""

    common: Common
    network: Network
    """With the user's changes, and NaN for what it lacks."""
    missing_ids: list[str]
    thermodynamic: bool

    def prepare(self) -> None:
        warm_up(self.common.keywords["method"], events=False)
        self._balance = DetailedBalance(self.network) if self.thermodynamic else None
        self._missing = np.flatnonzero(np.isnan(values_of(self.network)))

    def answer(self, seed: int) -> dict[str, Any]:
        model, drawn = self.common.model, None
        assert isinstance(model, Network)
        if self._balance is not None:
            complete, drawn = changed(self.network, seed=seed)
            model = model.replace(log_rate_constants=self._balance(complete.log_rate_constants))
        result = solve(model, **{**self.common.keywords, "seed": seed})
        result.drawn = drawn or result.drawn
        parameters = dict(zip(self.missing_ids, values_of(result.model)[self._missing].tolist(), strict=True))
        # The seed alone gives the paper's plain draws again.
        conditions = self.common.conditions_of(parameters) if self.thermodynamic else self.common.conditions
        return {"parameters": parameters, **with_cause(result), "conditions": conditions | {"seed": seed}}
