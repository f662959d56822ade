"""From a network and a user's changes to the complete network that is solved."""

import math
import numbers
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.model.lookup import Lookup
from steadystate.model.network import Network
from steadystate.model.solution import NetworkSolution
from steadystate.model.state import State
from steadystate.model.totals import Pools

_DIRECTIONS = ("kf", "kr")
_LEAST, _MOST = 1e-300, 1e300  # They stand for the positive concentrations that no float holds.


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
        draft.knock_out(typed)
    drawn = {} if seed is None else draft.draw_missing(seed)
    return network.replace(log_rate_constants=draft.w, initial=draft.initial, fixed=draft.fixed), drawn


def started(network: Network, state: State) -> tuple[Network, Vector]:
    """With the concentrations of an earlier result, and their logarithms, which floats may not hold the whole of."""
    earlier = state.solution
    if isinstance(earlier, NetworkSolution) and earlier.network.species == network.species:
        logs, initial = earlier.logs, np.fromiter(state.concentrations.values(), float)
    else:
        known = state.values | state.concentrations
        initial = np.array([known.get(id_, own) for id_, own in zip(network.species, network.initial, strict=True)])
        logs = np.array([state.log_concentrations.get(id_, math.nan) for id_ in network.species])
        for row in np.flatnonzero(~(np.isfinite(logs) | ((initial >= 0) & (initial < math.inf)))):
            if (id_ := network.species[row]) in known:
                _not_negative(known[id_], f"--start: in {state.source}, the concentration of {id_}")
        with np.errstate(all="ignore"):
            # A logarithm only counts where it is needed, so that an edit to a concentration in a table holds.
            logs = np.where(np.isfinite(logs) & ~((initial > _LEAST) & (initial < _MOST)), logs, np.log(initial))
    beyond = np.isfinite(logs) & (np.abs(logs) > math.log(_MOST))
    return network.replace(initial=np.where(beyond, np.where(logs < 0, _LEAST, _MOST), initial)), logs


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

    @cached_property
    def _row(self) -> dict[str, int]:
        return dict(zip(self._network.species, range(len(self.initial)), strict=True))

    @cached_property
    def _column(self) -> dict[str, int]:
        return dict(zip(self._network.reactions, range(len(self.w) // 2), strict=True))

    @cached_property
    def _species(self) -> Lookup:
        network = self._network
        return Lookup([*network.species, *network.left_out_species], network.names, "species", network.source)

    @cached_property
    def _reactions(self) -> Lookup:
        network = self._network
        return Lookup([*network.reactions, *network.left_out], network.names, "reaction", network.source)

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

    def knock_out(self, typed: str) -> None:
        """A reaction that was left out has no rate already."""
        if (column := self._column.get(self._reactions(typed, "--knock-out"))) is not None:
            self.w[[column, len(self._column) + column]] = -math.inf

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
        if not (np.isnan(self.w).any() or np.isnan(self.initial).any()):
            return {}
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
