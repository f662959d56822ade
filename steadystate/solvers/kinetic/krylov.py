"""Solving A·x = b with no more than products with A and a rough inverse of it."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from steadystate.arrays import Matrix, Vector

Operator: TypeAlias = Callable[[Vector], Vector]

_STAGNANT = 0.9  # A residual that keeps more of its length would give nearly the same direction again.
_CLEAN = 0.1  # Of an image's length: with this much left, one pass has made it orthogonal to the others.
_NOTHING_NEW = 1e-14  # Of an image's length: what is left of it is rounding.


class Subspace(NamedTuple):
    directions: Matrix
    """One in each row. Their images under A are orthonormal."""
    shares: Vector
    """Of each direction in the x that leaves the least residual."""
    residual: float

    @property
    def solution(self) -> Vector:
        return self.shares @ self.directions


def minimal_residual(
    times: Operator, inverse: Operator, right: Vector, enough: float, most: int, last: Vector | None = None
) -> Subspace:
    """GMRES with the rough `inverse` on the right, so that it is the true residual that falls to `enough`.

    If `most` directions do not get there, `last` is one more. The form is that of Jiránek and Rozložník (2010).
    """
    directions, images, shares = np.empty((most + 1, len(right))), np.empty((most + 1, len(right))), np.empty(most + 1)
    residual, source, length, count = right, right, _length(right), 0
    for attempt in range(most + (last is not None)):
        if not length > enough:
            break
        direction = last if attempt == most and last is not None else inverse(source)
        image = times(direction)
        whole = new = _length(image)
        for _ in range(2 if count else 0):
            overlaps = images[:count] @ image
            image, direction = image - overlaps @ images[:count], direction - overlaps @ directions[:count]
            if (new := _length(image)) > _CLEAN * whole:
                break
        if not _NOTHING_NEW * whole < new < math.inf:
            continue
        directions[count], images[count] = direction / new, image / new
        shares[count] = images[count] @ residual
        residual = residual - shares[count] * images[count]
        before, length = length, _length(residual)
        source = residual if length < _STAGNANT * before else images[count]
        count += 1
    return Subspace(directions[:count], shares[:count], length)


def _length(vector: Vector) -> float:
    return math.sqrt(vector.dot(vector))
