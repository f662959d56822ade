"""Experiments 2 and 3: a quadratic over a ball, and over a lattice of balls."""

from dataclasses import dataclass

import numpy as np

from paper_experiments.records import Record, timed
from steadystate.arrays import Matrix, Vector
from steadystate.optimize import (
    Ball,
    BallLattice,
    Ending,
    LineSearch,
    Quadratic,
    Run,
    SelfAdaptiveStep,
    Stopping,
    minimise_over_set,
)

MOST_ITERATIONS = 1_000_000
SMALL_MOVE = Stopping(gradient=None, move=1e-4, max_iterations=MOST_ITERATIONS)


@dataclass(frozen=True)
class Problem:
    Q: Matrix
    b: Vector
    spectrum: tuple[float, float]
    pseudo_radius: float
    """The paper's ‖d‖. A ball larger than this makes the hard case of the trust-region subproblem."""

    def quadratic(self) -> Quadratic:
        """A new one for each method, so that none inherits a factorisation. All are told the spectrum."""
        return Quadratic(self.Q, self.b, self.spectrum)


def draw_problem(random: np.random.Generator, n: int, convex: bool) -> Problem:
    """Q = UDUᵀ and b = Uz, with U three reflections, and z zero where D is least."""
    diagonal, b = random.uniform(0 if convex else -5, 5, n), random.uniform(-1, 1, n)
    b[diagonal.argmin()] = 0.0
    gaps = diagonal - diagonal.min()
    pseudo_radius = float(np.linalg.norm(b[gaps > 0] / gaps[gaps > 0]))
    Q = np.diag(diagonal)
    for u in random.uniform(-1, 1, (3, n)):
        doubled = 2 * u / (u @ u)
        Q -= np.outer(doubled, u @ Q)
        Q -= np.outer(Q @ u, doubled)
        b -= doubled * (u @ b)
    return Problem(Q, b, (diagonal.min(), diagonal.max()), pseudo_radius)


def trust_region(n: int, draw: int) -> Record:
    """Experiment 2. Both DCAs stop on a small move; the others at the value that DCA without the envelope reached."""
    random = np.random.default_rng([2, n, draw])
    problem = draw_problem(random, n, convex=False)
    radius = problem.pseudo_radius * random.uniform(1, 2)
    x0 = random.standard_normal(n)
    x0 *= radius * random.uniform() ** (1 / n) / np.linalg.norm(x0)

    def measure(method: str, stop: Stopping) -> Record:
        run, seconds = timed(minimise_over_set, problem.quadratic(), Ball(radius), x0, method=method, stop=stop)
        return {"seconds": seconds, "iterations": run.iterations, "value": run.value, "ending": run.ending.name}

    record = {method: measure(method, SMALL_MOVE) for method in ("projected-dca", "dca")}
    target = Stopping(gradient=None, target=record["projected-dca"]["value"], max_iterations=MOST_ITERATIONS)
    return record | {method: measure(method, target) for method in ("bdca", "rcsn")}


def lattice_instance(n: int, tenths: int, convex: bool, draw: int) -> tuple[Problem, float, Vector]:
    """A problem, the radius of the balls, and a start."""
    random = np.random.default_rng([3, n, tenths, convex, draw])
    return draw_problem(random, n, convex), tenths / 20 * np.sqrt(n), random.uniform(-5, 5, n)


def lattice_paths(problem: Problem, radius: float, x0: Vector, first_step: float = 1.0) -> dict[str, list[Vector]]:
    """The iterates of each method."""
    search = LineSearch(SelfAdaptiveStep(first_step, growth=4.0, least=1e-6), sufficient_decrease=0.2, shrink=0.2)
    paths: dict[str, list[Vector]] = {}
    for method in ("dca", "bdca", "rcsn"):
        path = paths[method] = []

        def stop(run: Run, path: list[Vector] = path) -> Ending | None:
            path.append(run.x)
            return SMALL_MOVE(run)

        minimise_over_set(problem.quadratic(), BallLattice(radius), x0, method=method, search=search, stop=stop)
    return paths


def lattice(n: int, tenths: int, convex: bool, draw: int, first_step: float = 1.0) -> Record:
    """Experiment 3: the envelope's value at each method's last iterate, rounded to integers."""
    problem, radius, x0 = lattice_instance(n, tenths, convex, draw)
    f, stay = problem.quadratic(), Stopping(max_iterations=0)
    return {
        method: minimise_over_set(f, BallLattice(radius), np.rint(path[-1]), stop=stay).values[0]
        for method, path in lattice_paths(problem, radius, x0, first_step).items()
    }
