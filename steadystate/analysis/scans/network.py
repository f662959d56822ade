"""A network with one rate constant, concentration or total on a dial, and a search for its states at any setting."""

from collections.abc import Iterator

import numpy as np

from steadystate.analysis.curves.network import NetworkFamily, same_logarithms
from steadystate.analysis.curves.tracing import Sample
from steadystate.analysis.scans.span import ORDINARY, Span
from steadystate.analysis.sensitivities.network import orders_of
from steadystate.analysis.states.network import solved
from steadystate.analysis.subject import NetworkSubject
from steadystate.arrays import Vector
from steadystate.errors import InputError, UnsupportedError
from steadystate.model.network import Network
from steadystate.model.network_changes import changed
from steadystate.model.selection import Part, Selected, summed
from steadystate.model.totals import named_totals, species_of_total
from steadystate.solvers.budget import Budget
from steadystate.solvers.network.descent import descend
from steadystate.solvers.network.effort import Effort
from steadystate.solvers.network.system import System
from steadystate.solvers.options import Options


class NetworkScan:
    def __init__(self, subject: NetworkSubject, parameter: str, span: Span, options: Options, budget: Budget) -> None:
        self._network, self._parameter, self._span = subject.system.network, parameter, span
        self._subject, self._tolerance, self._budget = subject, options.tolerance, budget
        network, leader = self._network, species_of_total(parameter)
        reaction, _, side = parameter.rpartition(".")
        if (
            leader is None
            and parameter not in network.species
            and not (reaction in network.reactions and side in ("kf", "kr"))
        ):
            raise UnsupportedError(
                f"--parameter: this state of {network.source} can only be held in logarithms, where {parameter} has "
                "become part of the rate constants. Scan a species or a total."
            )
        if leader is None and span.low < 0:
            raise InputError(f"--from and --to: {parameter} cannot be negative ({span.low:g}).")
        self._system = system = subject.system if leader else System(self._network_at(ORDINARY), keeps_totals=True)
        self.variables = [network.species[i] for i in system.species]
        self.reactions = [network.reactions[j] for j in system.reactions]
        self.is_initial_value = parameter in self.variables
        self._orders, self._added = np.zeros(2 * system.n), np.zeros(system.m)
        if leader is not None:
            totals = named_totals(system.laws, system.initial_amounts, self.variables, subject.own_amounts)
            place, self.nominal = totals.find(parameter, system.initial_amounts, "--parameter")
            self._added[place] = 1.0
        elif parameter in network.species:
            place = network.species.index(parameter)
            self.nominal = float(network.initial[place])
            self._added[system.species == place] = network.volumes[place]
            self._orders += network.is_fixed[place] * orders_of(system, np.array([place])).toarray()[:, 0]
        else:
            place = network.reactions.index(reaction)
            self.nominal = float(np.exp(network.log_rate_constants.reshape(2, -1)[int(side == "kr"), place]))
            self._orders.reshape(2, -1)[int(side == "kr"), system.reactions == place] = 1.0
        self._built_at = self.nominal if leader else span.value(ORDINARY)
        self.matters = bool(self._orders.any() or system.laws.times(self._added).any())
        self.family = NetworkFamily(system, self._turn, span.nudge, options.tolerance, budget)

    def states(self, s: float, known: list[Vector], beside: Vector | None = None) -> Iterator[Vector]:
        """Those at s that are not known: where the solver's path ends, or a descent from `beside` a branch point."""
        system, same_shape = self.family.system_at(s), len(self._subject.x) == self._system.m
        found = []
        if beside is None and (system.initial_amounts >= 0).all():
            fresh = System(self._network_at(s), keeps_totals=True)
            if (fresh.m, fresh.n) == (system.m, system.n):
                found = list(solved(fresh, 1 if known else 3, self._tolerance, self._budget))
        if beside is not None or (same_shape and not (found or known)):
            start = self._subject.x if beside is None else beside + np.random.default_rng(0).normal(0, 0.1, system.m)
            found = [descend(system, start, self._tolerance, Effort(system, self._budget))]
        return (x for x in found if not any(same_logarithms(x, other) for other in known))

    def read(self, columns: list[Selected], samples: list[Sample]) -> list[Vector]:
        """Each column along a branch. It is NaN where the network alone cannot tell, as for an observable."""
        if not columns:
            return []
        network = self._network
        rows = {id_: row for row, id_ in enumerate(network.species)}
        concentrations = np.tile(network.initial, (len(samples), 1))
        if self._parameter in rows:
            concentrations[:, rows[self._parameter]] = [self._span.value(sample.s) for sample in samples]
        concentrations[:, self._system.species] = [sample.values for sample in samples]
        fluxes = dict(zip(self.reactions, np.array([sample.fluxes for sample in samples]).T, strict=True))

        def along(part: Part) -> Vector:
            if part.kind == "flux":
                return fluxes.get(part.id, np.zeros(len(samples)))
            if (row := rows.get(part.id)) is None:
                return np.full(len(samples), np.nan)
            return concentrations[:, row] * (network.volumes[row] if part.kind == "amount" else 1.0)

        table = np.array([along(part) for column in columns for part in column.parts]).T
        return list(summed(table, columns).T)

    def _network_at(self, s: float) -> Network:
        if species_of_total(self._parameter) is None:
            return changed(self._network, set={self._parameter: self._span.value(s)})[0]
        initial, species = self._network.initial.copy(), self._system.species
        initial[species] = self._turn(s)[1] / self._network.volumes[species]
        return self._network.replace(initial=initial)

    def _turn(self, s: float) -> tuple[Vector, Vector]:
        value, w = self._span.value(s), self._system.w.copy()
        moved = self._orders != 0
        w[moved] += self._orders[moved] * np.log(np.float64(value) / self._built_at)
        return w, (self._system.initial_amounts - self._built_at * self._added) + value * self._added
