"""MAT files: a COBRA Toolbox model, or the arrays `F`, `R` and `kin` of the paper's experiments."""

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Vector
from steadystate.errors import Error, InputError
from steadystate.io.mat_elements import Array, variables
from steadystate.io.reconstruction import Reaction, Species, check_model_size, network_of
from steadystate.model.network import Network

_ARRAYS = ("F", "R")
_COBRA = ("S", "mets", "rxns")


def read_matlab(data: bytes, source: str) -> Network:
    top = variables(data, source)
    scopes = _scopes(top)
    for needed, read in ((_ARRAYS, _from_arrays), (_COBRA, _from_cobra)):
        found = {name: scope for name, scope in scopes.items() if all(key in scope for key in needed)}
        if not found:
            continue
        first, *others = found.values()
        compared = [key for key in (*needed, "kin") if key in first]
        if any(key not in other or other[key].data != first[key].data for other in others for key in compared):
            raise InputError(f"{source} holds different models ({', '.join(found)}). Save the one you mean on its own.")
        return read(first, source)
    held = ", ".join(list(top)[:10]) or "nothing"
    raise InputError(f"{source} has neither a COBRA model (S, mets, rxns) nor the matrices F and R. It holds {held}.")


def may_hold_model(data: bytes) -> bool:
    """False for a file of other data. One that cannot be read may have been a model, and its owner should hear."""
    try:
        scopes = _scopes(variables(data, "")).values()
    except Error:
        return True
    return any(scope.keys() >= set(needed) for scope in scopes for needed in (_ARRAYS, _COBRA))


def _scopes(top: dict[str, Array]) -> dict[str, dict[str, Array]]:
    return {"the top level": top} | {name: array.fields() for name, array in top.items()}


def _from_cobra(scope: dict[str, Array], source: str) -> Network:
    S = scope["S"].matrix()
    m, n = S.shape
    check_model_size(m, n, source)
    species = list(map(Species, scope["mets"].texts(m), _names(scope.get("metNames"), m)))
    objective = scope["c"].vector(n) != 0 if "c" in scope and n in scope["c"].shape else np.zeros(n, bool)
    reactions = list(map(Reaction, scope["rxns"].texts(n), _names(scope.get("rxnNames"), n), objective.tolist()))
    entries = S.tocoo()
    for row, column, coefficient in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True):
        reactions[column].add(species[row].id, coefficient)
    return network_of(species, reactions, source)


def _names(array: Array | None, count: int) -> list[str]:
    """Names are a convenience, so a list that has got out of step is dropped, not refused."""
    try:
        return [""] * count if array is None else array.texts(count)
    except InputError:
        return [""] * count


def _from_arrays(scope: dict[str, Array], source: str) -> Network:
    F = scope["F"].matrix()
    m, n = F.shape
    check_model_size(m, n, source)
    return Network(
        F,
        scope["R"].matrix(),
        scope["kin"].vector(2 * n) if "kin" in scope else None,
        species=scope["mets"].texts(m) if "mets" in scope else None,
        reactions=scope["rxns"].texts(n) if "rxns" in scope else None,
        initial=_initial_state(scope, m, source),
        source=source,
    )


def _initial_state(scope: dict[str, Array], m: int, source: str) -> Vector | None:
    """`x0` holds log concentrations. Where `L` and `l0` give the totals, it is only a guess that they overrule."""
    x = scope["x0"].vector(m) if "x0" in scope else None
    with np.errstate(all="ignore"):
        if "L" not in scope or "l0" not in scope:
            return None if x is None else np.exp(x)
        L = scope["L"].matrix()
        if L.shape[1] != m or L.shape[0] > m:
            raise InputError(
                f"{source}: L is {L.shape[0]} × {L.shape[1]}. It must have a column for each of {m} species."
            )
        state = _nearest_with_totals(np.zeros(m) if x is None else x, L, scope["l0"].vector(L.shape[0]))
    if state is None:
        raise InputError(f"{source}: no positive concentrations u were found with the totals L·u = l0.")
    return state


def _nearest_with_totals(x: Vector, L: sp.csc_array, totals: Vector) -> Vector | None:
    """The u with L·u = totals that is nearest to exp(x) in relative entropy.

    It is exp(x + Lᵀλ), where λ minimises the convex sum(exp(x + Lᵀλ)) − λ·totals. Newton's method finds it, with
    steps short enough that no concentration changes by more than a factor e.
    """
    from scipy.sparse.linalg import lsqr

    for _ in range(200):
        u = np.exp(x)
        missing, scale = totals - L @ u, abs(L) @ u
        if not np.isfinite(missing).all():
            return None
        if (abs(missing) <= 1e-13 * scale).all():
            return u
        weights = sp.diags_array(1 / np.where(scale > 0, scale, 1))
        hessian = weights @ L @ sp.diags_array(u) @ L.T
        step = L.T @ lsqr(hessian, weights @ missing, atol=1e-14, btol=1e-14, conlim=0, iter_lim=200)[0]
        x = x + step / max(1, abs(step).max())
    return None
