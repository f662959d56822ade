"""The linear response of a mass-action network, with every rate and amount measured in its own size."""

import numpy as np
import scipy.sparse as sp

from steadystate.analysis.sensitivities.response import ZERO_FLUX, Axis, Elasticities, Response, others_in_row
from steadystate.analysis.subject import NetworkSubject
from steadystate.arrays import Indices, Vector
from steadystate.model.totals import named_totals
from steadystate.solvers.network.system import System

_LEAST_SHARE = 1e-18  # Of a row of M. Smaller entries would only add fill.


def network_response(subject: NetworkSubject, wanted: list[str], imbalance: float) -> Response:
    """`wanted` may name initial values, which are no columns otherwise."""
    system, x = subject.system, subject.x
    network, n = system.network, system.n
    log_rates = system.log_rates(x)
    log_gross, log_amounts = log_rates.reshape(2, n).max(axis=0), x + system.log_volumes
    forward, reverse = np.exp(log_rates.reshape(2, n) - log_gross)
    by_log_rate = sp.hstack([sp.diags_array(forward), sp.diags_array(-reverse)], format="csr")
    slopes = by_log_rate @ system.A.T

    balances, laws = system.balances.fresh(), system.laws.fresh()
    balances.order_by(log_gross)
    laws.order_by(log_amounts)
    flows, _ = _relative(balances.matrix(), log_gross)
    shares, log_largest = _relative(laws.matrix(), log_amounts)
    slower, log_units = _relative(others_in_row(balances.matrix(), balances.leaders), log_gross)
    net = slower @ (forward - reverse)
    net[np.abs(net) <= max(ZERO_FLUX, 100 * imbalance) * abs(slower).sum(axis=1)] = 0.0

    reactions = [network.reactions[j] for j in system.reactions]
    species = Axis([network.species[i] for i in system.species], np.ones(system.m), x)
    rates = Axis(reactions, net * np.exp(log_units - log_gross), log_gross)
    constants, log_rate_changes = _constants(system, reactions)
    totals = named_totals(system.laws, system.initial_amounts, species.ids, subject.own_amounts)
    total_shares, log_totals = _relative(totals.laws, log_amounts)
    initial = np.flatnonzero(np.isin(species.ids, wanted))
    additions = Axis(totals.names, total_shares.sum(axis=1), log_totals).followed_by(
        Axis.plain(species.ids, system.initial_amounts / np.exp(system.log_volumes)).part(initial)
    )
    log_added = np.append(log_totals, system.log_volumes[initial])
    held = _rescaled(laws.matrix()[:, np.append(totals.leaders, initial)], log_largest, log_added)

    by_change = sp.hstack([sp.eye_array(n), by_log_rate @ log_rate_changes, sp.csr_array((n, len(log_added)))], "csr")
    no_addition = sp.csr_array((held.shape[0], by_change.shape[1] - held.shape[1]))
    columns = rates.followed_by(constants).followed_by(additions)
    return Response(
        M=_without_traces(sp.vstack([flows @ slopes, shares], format="csr")),
        gross=sp.vstack([abs(flows) @ abs(by_log_rate) @ system.A.T, abs(shares)], format="csr"),
        B=sp.vstack([flows @ by_change, sp.hstack([no_addition, -held])], format="csc"),
        O=sp.vstack([sp.eye_array(system.m), slower @ slopes], format="csr"),
        D=sp.vstack([sp.csr_array((system.m, by_change.shape[1])), slower @ by_change], format="csr"),
        rows=species.followed_by(Axis(reactions, net, log_units)),
        columns=columns,
        reactions=n,
        breaks_law=np.zeros(len(columns.ids), np.bool_),
        elasticities=Elasticities(sp.csr_array(slopes), rates, species),
        totals=totals,
    )


def orders_of(system: System, species: Indices) -> sp.csr_array:
    """For each of the 2n one-way rates, its order in these species of the whole network."""
    sides = (side[species][:, system.reactions].T for side in (system.network.F, system.network.R))
    return sp.vstack(list(sides), format="csr")


def _constants(system: System, reactions: list[str]) -> tuple[Axis, sp.csr_array]:
    """The rate constants and held species that are not zero, and how the logarithm of each moves the log rates."""
    network, n = system.network, system.n
    order = np.arange(2 * n).reshape(2, n).T.ravel()
    logs = network.log_rate_constants.reshape(2, -1)[:, system.reactions].ravel()
    order = order[np.isfinite(logs[order])]
    fixed = np.flatnonzero(network.is_fixed & (network.initial > 0))
    ids = [f"{reactions[k % n]}.{'kf' if k < n else 'kr'}" for k in order] + [network.species[i] for i in fixed]
    changes = sp.hstack([sp.eye_array(2 * n, format="csc")[:, order], orders_of(system, fixed)], format="csr")
    return Axis(ids, np.ones(len(ids)), np.append(logs[order], np.log(network.initial[fixed]))), changes


def _relative(matrix: sp.csr_array, logs: Vector) -> tuple[sp.csr_array, Vector]:
    """matrix · diag(exp logs), with each row in the unit of its largest exponential, and the logarithm of that."""
    largest = np.full(matrix.shape[0], -np.inf)
    np.maximum.at(largest, np.arange(len(largest)).repeat(np.diff(matrix.indptr)), logs[matrix.indices])
    return _rescaled(matrix, largest, logs), largest


def _rescaled(matrix: sp.csr_array, log_row_units: Vector, log_column_units: Vector) -> sp.csr_array:
    factors = np.exp(log_column_units[matrix.indices] - log_row_units.repeat(np.diff(matrix.indptr)))
    return sp.csr_array((matrix.data * factors, matrix.indices, matrix.indptr), shape=matrix.shape)


def _without_traces(matrix: sp.csr_array) -> sp.csr_array:
    matrix.data[np.abs(matrix.data) < _LEAST_SHARE] = 0.0
    matrix.eliminate_zeros()
    return matrix
