"""The derivatives of a row that the full solver took, from the same linear response as the sensitivities."""

from collections.abc import Sequence

import numpy as np

from steadystate.analysis.sensitivities.kinetic import _Builder
from steadystate.analysis.sensitivities.network import network_response
from steadystate.analysis.sensitivities.response import Response, derivatives, factorised
from steadystate.analysis.subject import KineticSubject, obstacle, subject_of
from steadystate.arrays import Matrix
from steadystate.model.answer import Answer
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
from steadystate.solvers.options import Options


def derivatives_at(found: Answer, selected: Sequence[str], ids: Sequence[str], options: Options) -> Matrix:
    result = np.full((len(selected), len(ids)), np.nan)
    subject = subject_of(found, options)
    if obstacle(subject, found):
        return result
    for without_absent in (False, True):
        if isinstance(subject, KineticSubject):
            response = _response(subject, selected, list(ids), without_absent)
        else:
            response = network_response(subject, list(ids), found.imbalance or 0.0)
        if (factors := factorised(response)) is not None:
            break
    else:
        return result
    row_of = {id_: k for k, id_ in enumerate(response.rows.ids)}
    column_of = {id_: k for k, id_ in enumerate(response.columns.ids) if not response.breaks_law[k]}
    rows, columns = indices(row_of.get(id_, -1) for id_ in selected), indices(column_of.get(id_, -1) for id_ in ids)
    *_, result = derivatives(response, factors, np.maximum(rows, 0), np.maximum(columns, 0))
    result *= np.exp(response.rows.log_units[rows, None] - response.columns.log_units[columns])
    result[rows < 0], result[:, columns < 0] = np.nan, np.nan
    return result


def _response(subject: KineticSubject, selected: Sequence[str], ids: list[str], without_absent: bool) -> Response:
    equations, whole = subject.model.equations, subject.whole
    nodes = equations.graph.symbols | {f"[{id_}]": node for id_, node in equations.quantities.concentrations.items()}
    nodes |= {f"amount({id_})": node for id_, node in equations.quantities.amounts.items()}
    system = System(equations, whole.memory, live=whole.pruned(absent=without_absent).live)
    builder = _Builder(subject, system, without_absent)
    builder._watched = lambda: (list(selected), builder._at(indices(nodes[name] for name in selected)))  # type: ignore[method-assign]
    return builder.response(ids)
