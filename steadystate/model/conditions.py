"""All that a user changes about a model, and the problem that is left to solve.

The changes are made in this order, so that a later one wins: the earlier result, the tables, `set` and `fix`, the
knock-outs, and the totals.
"""

import math
import numbers
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from steadystate.arrays import Vector
from steadystate.errors import InputError
from steadystate.model import network_changes
from steadystate.model.lookup import Lookup
from steadystate.model.network import Network
from steadystate.model.state import State
from steadystate.model.totals import Pools, Totals, resolved, species_of_total
from steadystate.wording import listed

if TYPE_CHECKING:
    from steadystate.model.kinetic.model import KineticModel


@dataclass(frozen=True)
class Conditions:
    """`set`, `fix` and `knock_out` hold what the user typed, and the tables are keyed by exact ids."""

    set: dict[str, float] = field(default_factory=dict)
    fix: dict[str, float | None] = field(default_factory=dict)
    rates: dict[str, tuple[float, float]] | None = None
    initial: dict[str, float] | None = None
    seed: int = 0
    knock_out: tuple[str, ...] = ()
    start: State | None = None

    def stored(self) -> dict[str, Any]:
        """What differs from the defaults, as keywords of `solve`."""
        keywords = {
            "set": {id_: float(value) for id_, value in self.set.items()},
            "fix": {id_: value if value is None else float(value) for id_, value in self.fix.items()},
            "knock_out": list(self.knock_out),
            "start": self.start and self.start.stored(),
            "rates": {id_: list(constants) for id_, constants in (self.rates or {}).items()},
            "initial": dict(self.initial or {}),
            "seed": self.seed,
        }
        return {keyword: value for keyword, value in keywords.items() if value}


@dataclass(frozen=True)
class Problem:
    """A model under some conditions."""

    model: "Network | KineticModel"
    """A network has every change in it. A kinetic model has those that alter its equations."""
    conditions: Conditions
    values: dict[str, float] = field(default_factory=dict)
    """What is still to be given to a kinetic model's ids: `given`, `carried`, and what the totals have moved."""
    drawn: dict[str, int] = field(default_factory=dict)
    """How many values of each kind were drawn at random."""
    loaded: "Network | KineticModel | None" = None
    """The model before any change."""
    given: dict[str, float] = field(default_factory=dict)
    """What `set` and `fix` give to a kinetic model, by exact id. Initial assignments follow these."""
    carried: dict[str, float] = field(default_factory=dict)
    """What each id means at the start because the earlier result says so. No initial assignment follows these."""
    totals: dict[str, float] = field(default_factory=dict)
    """Those that `set` gives, by exact name."""
    log_start: Vector | None = None
    """For a network that begins at an earlier result: the logarithms of its initial concentrations, in full range."""
    notes: tuple[str, ...] = ()
    """Sentences for the user on how the conditions were taken."""

    @property
    def start(self) -> State | None:
        return self.conditions.start

    def stored(self) -> dict[str, Any]:
        """The model's source and the changes, as the keywords with which `solve` poses this problem again."""
        return {"model": self.model.source, **self.conditions.stored()}

    def totals_named(self, names: Collection[str], place: str) -> Totals:
        """The conservation laws among which these exact names are.

        A name keeps the meaning that it has in the model as loaded, with the same species held, for as long as that
        total is conserved. So it means the same in every row of a sweep, and after any start.
        """
        conditions, pools = self.conditions, _pools(self)
        assert self.loaded is not None
        plain = Conditions(fix=conditions.fix, rates=conditions.rates, initial=conditions.initial, seed=conditions.seed)
        own = _pools(posed(self.loaded, plain)).totals().led_by(names)
        if all(name in own.names and pools.conserves(own, name) for name in names):
            return own
        totals = self._unmoved().totals().led_by(names)
        for name in names:
            totals.find(name, pools.amounts, place)
        return totals

    def own_amounts(self) -> dict[str, float]:
        """Where a start or a total has moved the initial state: the one without them, after which totals are named."""
        if self.start is None and not self.totals:
            return {}
        pools = self._unmoved()
        return dict(zip(pools.ids, pools.amounts.tolist(), strict=True))

    def _unmoved(self) -> Pools:
        assert self.loaded is not None
        ids_only = {id_: value for id_, value in self.conditions.set.items() if species_of_total(id_) is None}
        return _pools(posed(self.loaded, replace(self.conditions, set=ids_only, start=None)))


def posed(
    model: "Network | KineticModel", conditions: Conditions, *, draw: bool = True, varied: Collection[str] = ()
) -> Problem:
    """Without `draw`, the values that a network lacks stay NaN, and its totals are left to be set once they are drawn.

    `varied` are exact ids that the caller will give values later. Like those that `set` names, they and the variables
    whose initial assignments use them are not carried over from the earlier result.
    """
    set_ = {typed: value for typed, value in conditions.set.items() if species_of_total(typed) is None}
    logs = None
    if isinstance(model, Network):
        begun, logs = (model, None) if conditions.start is None else network_changes.started(model, conditions.start)
        problem = _of_network(begun, conditions, set_, draw)
    else:
        problem = _of_kinetic(model, conditions, set_, draw, varied)
    totals = _totals(model, conditions.set) if len(set_) < len(conditions.set) else {}
    notes = () if conditions.start is None else tuple(_about_start(model, conditions, varied))
    problem = replace(problem, loaded=model, totals=totals, notes=(*notes, *problem.notes))
    if totals and (draw or not isinstance(problem.model, Network)):
        problem = _with_totals(problem)
    if logs is not None and isinstance(problem.model, Network):
        with np.errstate(divide="ignore"):
            initial = problem.model.initial
            return replace(problem, log_start=np.where(initial == begun.initial, logs, np.log(initial)))
    return problem


def _of_network(network: Network, conditions: Conditions, set_: Mapping[str, float], draw: bool) -> Problem:
    network, drawn = network_changes.changed(
        network,
        set=set_,
        fix=conditions.fix,
        knock_out=conditions.knock_out,
        rates=conditions.rates,
        initial=conditions.initial,
        seed=conditions.seed if draw else None,
    )
    notes = []
    if lost := [typed for typed in set_ if typed.endswith((".kf", ".kr")) and typed[:-3] in conditions.knock_out]:
        notes.append(f"The change to {listed(lost)} has no effect, since the reaction is knocked out.")
    if conditions.knock_out and network.left_out:
        find = Lookup([*network.reactions, *network.left_out], network.names, "reaction", network.source)
        if absent := [typed for typed in conditions.knock_out if find(typed, "--knock-out") in network.left_out]:
            notes.append(f"Knocking out {listed(absent)} has no effect: it was left out of the network already.")
    return Problem(network, conditions, drawn=drawn, notes=tuple(notes))


def _of_kinetic(
    loaded: "KineticModel", conditions: Conditions, set_: Mapping[str, float], draw: bool, varied: Collection[str]
) -> Problem:
    from steadystate.model.kinetic import changes, effects, mass_action, restart

    knock_out = conditions.knock_out if conditions.rates is None else ()
    model, given = changes.changed(
        loaded, set=set_, fix=conditions.fix, knock_out=knock_out, initial=conditions.initial
    )
    values, carried = given, {}
    if conditions.start is not None:
        named = {*given, *varied, *(conditions.initial or ())}
        carried = restart.carried_over(loaded, conditions.start, named)
        model = restart.with_triggers_as_left(model, loaded, conditions.start)
        values = changes.overwritten(model, given, carried)
    if conditions.rates is None:
        later = dict.fromkeys(id_ for id_ in varied if id_ in model.equations.quantities.stored)
        notes = tuple(effects.without_effect(model, given | later)) if given or later else ()
        return Problem(model, conditions, values, given=given, carried=carried, notes=notes)
    rest = Conditions(rates=conditions.rates, knock_out=conditions.knock_out, seed=conditions.seed)
    problem = _of_network(mass_action.network_of(model, values, "--rates"), rest, {}, draw)
    return replace(problem, conditions=conditions)


def _totals(model: "Network | KineticModel", set_: Mapping[str, float]) -> dict[str, float]:
    variables = () if isinstance(model, Network) else model.equations.variables
    lookup = Lookup([*model.species, *variables], model.names, "species", model.source)
    totals: dict[str, float] = {}
    for typed, value in set_.items():
        if species_of_total(typed) is not None:
            if not (isinstance(value, numbers.Real) and math.isfinite(value)):
                raise InputError(f"--set: the value of {typed} must be a finite number, not {value!r}.")
            totals[resolved(typed, lookup, "--set")] = float(value)
    return totals


def _pools(problem: Problem) -> Pools:
    if isinstance(problem.model, Network):
        return network_changes.pools_of(problem.model)
    from steadystate.model.kinetic.changes import pools_of

    return pools_of(problem.model, problem.values)


def _with_totals(problem: Problem) -> Problem:
    model, pools = problem.model, _pools(problem)
    amounts = problem.totals_named(problem.totals, "--set").moved_to(problem.totals, pools.amounts, pools.signed)
    if isinstance(model, Network):
        moved = amounts != pools.amounts
        initial = model.initial.copy()
        initial[moved] = (amounts / model.volumes)[moved]
        return replace(problem, model=model.replace(initial=initial))
    from steadystate.model.kinetic.changes import with_stored

    return replace(problem, values=with_stored(model, problem.values, amounts))


def _about_start(model: "Network | KineticModel", conditions: Conditions, varied: Collection[str]) -> Iterator[str]:
    """Refuses a state of another model, and says whatever the user may not expect of this one."""
    state = conditions.start
    assert state is not None
    variables = model.species if isinstance(model, Network) else (*model.equations.variables, *model.equations.assigned)
    held = {*state.values, *state.amounts, *state.concentrations}
    missing = [id_ for id_ in variables if id_ not in held]
    if missing and len(missing) == len(variables):
        raise InputError(f"--start: {state.source} has none of the variables of {model.source}: {listed(missing)}.")
    if missing:
        yield f"There is no value for {listed(missing)} in {state.source}, so the model's own start holds there."
    known = {*model.species, *model.left_out_species} if isinstance(model, Network) else model.declared.quantities
    if unknown := sorted(held.difference(known)):
        yield f"The model has no {listed(unknown)}, so that part of {state.source} is not used."
    if not state.steady:
        yield f"The start is not a steady state, but the last point of {state.source}."
    elif state.behaviour in ("oscillates", "unbounded"):
        yield f"The start is the steady state of {state.source}, which the model did not settle into."
    now = {*conditions.set, *conditions.fix, *conditions.knock_out, *varied, *held}
    earlier = [state.conditions.get(keyword) for keyword in ("set", "knock_out")]
    ids = [str(id_) for changed in earlier if isinstance(changed, dict | list) for id_ in changed]
    if undone := [id_ for id_ in ids if id_ not in now and species_of_total(id_) is None]:
        yield f"Only the state carries over from {state.source}, and not its change to {listed(undone)}."
    if not isinstance(model, Network) and model.is_timed:
        yield "The clock starts again at zero, so whatever the model does at a set time happens again."
