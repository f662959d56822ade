"""From a network and a user's changes to the complete network that is solved."""

import math
import numbers
from collections.abc import Iterable, Mapping

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.model.lookup import Lookup
from steadystate.model.network import Network
from steadystate.model.state import State
from steadystate.model.totals import Pools

_DIRECTIONS = ("kf", "kr")
_LEAST_CONCENTRATION = 1e-300  # Stands for one that is positive, but too small for a float.


def changed(
    network: Network,
    *,
    set: Mapping[str, float] | None = None,
    fix: Mapping[str, float | None] | None = None,
    knock_out: Iterable[str] = (),
    rates: Mapping[str, tuple[float, float]] | None = None,
    initial: Mapping[str, float] | None = None,
    seed: int | None = 0,
) -> tuple[Network, dict[str, int]]:
    """The network with the changes made and every missing value drawn, and how many of each kind were drawn.

    With no `seed`, nothing is drawn. The tables come first, then `set`, `fix` and `knock_out`, which hold what a user
    typed. `rates` and `initial` are keyed by exact ids. In them, NaN is a blank cell, and an id that was left out of
    the network is skipped.
    """
    draft = _Draft(network)
    for reaction, constants in (rates or {}).items():
        for direction, constant in enumerate(constants):
            if reaction not in network.left_out and not math.isnan(constant):
                draft.set_constant(reaction, direction, constant, "--rates")
    for species, concentration in (initial or {}).items():
        if species not in network.left_out_species and not math.isnan(concentration):
            draft.set_concentration(species, concentration, "--initial")
    for typed, value in (set or {}).items():
        draft.set(typed, value)
    for typed, held_at in (fix or {}).items():
        draft.fix(typed, held_at)
    for typed in knock_out:
        for direction in (0, 1):
            draft.set_constant(typed, direction, 0.0, "--knock-out")
    drawn = {} if seed is None else draft.draw_missing(seed)
    return network.replace(log_rate_constants=draft.w, initial=draft.initial, fixed=draft.fixed), drawn


def started(network: Network, state: State) -> Network:
    """With the concentrations of an earlier result."""
    initial = network.initial.copy()
    for row, id_ in enumerate(network.species):
        value = state.concentrations.get(id_, state.values.get(id_))
        if value is None:
            continue
        if not math.isfinite(value):
            raise InputError(f"--start: {id_} has no finite value in {state.source}, so nothing can begin there.")
        _not_negative(value, f"--start: in {state.source}, the concentration of {id_}")
        initial[row] = max(value, _LEAST_CONCENTRATION) if id_ in state.log_concentrations else value
    return network.replace(initial=initial)


def pools_of(network: Network) -> Pools:
    runs = (network.log_rate_constants != -math.inf).reshape(2, -1).any(axis=0)
    moves = sp.csc_array(sp.diags_array((~network.is_fixed).astype(float)) @ (network.R - network.F)[:, runs])
    return Pools(network.species, network.initial * network.volumes, np.zeros(len(network.species), np.bool_), moves)


class _Draft:
    """The values of a network while they are being changed."""

    def __init__(self, network: Network) -> None:
        self.w = network.log_rate_constants.copy()
        self.initial = network.initial.copy()
        self.fixed = list(network.fixed)
        self._network = network
        self._row = {id_: row for row, id_ in enumerate(network.species)}
        self._column = {id_: column for column, id_ in enumerate(network.reactions)}
        self._species = Lookup([*network.species, *network.left_out_species], network.names, "species", network.source)
        self._reactions = Lookup([*network.reactions, *network.left_out], network.names, "reaction", network.source)

    def set(self, typed: str, value: float) -> None:
        reaction, _, suffix = typed.rpartition(".")
        if typed not in self._row and reaction and suffix in _DIRECTIONS:
            self.set_constant(reaction, _DIRECTIONS.index(suffix), value, "--set")
            return
        try:
            species = self._species(typed, "--set")
        except InputError as error:
            raise InputError(f"{error} A rate constant is written REACTION.kf or REACTION.kr.") from None
        self.set_concentration(species, value, "--set")

    def fix(self, typed: str, held_at: float | None) -> None:
        self.fixed.append(self._network.species[self._row_of(typed, "--fix")])
        if held_at is not None:
            self.set_concentration(typed, held_at, "--fix")

    def set_concentration(self, typed: str, value: float, place: str) -> None:
        self.initial[self._row_of(typed, place)] = _not_negative(value, f"{place}: the concentration of {typed}")

    def set_constant(self, typed: str, direction: int, value: float, place: str) -> None:
        reaction = self._reactions(typed, place)
        if reaction not in self._column:
            reason = self._network.left_out[reaction]
            raise InputError(f"{place}: {reaction} was left out of {self._network.source} ({reason}).")
        constant = _not_negative(value, f"{place}: {reaction}.{_DIRECTIONS[direction]}")
        self.w[direction * len(self._column) + self._column[reaction]] = math.log(constant) if constant else -math.inf

    def draw_missing(self, seed: int) -> dict[str, int]:
        # Everything is drawn, so that giving one value does not change the draws of the others.
        generator = np.random.default_rng(seed)
        w, x = generator.uniform(-1, 1, self.w.size), generator.uniform(-2, 2, self.initial.size)
        counts = {"rate_constants": _fill(self.w, w), "initial_values": _fill(self.initial, np.exp(x))}
        return {kind: count for kind, count in counts.items() if count}

    def _row_of(self, typed: str, place: str) -> int:
        species = self._species(typed, place)
        if species not in self._row:
            raise InputError(f"{place}: {species} takes part in no reaction that is kept from {self._network.source}.")
        return self._row[species]


def _fill(values: Vector, draws: Vector) -> int:
    missing = np.isnan(values)
    values[missing] = draws[missing]
    return int(missing.sum())


def _not_negative(value: float, what: str) -> float:
    if not (isinstance(value, numbers.Real) and 0 <= float(value) < math.inf):
        raise InputError(f"{what} must be a finite number, zero or more, not {value!r}.")
    return float(value)
