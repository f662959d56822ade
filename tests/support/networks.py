"""Small networks for the tests of the network solver, and a way to reach it past the choice of solver."""

import re

import numpy as np

from steadystate import Network
from steadystate.model.network_changes import changed
from steadystate.solvers.budget import Budget
from steadystate.solvers.network import solve_network
from steadystate.solvers.options import Options


def written(reactions, initial, **more):
    """From {"A + 2 B -> C": (kf, kr)} and {"A": 1.0}. The reactions are called R1, R2, ..."""
    species = list(initial)
    sides = np.zeros((2, len(species), len(reactions)))
    for column, equation in enumerate(reactions):
        for side, text in enumerate(equation.split("->")):
            for count, id_ in re.findall(r"([\d.]*) ?([A-Za-z]\w*)", text):
                sides[side, species.index(id_), column] += float(count or 1)
    with np.errstate(divide="ignore"):
        w = np.log(np.array(list(reactions.values()), float).T.ravel())
    return Network(*sides, w, species=species, initial=list(initial.values()), **more)


def random_network(seed, spread=2.0, conserves_mass=True):
    """Reversible, with up to 10 species, and with log constants and log concentrations within ±`spread`."""
    generator = np.random.default_rng(seed)
    m, n = generator.integers(2, 11), generator.integers(1, 13)
    F, R = generator.integers(1, 3, (2, m, n)) * (generator.random((2, m, n)) < 1.6 / m)
    if conserves_mass:
        gained = np.append(1, generator.integers(1, 4, m - 1)) @ (R - F)
        F[0] += np.maximum(gained, 0)
        R[0] += np.maximum(-gained, 0)
    w, x = generator.uniform(-spread, spread, 2 * n), generator.uniform(-spread, spread, m)
    return Network(F, R, w, initial=np.exp(x), volumes=generator.choice([0.5, 1.0, 3.0], m))


def complete(network, seed=0, **changes):
    return changed(network, seed=seed, **changes)[0]


def solved(network, progress=None, **options):
    options = Options(**options)
    return solve_network(network, options, Budget(options.time_limit, options.max_iterations, progress))
