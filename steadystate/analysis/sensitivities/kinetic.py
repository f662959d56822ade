"""The linear response of a model with any rate laws.

Whatever a change does to dx/dt goes through channels: the terms, an addition to each reaction's rate, and, where a
parameter stands in N itself, an addition to each variable's rate. Their columns are reduced together, exactly, with the
live terms leading. A row that another channel has to lead is one that no term can balance: a conservation law.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.analysis.parameters import Parameters
from steadystate.analysis.sensitivities.response import ZERO_FLUX, Axis, Elasticities, Response, others_in_row
from steadystate.analysis.subject import KineticSubject
from steadystate.arrays import Indices, Mask, Vector
from steadystate.kernels import tape as kernels
from steadystate.model.conservation import conservation_laws
from steadystate.model.kinetic.graph import Node
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import Gradients, indices
from steadystate.model.tableau import Tableau
from steadystate.model.totals import named_totals

_SIZE_OF_ZERO = 1e-12  # Of a variable's scale.


class _Nodes(NamedTuple):
    """Values at the steady state, and their derivatives to each stored number."""

    values: Vector
    gross: Vector
    slopes: sp.csr_array


def kinetic_response(
    subject: KineticSubject, wanted: list[str], without_absent: bool, watched: Mapping[str, Node] | None = None
) -> Response:
    """`wanted` may name initial values, which are no columns otherwise.

    `without_absent` keeps at zero the species that start there and that nothing makes. `watched` replaces the
    rows that come before the fluxes.
    """
    whole = subject.whole
    system = System(whole.equations, whole.memory, live=whole.pruned(absent=without_absent).live)
    return _Builder(subject, system, without_absent).response(wanted, watched)


class _Builder:
    def __init__(self, subject: KineticSubject, system: System, without_absent: bool) -> None:
        self._subject, self._model, self._system = subject, subject.model, system
        self._parameters, equations = Parameters(subject), system.equations
        self._size = np.where(subject.x != 0, np.abs(subject.x), _SIZE_OF_ZERO * subject.scale)
        self._moves = system.moves
        self._absent: Mask = without_absent & ~self._moves & (system.initial == 0)
        self._terms, self._coefficients = self._at(equations.terms), self._at(equations.entry_coefficients)
        self._rates = self._at(indices(reaction.rate for reaction in self._model.declared.reactions.values()))
        self._laws = conservation_laws(system.stoichiometry())
        self._totals = named_totals(self._laws, system.initial, system.variables, subject.own_amounts)
        self._laws.order_by(self._size)

    def response(self, wanted: list[str], nodes: Mapping[str, Node] | None = None) -> Response:
        count, variables = len(self._rates.values), self._parameters.variables
        watched_ids, watched = self._watched() if nodes is None else (list(nodes), self._at(indices(nodes.values())))
        parameters, shifts = self._columns(wanted, watched)
        of_constants = sp.diags_array((~np.isin(np.arange(shifts.shape[0]), variables)).astype(float)) @ shifts
        flows, leaders, unbalanced = self._reduced_channels()
        by_state = self._stacked(self._by_state(self._terms), flows.shape[1])
        by_change, gross_change = self._channel_changes(of_constants, flows.shape[1])
        fluxes, flux_by_state, flux_by_change = self._fluxes(flows, leaders, by_state, by_change, of_constants)

        laws = self._laws.matrix()
        held = laws @ (shifts[variables] + self._through_coefficients(self._extents(flows, leaders)) @ of_constants)
        sized_laws = laws @ sp.diags_array(self._size)
        gross = sp.vstack([abs(flows) @ self._stacked(self._gross_slopes(), flows.shape[1]), abs(sized_laws)])
        weights = sp.diags_array(1.0 / np.where(gross.sum(axis=1) > 1e-300, gross.sum(axis=1), 1.0))
        leaks = abs(unbalanced @ by_change) - ZERO_FLUX * (abs(unbalanced) @ gross_change)
        return Response(
            M=sp.csr_array(weights @ sp.vstack([flows @ by_state, sized_laws])),
            gross=sp.csr_array(weights @ gross),
            B=sp.csc_array(weights @ sp.vstack([flows @ by_change, -held])),
            O=sp.vstack([self._by_state(watched), flux_by_state], format="csr"),
            D=sp.vstack([watched.slopes @ of_constants, flux_by_change], format="csr"),
            rows=Axis.plain(watched_ids, watched.values).followed_by(fluxes),
            columns=fluxes.followed_by(parameters),
            reactions=count,
            breaks_law=((leaks > 0).sum(axis=0) > 0) | (abs(shifts[variables[self._absent]]).sum(axis=0) > 0),
            elasticities=self._elasticities(fluxes),
            totals=self._totals,
        )

    def _at(self, nodes: Indices) -> _Nodes:
        whole, x, stored = self._subject.whole, self._subject.x, self._parameters.slots
        tape = whole.equations.tape
        gradients = Gradients(tape, nodes, stored, tape.order)
        slopes = gradients(whole.memory, whole.slots, x, whole.scale)
        matrix = sp.csr_array((slopes, (gradients.output, gradients.leaf)), shape=(len(nodes), len(stored)))
        return _Nodes(whole.values_of(nodes, x), kernels.gross(tape.rows, tape.order, whole.memory)[nodes], matrix)

    def _watched(self) -> tuple[list[str], _Nodes]:
        """The concentration of each species that can move, and the value of each other variable and observable."""
        equations = self._model.equations
        moving = {id_ for id_, moves in zip(equations.variables, self._moves, strict=True) if moves}
        ids = [
            id_
            for id_ in dict.fromkeys([*self._model.species, *equations.variables, *self._model.observables])
            if id_ in moving or id_ in self._model.declared.assignment_rules
        ]
        return ids, self._at(self._concentrations(ids))

    def _concentrations(self, ids: list[str]) -> Indices:
        equations = self._model.equations
        return indices(equations.quantities.concentrations.get(id_, equations.graph.symbols[id_]) for id_ in ids)

    def _columns(self, wanted: list[str], watched: _Nodes) -> tuple[Axis, sp.csc_array]:
        """The parameters and totals, and how each column, the reactions included, shifts the stored numbers."""
        parameters, totals, quantities = self._parameters, self._totals, self._model.declared.quantities
        left_out = {parameters.ids[place] for place in parameters.variables[self._moves | self._absent]}
        left_out |= {
            id_ for id_ in parameters.ids if self._subject.was_network and quantities[id_].kind == "compartment"
        }
        ids = [id_ for id_ in parameters.ids if id_ not in left_out or id_ in wanted]
        shifts = parameters.derivatives(ids)
        matters = np.zeros(len(parameters.ids), np.bool_)
        for nodes in (self._terms, self._coefficients, self._rates, watched):
            matters[nodes.slopes.indices] = True
        owners = np.arange(len(ids)).repeat(np.diff(shifts.indptr))
        kept = np.flatnonzero(np.bincount(owners, matters[shifts.indices], len(ids)) + np.isin(ids, wanted))
        height, count = len(parameters.ids), len(totals.names)
        added = sp.csc_array(
            (np.ones(count), (parameters.variables[totals.leaders], np.arange(count))), (height, count)
        )
        axis = Axis.plain(ids, np.array([parameters.value(id_) for id_ in ids])).part(kept)
        return (
            axis.followed_by(Axis.plain(totals.names, totals.laws @ self._system.initial)),
            sp.hstack([sp.csc_array((height, len(self._rates.values))), shifts[:, kept], added], format="csc"),
        )

    def _reduced_channels(self) -> tuple[sp.csr_array, Indices, sp.csr_array]:
        """The rows that live terms lead, those terms, and the other rows."""
        whole, live = self._subject.whole, self._system.live
        blocks = [sp.csc_array(whole.stoichiometry()), self._reaction_columns()]
        if self._coefficients.slopes.nnz:
            blocks.append(sp.eye_array(whole.size, format="csc"))
        weights = np.full(sum(block.shape[1] for block in blocks), -1.0)
        weights[: len(live)] = np.where(live, self._terms.gross + abs(self._by_state(self._terms)).sum(axis=1), -1.0)
        tableau = Tableau.of(sp.hstack(blocks, format="csc"), weights=weights)
        rows, balanced = tableau.matrix(), weights[tableau.leaders] >= 0
        return rows[balanced], tableau.leaders[balanced], rows[~balanced]

    def _reaction_columns(self) -> sp.csc_array:
        declared, equations, x = self._model.declared, self._model.equations, self._subject.x
        ruled = {id_ for id_, algebraic in zip(equations.variables, equations.is_algebraic, strict=True) if algebraic}
        rows = {id_: row for row, id_ in enumerate(equations.variables) if id_ not in ruled.union(declared.rate_rules)}
        self._subject.whole.values_of(np.empty(0, np.int64), x)
        memory, entries = self._subject.whole.memory.tolist(), []
        for column, reaction in enumerate(declared.reactions.values()):
            for species, sign, stoichiometry in reaction.participants:
                if species in rows:
                    factor = declared.quantities[species].conversion_factor
                    converted = 1.0 if factor is None else memory[equations.graph.symbols[factor]]
                    entries.append((sign * converted * memory[stoichiometry], rows[species], column))
        counts, *places = np.reshape(entries, (-1, 3)).T
        return sp.csc_array((counts, tuple(np.array(places, np.int64))), shape=(len(x), len(declared.reactions)))

    def _channel_changes(self, shifts: sp.csc_array, channels: int) -> tuple[sp.csr_array, sp.csr_array]:
        """What each column does to each channel at a fixed state, and the gross of that."""
        terms, added = self._terms, sp.eye_array(len(self._rates.values), shifts.shape[1])
        net = [terms.slopes @ shifts, added, self._through_coefficients(terms.values) @ shifts]
        gross = [abs(terms.slopes) @ abs(shifts), added, self._through_coefficients(terms.gross, abs) @ abs(shifts)]
        return sp.vstack(net, format="csr")[:channels], sp.vstack(gross, format="csr")[:channels]

    def _through_coefficients(self, vector: Vector, each: Callable[[Any], Any] = np.positive) -> sp.csr_array:
        """The derivative of N·vector to each stored number."""
        equations = self._model.equations
        rows, columns = equations.entries.T
        entries = each(equations.entry_factors) * vector[columns], (rows, np.arange(len(rows)))
        slopes = self._coefficients.slopes.copy()
        slopes.data = each(slopes.data)
        return sp.csr_array(entries, shape=(self._system.size, len(rows))) @ slopes

    def _extents(self, flows: sp.csr_array, leaders: Indices) -> Vector:
        """A ξ with x = initial + N·ξ. Through it, the totals feel a change of N."""
        extents = np.zeros(len(self._terms.values))
        if self._coefficients.slopes.nnz:
            extents[leaders] = flows[:, -self._system.size :] @ (self._subject.x - self._system.initial)
        return extents

    def _fluxes(
        self, flows: sp.csr_array, leaders: Indices, by_state: Any, by_change: Any, shifts: sp.csc_array
    ) -> tuple[Axis, sp.csr_array, sp.csr_array]:
        """Their values, and their rows of O and D."""
        rates, terms, reactions = self._rates, self._terms, self._model.declared.reactions
        columns = {node: column for column, node in enumerate(self._model.equations.terms.tolist())}
        term_of = indices(columns.get(reaction.rate, -1) for reaction in reactions.values())
        led = np.flatnonzero(np.isin(term_of, leaders))
        picks = sp.csr_array((np.ones(len(led)), (led, term_of[led])), shape=(len(reactions), flows.shape[1]))
        others, own = picks @ others_in_row(flows, leaders), sp.diags_array(1.0 - picks.sum(axis=1))
        of_terms = others[:, : len(columns)]
        values = own @ rates.values + of_terms @ terms.values
        values[np.abs(values) <= ZERO_FLUX * (own @ rates.gross + abs(of_terms) @ terms.gross)] = 0.0
        return (
            Axis.plain(list(reactions), values),
            own @ self._by_state(rates) + others @ by_state,
            own @ rates.slopes @ shifts + others @ by_change + sp.eye_array(len(reactions), shifts.shape[1]),
        )

    def _elasticities(self, fluxes: Axis) -> Elasticities:
        parameters = self._parameters
        ids = [
            id_ for id_ in dict.fromkeys([*self._model.species, *self._system.variables]) if id_ in parameters.places
        ]
        places, species = indices(parameters.places[id_] for id_ in ids), self._at(self._concentrations(ids))
        slopes = self._rates.slopes[:, places]
        slopes.data /= species.slopes[:, places].diagonal()[slopes.indices]
        return Elasticities(slopes, fluxes, Axis.plain(ids, species.values))

    def _by_state(self, nodes: _Nodes) -> sp.csr_array:
        return nodes.slopes[:, self._parameters.variables] @ sp.diags_array(self._size * ~self._absent)

    def _gross_slopes(self) -> sp.csr_array:
        """A slope that is a rounding error of its term, as that of x·(1 − y) in x at y = 1, is zero."""
        slopes = abs(self._by_state(self._terms))
        slopes.data += 0.01 * self._terms.gross.repeat(np.diff(slopes.indptr)) * (self._subject.x != 0)[slopes.indices]
        return slopes

    @staticmethod
    def _stacked(of_terms: sp.csr_array, channels: int) -> sp.csr_array:
        return sp.vstack([of_terms, sp.csr_array((channels - of_terms.shape[0], of_terms.shape[1]))], format="csr")
