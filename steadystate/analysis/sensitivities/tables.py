"""Control coefficients, sensitivities and elasticities as tables by id, with a reason for whatever is left out."""

import math
from collections.abc import Iterator, Mapping
from itertools import compress

import numpy as np

from steadystate.analysis.choice import Choice
from steadystate.analysis.sensitivities.kinetic import kinetic_response
from steadystate.analysis.sensitivities.network import network_response
from steadystate.analysis.sensitivities.response import Axis, Elasticities, Factors, Response, derivatives, factorised
from steadystate.analysis.subject import KineticSubject, Subject
from steadystate.arrays import Indices, Mask, Matrix
from steadystate.model.answer import Answer, Table
from steadystate.model.kinetic.graph import Node
from steadystate.solvers.budget import Budget
from steadystate.wording import listed

TABLES = ("flux_control", "concentration_control", "sensitivities", "elasticities")

_MOST_UNASKED, _MOST_ASKED = 300_000, 20_000_000
"""Rows times columns, when the user has chosen no rows and when they have."""
_DOING = "working out the sensitivities"


def add_empty_tables(result: Answer) -> None:
    result.unscaled, result.totals = {name: {} for name in TABLES}, {}
    for name in TABLES:
        setattr(result, name, {})


def add_sensitivities(result: Answer, subject: Subject, choice: Choice, budget: Budget) -> Iterator[str]:
    """Fills the empty tables of a steady result, and yields the sentences that go with them."""
    response, factors, absent_stay = factorised_response(result, subject, choice)
    result.totals = response.totals.table()
    _store(result, "elasticities", *_elasticities(response.elasticities))
    if factors is None:
        yield (
            "There are no control coefficients or sensitivities: the Jacobian is singular here, as on a continuum or "
            "at a bifurcation, so a small change has no one small effect. `scan` shows what happens instead."
        )
        return
    if absent_stay:
        yield "The sensitivities hold while the species that start at zero, and that nothing makes, stay there."
    if isinstance(subject, KineticSubject) and subject.has_history:
        yield "The sensitivities are of the equations as they stand at the end: the way there is not run again."
    rows, columns = _chosen(response.rows, choice.rows), _chosen(response.columns, choice.columns)
    yield from _unavailable(response, choice)
    most = max(1, (_MOST_ASKED if choice.rows else _MOST_UNASKED) // max(len(columns), 1))
    if len(rows) > most:
        yield f"Of {len(rows):,} rows of sensitivities, only the {most:,} largest are given: choose with --rows."
        rows = _largest(response, rows, most)
    for found in derivatives(response, factors, rows, columns):  # noqa: B007
        if budget.spent(_DOING):
            yield f"The sensitivities were not finished: {budget.ended}."
            return
    yield from _fill(result, response, rows, columns, found)


def factorised_response(
    result: Answer, subject: Subject, choice: Choice, watched: Mapping[str, Node] | None = None
) -> tuple[Response, Factors | None, bool]:
    """Also says whether absent species had to be held at zero, because a trace of one would change the state."""
    if not isinstance(subject, KineticSubject):
        response = network_response(subject, choice.columns, result.imbalance or 0.0)
        return response, factorised(response), bool(subject.system.absent.any())
    response = kinetic_response(subject, choice.columns, without_absent=False, watched=watched)
    factors = factorised(response)
    if factors is None and (subject.whole.initial == 0).any():
        without = kinetic_response(subject, choice.columns, without_absent=True, watched=watched)
        if (factors := factorised(without)) is not None:
            return without, factors, True
    return response, factors, False


def _chosen(axis: Axis, ids: list[str]) -> Indices:
    return np.flatnonzero(np.isin(axis.ids, ids)) if ids else np.arange(len(axis.ids))


def _unavailable(response: Response, choice: Choice) -> Iterator[str]:
    if missing := sorted(set(choice.rows) - set(response.rows.ids)):
        yield f"There is no row for {listed(missing)}, which cannot change."
    if missing := sorted(set(choice.columns) - set(response.columns.ids)):
        totals = f" The totals are {listed(response.totals.names)}." if response.totals.names else ""
        yield f"There is no column for {listed(missing)}: it is zero, or leads no total.{totals}"


def _largest(response: Response, rows: Indices, count: int) -> Indices:
    """Fluxes and species by turns."""
    axis = response.rows.part(rows)
    sizes, is_flux = np.log(np.abs(axis.values)) + axis.log_units, _is_flux(response, rows)
    ranks = np.empty(len(rows))
    for kind in (is_flux, ~is_flux):
        ranks[kind] = (-sizes[kind]).argsort(kind="stable").argsort()
    return np.sort(rows[np.lexsort((~is_flux, ranks, axis.values == 0))[:count]])


def _is_flux(response: Response, rows: Indices) -> Mask:
    return rows >= len(response.rows.ids) - response.reactions


def _fill(result: Answer, response: Response, rows: Indices, columns: Indices, found: Matrix) -> Iterator[str]:
    watched, changed = response.rows.part(rows), response.columns.part(columns)
    is_flux, is_reaction, breaks = _is_flux(response, rows), columns < response.reactions, response.breaks_law[columns]
    scaled = found * changed.values / watched.values[:, None]
    unscaled = _times_exponential(found, watched.log_units[:, None] - changed.log_units)
    # A quantity that is zero stays zero when it is multiplied, so its scaled coefficients exist whatever it breaks.
    in_scaled, nonzero = ~breaks | (changed.values == 0), watched.values != 0
    species = set(compress(watched.ids, ~is_flux))
    apart = [f"flux({id_})" if flux and id_ in species else id_ for id_, flux in zip(watched.ids, is_flux, strict=True)]
    # An observable may read a rate itself, and a reaction's column has only what passes through the variables.
    is_variable = ~is_flux & np.array([id_ not in result.observables for id_ in watched.ids], np.bool_)
    for name, ids, in_rows, in_columns in (
        ("flux_control", watched.ids, is_flux, is_reaction),
        ("concentration_control", watched.ids, is_variable, is_reaction),
        ("sensitivities", apart, np.ones(len(rows), np.bool_), ~is_reaction),
    ):
        _store(
            result,
            name,
            _table(scaled, ids, in_rows & nonzero, changed.ids, in_columns & in_scaled),
            _table(unscaled, ids, in_rows, changed.ids, in_columns & ~breaks),
        )
    for what, kind in (("flux through", is_flux), ("value of", ~is_flux)):
        if zero := list(compress(watched.ids, kind & ~nonzero)):
            yield f"The {what} {listed(zero)} is zero, so there are only unscaled coefficients for it."
    if breaking := list(compress(changed.ids, ~in_scaled)):
        yield f"Any change of {listed(breaking)} alone upsets a conserved total for good, so it has no coefficients."
    if not response.reactions:
        yield "The model has no reactions, and so no control coefficients or elasticities."
    if not (np.isfinite(unscaled[:, ~breaks]).all() and np.isfinite(scaled[nonzero][:, in_scaled]).all()):
        yield "Coefficients beyond the range of floating-point numbers are left out."


def _times_exponential(values: Matrix, logs: Matrix) -> Matrix:
    return values if not logs.any() else np.sign(values) * np.exp(np.log(np.abs(values)) + logs)


def _table(matrix: Matrix, row_ids: list[str], rows: Mask, column_ids: list[str], columns: Mask) -> Table:
    ids = list(compress(column_ids, columns))
    if not ids:
        return {}
    block = matrix[rows][:, columns] + 0.0
    return {
        id_: dict(compress(zip(ids, row.tolist(), strict=True), np.isfinite(row).tolist()))
        for id_, row in zip(compress(row_ids, rows), block, strict=True)
    }


def _elasticities(elasticities: Elasticities) -> tuple[Table, Table]:
    """Scaled and unscaled, to the species that each rate depends on."""
    slopes, rates, species = elasticities
    rows, columns = np.arange(len(rates.ids)).repeat(np.diff(slopes.indptr)), slopes.indices
    scaled = slopes.data * species.values[columns] / rates.values[rows]
    unscaled = _times_exponential(slopes.data, rates.log_units[rows] - species.log_units[columns])
    tables: tuple[Table, Table] = ({}, {})
    for table, values in zip(tables, (scaled, unscaled), strict=True):
        for row, column, value in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
            if math.isfinite(value):
                table.setdefault(rates.ids[row], {})[species.ids[column]] = value + 0.0
    return tables


def _store(result: Answer, name: str, scaled: Table, unscaled: Table) -> None:
    setattr(result, name, scaled)
    (result.unscaled or {})[name] = unscaled
