"""The derivatives of a row that the full solver took, from the same linear response as the sensitivities."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from steadystate.analysis.choice import Choice
from steadystate.analysis.sensitivities.response import ZERO_FLUX, Response, derivatives
from steadystate.analysis.sensitivities.tables import factorised_response
from steadystate.analysis.subject import KineticSubject, NetworkSubject, Subject, obstacle, subject_of
from steadystate.arrays import Indices, Mask, Matrix, Vector
from steadystate.model.answer import Answer
from steadystate.model.conservation import conservation_laws
from steadystate.model.kinetic.tape import indices
from steadystate.model.selection import Part, Selected
from steadystate.solvers.options import Options
from steadystate.solvers.prepared.calculus import gradients
from steadystate.solvers.prepared.family import Family, translated
from steadystate.solvers.prepared.program import Node, Program, Sparse


class Derivatives:
    def __init__(self, family: Family, selected: Sequence[Selected], options: Options) -> None:
        self._family, self._selected, self._options = family, selected, options
        self._parts = [part for column in selected for part in column.parts]
        owners = np.arange(len(selected)).repeat([len(column.parts) for column in selected])
        entries = [part.weight for part in self._parts], (owners, np.arange(len(owners)))
        self._sums = sp.csr_array(entries, shape=(len(selected), len(owners)))

    def at(self, found: Answer, numbers: Vector) -> Matrix:
        """Selected × parameters. NaN where a small change has no one small effect."""
        subject = subject_of(found, self._options)
        if obstacle(subject, found) or (isinstance(subject, KineticSubject) and _remembers_the_way(subject)):
            return np.full((len(self._selected), len(numbers)), np.nan)
        family = self._family
        if not ((family.totals is not None or family.problem.carried) and family.has_formulas):
            return self._sums @ self._to_ids(found, subject, list(family.ids))
        ids, chain = self._through_start(found, numbers)
        if isinstance(subject, KineticSubject):
            meanings, symbols = subject.model.start.memory(subject.changes), subject.model.equations.graph.symbols
            subject = subject._replace(changes={id_: float(meanings[symbols[id_]]) for id_ in ids} | subject.changes)
        return self._sums @ self._to_ids(found, subject, ids) @ chain

    def _to_ids(self, found: Answer, subject: Subject, ids: list[str]) -> Matrix:
        """Of each part, to what `set` gives each id."""
        watched = None
        if isinstance(subject, KineticSubject):
            nodes = [node for column in self._selected for node, _ in column.nodes(subject.model)]
            watched = {_name(part): node for part, node in zip(self._parts, nodes, strict=True)}
        response, factors, _ = factorised_response(found, subject, Choice([], ids), watched)
        if factors is None:
            return np.full((len(self._parts), len(ids)), np.nan)
        first_flux = len(response.rows.ids) - response.reactions
        row_of = {f"flux {id_}" if k >= first_flux else id_: k for k, id_ in enumerate(response.rows.ids)}
        column_of = {id_: k for k, id_ in enumerate(response.columns.ids) if k >= response.reactions}
        rows = indices(row_of.get(_name(part), row_of.get(part.id, -1)) for part in self._parts)
        columns = indices(column_of.get(id_, -1) for id_ in ids)
        *_, slopes = derivatives(response, factors, np.maximum(rows, 0), np.maximum(columns, 0))
        slopes = _in_plain_units(slopes, response, rows, columns)
        slopes[:, (columns < 0) | response.breaks_law[columns]] = np.nan
        if isinstance(subject, KineticSubject):
            slopes[:, [id_ in subject.model.equations.assigned for id_ in ids]] = np.nan
        else:
            self._complete_network(slopes, subject, rows < 0, ids)
        return slopes

    def _complete_network(self, slopes: Matrix, subject: NetworkSubject, lacking: Mask, ids: list[str]) -> None:
        """A network's response has concentrations only, and no row for what cannot change."""
        network = subject.system.network
        volumes = dict(zip(network.species, network.volumes.tolist(), strict=True))
        for k, part in enumerate(self._parts):
            if lacking[k]:
                slopes[k] = [part.kind != "flux" and part.id == id_ for id_ in ids]
            if part.kind == "amount":
                slopes[k] *= volumes[part.id]

    def _through_start(self, found: Answer, numbers: Vector) -> tuple[list[str], sp.csr_array]:
        """Totals and an earlier result come down to values for some ids. Those ids, and how the columns move them."""
        family, (program, columns, slopes) = self._family, self._start
        leaders = [] if family.totals is None else [family.totals.species[k] for k in family.totals.leaders]
        ids = [id_ for id_ in dict.fromkeys([*family.ids, *found.problem.values, *leaders]) if slopes.get(id_)]
        places = [(i, j) for i, id_ in enumerate(ids) for j in slopes[id_]]
        leaves = dict(zip(columns, numbers.tolist(), strict=True))
        values = program.values([slopes[ids[i]][j] for i, j in places], leaves)
        rows_and_columns = tuple(np.array(places, int).reshape(-1, 2).T)
        return ids, sp.csr_array((values, rows_and_columns), shape=(len(ids), len(numbers)))

    @cached_property
    def _start(self) -> tuple[Program, list[Node], dict[str, Sparse]]:
        """What each id means at the start, differentiated to the columns."""
        program, model = Program(), self._family.model
        columns = [program.leaf(moves=False) for _ in self._family.ids]
        stored, equations = self._family.start(program, columns).smooth, model.equations
        leaves = {equations.quantities.stored[id_]: node for id_, node in stored.items()}
        symbols = [equations.graph.symbols[id_] for id_ in stored]
        meanings = translated(program, equations.tape, symbols, leaves, model.start.given({}))
        return program, columns, dict(zip(stored, gradients(program, meanings, columns), strict=True))


def _remembers_the_way(subject: KineticSubject) -> bool:
    """Whether events or inputs may have left a mark that the equations, as they stand at the end, do not explain."""
    if not subject.has_history:
        return False
    declared, equations, whole = subject.model.declared, subject.model.equations, subject.whole
    formulas = (
        node for event in declared.events for id_, node in event.assignments.items() if id_ in equations.assigned
    )
    if any(node not in declared.graph.numbers for node in formulas):
        return True
    laws = conservation_laws(whole.pruned(absent=False).stoichiometry()).matrix()
    changing = indices([equations.graph.time, *(equations.quantities.stored[id_] for id_ in equations.assigned)])
    inputs = sp.csc_array(whole.stoichiometry())[:, equations.tape.depending_on(changing)[whole.outputs]]
    dosed = np.array([id_ in declared.event_targets for id_ in whole.variables])
    return bool(abs(laws)[:, dosed].sum() or abs(laws @ inputs).sum() > ZERO_FLUX * (abs(laws) @ abs(inputs)).sum())


def _name(part: Part) -> str:
    return f"{part.kind} {part.id}"


def _in_plain_units(slopes: Matrix, response: Response, rows: Indices, columns: Indices) -> Matrix:
    logs = response.rows.log_units[rows, None] - response.columns.log_units[columns]
    return np.sign(slopes) * np.exp(np.log(np.abs(slopes)) + logs) if logs.any() else slopes
