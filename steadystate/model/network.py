"""A network of reversible mass-action reactions, in the notation of section 6.1 of the paper."""

from collections import Counter
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from steadystate.arrays import Mask, Vector
from steadystate.errors import InputError


class Network:
    """m species and n reactions, which never change once they are built.

    With u the concentrations and w the log rate constants, the 2n one-way rates are v = exp(w + [F, R]ᵀ ln u) in
    amount per time, and d(volumes · u)/dt = (R − F)(v_forward − v_reverse) for each species that is not fixed.

    Args:
        F, R: m × n, dense or sparse. What each forward reaction consumes, and what it makes.
        log_rate_constants: 2n natural logarithms, the forward ones first. −inf is a constant of zero. NaN is a
            missing one, which a solve draws at random.
        species, reactions: The ids. By default S1, S2, ... and R1, R2, ...
        initial: m concentrations. NaN is a missing one, which a solve draws at random.
        volumes: The volume of each species' compartment. By default 1.
        fixed: Ids of the species that are held at their initial concentration.
        names: A readable name for any id.
        left_out: The reason for each reaction of the source that is not part of the network.
        left_out_species: The species of the source that are not part of it.
        source: What messages call the network, such as a file name.
        title: The model's own name.
    """

    F: sp.csc_array
    R: sp.csc_array
    log_rate_constants: Vector
    species: tuple[str, ...]
    reactions: tuple[str, ...]
    initial: Vector
    volumes: Vector
    fixed: tuple[str, ...]
    names: Mapping[str, str]
    left_out: Mapping[str, str]
    left_out_species: tuple[str, ...]
    source: str
    title: str

    def __init__(
        self,
        F: Any,
        R: Any,
        log_rate_constants: ArrayLike | None = None,
        *,
        species: Iterable[str] | None = None,
        reactions: Iterable[str] | None = None,
        initial: ArrayLike | None = None,
        volumes: ArrayLike | None = None,
        fixed: Iterable[str] = (),
        names: Mapping[str, str] | None = None,
        left_out: Mapping[str, str] | None = None,
        left_out_species: Iterable[str] = (),
        source: str = "the network",
        title: str = "",
    ) -> None:
        F, R = _stoichiometry(F, f"{source}: F"), _stoichiometry(R, f"{source}: R")
        if F.shape != R.shape:
            raise InputError(f"{source}: F is {F.shape[0]} × {F.shape[1]}, but R is {R.shape[0]} × {R.shape[1]}.")
        m, n = F.shape
        if m == 0 or n == 0:
            raise InputError(f"{source} has no {'species' if m == 0 else 'reactions'}.")
        vars(self).update(
            F=F,
            R=R,
            log_rate_constants=_numbers(log_rate_constants, 2 * n, np.nan, f"{source}: log_rate_constants"),
            species=_ids(species, m, "S", f"{source}: species"),
            reactions=_ids(reactions, n, "R", f"{source}: reactions"),
            initial=_numbers(initial, m, np.nan, f"{source}: initial"),
            volumes=_numbers(volumes, m, 1.0, f"{source}: volumes"),
            fixed=_fixed(fixed),
            names=MappingProxyType(dict(names or {})),
            left_out=MappingProxyType(dict(left_out or {})),
            left_out_species=tuple(left_out_species),
            source=source,
            title=title,
        )
        self._check_values()

    @property
    def is_fixed(self) -> Mask:
        """For each species, whether it is held constant."""
        held = set(self.fixed)
        if not held:
            return np.zeros(len(self.species), bool)
        return np.array([id_ in held for id_ in self.species], dtype=bool)

    def replace(self, **changes: Any) -> "Network":
        """A new network, with the given arguments of the constructor changed."""
        if not changes.keys() <= {"log_rate_constants", "initial", "fixed"}:
            return Network(**{**self._arguments(), **changes})
        # New numbers in the same structure, which is shared, since it never changes.
        twin = object.__new__(Network)
        vars(twin).update(vars(self))
        for name, given in changes.items():
            size, place = len(getattr(self, name)), f"{self.source}: {name}"
            vars(twin)[name] = _fixed(given) if name == "fixed" else _numbers(given, size, np.nan, place)
        twin._check_values()
        return twin

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Network does not change. Make another with network.replace({name}=...).")

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        vars(self).update(vars(Network(**arguments)))

    def __repr__(self) -> str:
        return f"<Network {self.source}: {len(self.species)} species, {len(self.reactions)} reactions>"

    def _arguments(self) -> dict[str, Any]:
        return {**vars(self), "names": dict(self.names), "left_out": dict(self.left_out)}

    def _check_values(self) -> None:
        for wrong, ids, problem in (
            (self.log_rate_constants == np.inf, self.reactions * 2, "a rate constant of {} is infinite"),
            (np.isinf(self.initial), self.species, "the initial concentration of {} is infinite"),
            (self.initial < 0, self.species, "the initial concentration of {} is negative"),
            (~(np.isfinite(self.volumes) & (self.volumes > 0)), self.species, "the volume of {} must be above zero"),
        ):
            if wrong.any():
                raise InputError(f"{self.source}: {problem.format(ids[int(wrong.argmax())])}.")
        if self.fixed and (unknown := sorted(map(str, set(self.fixed) - set(self.species)))):
            raise InputError(f"{self.source}: the fixed species '{unknown[0]}' is not one of its species.")


def _stoichiometry(given: Any, place: str) -> sp.csc_array:
    try:
        if np.iscomplexobj(given):
            raise TypeError
        matrix = sp.csc_array(given if sp.issparse(given) else np.asarray(given, float), dtype=float, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{place} must be a matrix of real numbers, species by reactions.") from error
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    wrong = np.flatnonzero(~(np.isfinite(matrix.data) & (matrix.data > 0)))
    if wrong.size:
        row, column = matrix.indices[wrong[0]], np.searchsorted(matrix.indptr, wrong[0], side="right") - 1
        raise InputError(f"{place}[{row}, {column}] is {matrix.data[wrong[0]]:g}. It must be finite, and zero or more.")
    for part in (matrix.data, matrix.indices, matrix.indptr):
        part.flags.writeable = False
    return matrix


def _numbers(given: ArrayLike | None, count: int, default: float, place: str) -> Vector:
    try:
        if given is not None and np.iscomplexobj(given):
            raise TypeError
        numbers = np.full(count, default) if given is None else np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{place} must be {count} real numbers.") from error
    if numbers.size != count or numbers.squeeze().ndim > 1:
        raise InputError(f"{place} must be a vector of {count} numbers, but its shape is {numbers.shape}.")
    numbers = numbers.ravel()
    numbers.flags.writeable = False
    return numbers


def _fixed(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))


def _ids(given: Iterable[str] | None, count: int, prefix: str, place: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{number}" for number in range(1, count + 1))
    ids = tuple(map(str, given))
    if len(ids) != count:
        raise InputError(f"{place} must be {count} ids, not {len(ids)}.")
    if len(set(ids)) != count:
        raise InputError(f"{place}: the id '{Counter(ids).most_common(1)[0][0]}' is used more than once.")
    return ids
