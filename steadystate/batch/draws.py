"""Seeded draws of a model's constants. A draw depends on the seed and on its own number, and on nothing else."""

import fnmatch
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from steadystate.arrays import Vector
from steadystate.batch.jobs import digest
from steadystate.errors import InputError
from steadystate.model.network import Network

DISTRIBUTIONS = ("log-uniform", "log-normal")
_CYCLE_TOLERANCE = 1e-6


def seed_of_draw(seed: int, draw: int) -> int:
    """48 bits: too many to repeat in an ensemble, and few enough for a spreadsheet to keep every digit."""
    return int(digest(seed, draw)[:12], 16)


class Scatter:
    """Values around given centres, each with its own factor.

    Log-uniform is between centre / factor and centre · factor. Log-normal has the centre as its median and the factor
    as its geometric standard deviation. A negative centre keeps its sign.
    """

    def __init__(self, centres: Mapping[str, float], factors: Mapping[str, float], distribution: str) -> None:
        if distribution not in DISTRIBUTIONS:
            raise InputError(f"distribution must be {' or '.join(DISTRIBUTIONS)}, not {distribution!r}.")
        for id_, factor in factors.items():
            if not (isinstance(factor, numbers.Real) and 1 < float(factor) < math.inf):
                raise InputError(f"The factor that {id_} is varied by must be above 1, not {factor!r}.")
            if not 0 < abs(centres[id_]) < math.inf:
                raise InputError(
                    f"--vary: no factor varies {id_}, which is {centres[id_]:g}. Give it a value with --set."
                )
        self.ids = [id_ for id_ in centres if id_ in factors]
        self._centres = np.array([centres[id_] for id_ in self.ids])
        self._factors = np.array([factors[id_] for id_ in self.ids], dtype=float)
        self._is_uniform = distribution == "log-uniform"

    def __call__(self, seed: int) -> dict[str, float]:
        generator, count = np.random.default_rng(seed), len(self.ids)
        powers = generator.uniform(-1, 1, count) if self._is_uniform else generator.standard_normal(count)
        return dict(zip(self.ids, (self._centres * self._factors**powers).tolist(), strict=True))


class Sets(NamedTuple):
    """Some rows of an ensemble. Those that are drawn are drawn by whoever needs them, which is mostly a worker."""

    numbers: Sequence[int]
    seed: int
    scatter: Scatter | None
    given: list[dict[str, float]]
    """The rows of the table, if they are not drawn."""

    def values(self) -> list[dict[str, float]]:
        if self.scatter is None:
            return self.given
        return [self.scatter(seed_of_draw(self.seed, number)) for number in self.numbers]


def chosen(vary: Mapping[str, float], free: list[str], find: Callable[[str], str]) -> dict[str, float]:
    """The factor of each id that `vary` names. A pattern such as k* picks among `free`, and yields to a plain id."""
    by_pattern: dict[str, float] = {}
    by_id = {}
    for typed, factor in vary.items():
        if "*" not in typed and "?" not in typed:
            by_id[find(typed)] = factor
        elif matches := [id_ for id_ in free if fnmatch.fnmatchcase(id_, typed)]:
            by_pattern |= dict.fromkeys(matches, factor)
        else:
            raise InputError(f"--vary: '{typed}' matches no parameter that is constant and not zero.")
    return by_pattern | by_id


class DetailedBalance:
    """Moves the drawn constants of a network to ones that thermodynamics allows, and leaves the given ones.

    Those are the ones with ln kf − ln kr = Sᵀμ for some potentials μ, so that the equilibrium constants multiply to 1
    around every cycle (Wegscheider's condition). μ is the least-squares fit to the drawn ratios, which keeps them in
    their range whatever the order of a reaction. Each reaction keeps its drawn kf · kr.
    """

    def __init__(self, network: Network) -> None:
        """In `network`, the constants that will be drawn are NaN."""
        forward, reverse = network.log_rate_constants.reshape(2, -1)
        if (one_way := np.isinf(forward) | np.isinf(reverse)).any():
            reaction = network.reactions[int(one_way.argmax())]
            raise InputError(f"--thermodynamic: {reaction} has a constant of zero, which no finite energy gives.")
        self._given = ~np.isnan(network.log_rate_constants.reshape(2, -1))
        self._pinned = np.flatnonzero(self._given.all(axis=0))
        self._S = sp.csc_array(network.R - network.F)
        self._fit_all, self._fit_pinned = _Fit(self._S), _Fit(self._S[:, self._pinned])
        ratios = (forward - reverse)[self._pinned]
        gaps = np.abs(self._fit_pinned.misfit(self._fit_pinned(ratios), ratios))
        if gaps.size and gaps.max() > _CYCLE_TOLERANCE:
            reaction = network.reactions[self._pinned[gaps.argmax()]]
            raise InputError(
                f"--thermodynamic: the given constants are not consistent: kf / kr does not multiply to 1 around a "
                f"cycle through {reaction}. Leave one constant of that cycle blank."
            )

    def __call__(self, log_rate_constants: Vector) -> Vector:
        forward, reverse = log_rate_constants.reshape(2, -1)
        ratios = forward - reverse
        potentials = self._fit_all(ratios)
        if self._pinned.size:
            potentials += self._fit_pinned(self._fit_pinned.misfit(potentials, ratios[self._pinned]))
        change = self._S.T @ potentials - ratios
        drawn = ~self._given
        share = drawn / np.maximum(drawn.sum(axis=0), 1)
        return np.concatenate([forward + share[0] * change, reverse - share[1] * change])


class _Fit:
    """Least squares for Sᵀμ = ratios, factorised once. A ridge copes with conserved pools, and is refined away."""

    def __init__(self, S: Any) -> None:
        from scipy.sparse.linalg import splu

        self._S = S
        normal = S @ S.T
        self._solve = splu(sp.csc_array(normal + sp.diags_array(1e-9 * normal.diagonal() + 1e-12))).solve

    def __call__(self, ratios: Vector) -> Vector:
        potentials = np.zeros(self._S.shape[0])
        for _ in range(4):
            potentials += self._solve(self._S @ self.misfit(potentials, ratios))
        return potentials

    def misfit(self, potentials: Vector, ratios: Vector) -> Vector:
        return ratios - self._S.T @ potentials
