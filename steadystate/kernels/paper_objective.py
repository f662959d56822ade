"""The pieces of φ = ‖p − c‖² = g − h, with g = ‖p‖² + ‖c‖² and h = 2p·c.

With A = [F, R], B = [R, F] and v = exp(w + Aᵀx), p = Av and c = Bv have the Jacobians Jp = A diag(v) Aᵀ and
Jc = B diag(v) Aᵀ. Every gradient is Jpᵀa + Jcᵀb for some a and b, and

    ∇²g = 2(JpᵀJp + JcᵀJc) + 2A diag(v ⊙ (Aᵀp + Bᵀc)) Aᵀ.

`sides` holds A by columns, as (indptr, indices, data). Column j of B is column j ± n of A.
"""

import math
from typing import TypeAlias

import numpy as np

from steadystate.arrays import Indices, Vector
from steadystate.kernels.compiling import kernel

Sides: TypeAlias = tuple[Indices, Indices, Vector]


@kernel
def gather(sides: Sides, x: Vector) -> Vector:
    """Aᵀx."""
    starts, species, orders = sides
    result = np.empty(starts.size - 1)
    for j in range(result.size):
        total = 0.0
        for k in range(starts[j], starts[j + 1]):
            total += orders[k] * x[species[k]]
        result[j] = total
    return result


@kernel
def turnover(sides: Sides, v: Vector, m: int) -> tuple[Vector, Vector]:
    """Av and Bv: what the one-way rates v consume, and what they make."""
    starts, species, orders = sides
    n = v.size // 2
    p, c = np.zeros(m), np.zeros(m)
    for j in range(v.size):
        own, opposite = v[j], v[j + n if j < n else j - n]
        for k in range(starts[j], starts[j + 1]):
            p[species[k]] += orders[k] * own
            c[species[k]] += orders[k] * opposite
    return p, c


@kernel
def evaluate(sides: Sides, w: Vector, x: Vector) -> tuple[Vector, Vector, Vector, float, float]:
    """v, p, c, φ and g. φ is summed from p − c, since g − h would lose it in rounding; h is g − φ."""
    v = gather(sides, x)
    for j in range(v.size):
        v[j] = math.exp(w[j] + v[j])
    p, c = turnover(sides, v, x.size)
    phi = g = 0.0
    for i in range(x.size):
        phi += (p[i] - c[i]) * (p[i] - c[i])
        g += p[i] * p[i] + c[i] * c[i]
    return v, p, c, phi, g


@kernel
def rate_weights(sides: Sides, v: Vector, a: Vector, b: Vector) -> Vector:
    """2v ⊙ (Aᵀa + Bᵀb)."""
    starts, species, orders = sides
    n = v.size // 2
    weights = np.zeros(v.size)
    for j in range(v.size):
        own = opposite = 0.0
        for k in range(starts[j], starts[j + 1]):
            own += orders[k] * a[species[k]]
            opposite += orders[k] * b[species[k]]
        weights[j] += own
        weights[j + n if j < n else j - n] += opposite
    for j in range(v.size):
        weights[j] *= 2.0 * v[j]
    return weights


@kernel
def scatter(sides: Sides, weights: Vector, m: int) -> Vector:
    """A·weights."""
    starts, species, orders = sides
    result = np.zeros(m)
    for j in range(weights.size):
        for k in range(starts[j], starts[j + 1]):
            result[species[k]] += orders[k] * weights[j]
    return result


@kernel
def pull_back(sides: Sides, v: Vector, a: Vector, b: Vector) -> Vector:
    """2(Jpᵀa + Jcᵀb). It is ∇g for (a, b) = (p, c), ∇h for (c, p), and ∇φ for (p − c, c − p)."""
    return scatter(sides, rate_weights(sides, v, a, b), a.size)


@kernel
def hessian_product(sides: Sides, v: Vector, curvature: Vector, shift: Vector, d: Vector) -> Vector:
    """(∇²g + diag(shift))d, where `curvature` is `rate_weights` of p and c."""
    along = gather(sides, d)
    change = np.empty(v.size)
    for j in range(v.size):
        change[j] = v[j] * along[j]
    p_change, c_change = turnover(sides, change, d.size)
    weights = rate_weights(sides, v, p_change, c_change)
    for j in range(v.size):
        weights[j] += curvature[j] * along[j]
    result = scatter(sides, weights, d.size)
    for i in range(d.size):
        result[i] += shift[i] * d[i]
    return result
