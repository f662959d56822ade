"""Experiment 1: RCSN against BDCA on ‖p − c‖², with the same kernels and linear algebra, and the balanced method."""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from paper_experiments.records import Record, timed
from steadystate.io.loading import load
from steadystate.model.network import Network
from steadystate.model.network_changes import changed
from steadystate.optimize import (
    AdaptiveRegularisation,
    ConstantRegularisation,
    ConstantStep,
    DecreasingRegularisation,
    Run,
    Stopping,
)
from steadystate.optimize.dca import bdca
from steadystate.optimize.driver import rcsn
from steadystate.optimize.regularisation import FLOOR
from steadystate.solvers.budget import Budget
from steadystate.solvers.network import solve_network
from steadystate.solvers.network.check import Check
from steadystate.solvers.network.paper import BDCA_SEARCH, METHODS, RCSN_SEARCH, finite_objective
from steadystate.solvers.network.system import System
from steadystate.solvers.options import Options

_SBML = "textbook iAF692 iAI549 iAN840m iCB925 iIT341 iJR904 iMB745 iMP429_fixed iNF517 iSB619 iTH366 T_Maritima"
FILES = [*(f"{name}.xml.gz" for name in _SBML.split()), "iTZ479_v2.mat"]
PLOTTED = ["textbook.xml.gz", "iIT341.xml.gz"]

BDCA_ITERATIONS = Stopping(gradient=None, max_iterations=500)
MOST_ITERATIONS = 20_000
CONSTANT_STEP = ConstantStep(50.0)
RULES = {
    **{f"constant 1e{power}": ConstantRegularisation(10.0**power) for power in (6, 5, 3, 0)},
    "decreasing": DecreasingRegularisation(),
    "adaptive": AdaptiveRegularisation(),
}


def constant_rcsn(objective, x, stop) -> Run:
    search = replace(RCSN_SEARCH, trial=CONSTANT_STEP)
    return rcsn(objective, x, DecreasingRegularisation(), search, stop, descent=FLOOR)


def hurried_rcsn(objective, x, stop) -> Run:
    """Not in the paper: ρ falls five times as fast."""
    return rcsn(objective, x, DecreasingRegularisation(every=10), RCSN_SEARCH, stop, descent=FLOOR)


def constant_bdca(objective, x, stop) -> Run:
    return bdca(objective.at(x), replace(BDCA_SEARCH, trial=CONSTANT_STEP), stop)


class Instance:
    """One draw of a network, as `steadystate solve --seed` draws it, less any lumped reactions that overflow."""

    def __init__(self, path: Path, draw: int) -> None:
        _compile()
        network, _ = changed(_load(path), seed=draw)
        self.objective, self.lumped = finite_objective(System(network, keeps_totals=False))
        dead = np.tile(np.isin(network.reactions, self.lumped), 2)
        self.network = network.replace(log_rate_constants=np.where(dead, -math.inf, network.log_rate_constants))
        self.system = System(self.network, keeps_totals=False)

    def run(self, method: Callable[..., Run], stop: Callable) -> Run:
        return method(self.objective, self.system.start, stop)

    def measure(self, method: Callable[..., Run], stop: Stopping) -> Record:
        solves = self.objective.hessian.solves
        run, seconds = timed(self.run, method, stop)
        with np.errstate(all="ignore"):
            imbalance = Check(self.system, run.x).imbalance
        figures = {"value": run.value, "iterations": run.iterations, "solves": self.objective.hessian.solves - solves}
        return {"seconds": seconds, "imbalance": imbalance, "g": run.point.g, "ending": run.ending.name, **figures}


def compare(path: Path, draw: int) -> Record:
    """500 iterations of BDCA, RCSN to the same φ in three settings, and the balanced RCSN to a steady state."""
    instance = Instance(path, draw)
    baseline = instance.measure(METHODS["bdca"], BDCA_ITERATIONS)
    target = Stopping(gradient=None, target=baseline["value"], max_iterations=MOST_ITERATIONS)
    balanced, seconds = timed(_solve, instance.network, "rcsn")
    return {
        "lumped": instance.lumped,
        "start": instance.objective.at(instance.system.start).value,
        "bdca": baseline,
        "rcsn-dc": instance.measure(METHODS["rcsn-dc"], target),
        "constant": instance.measure(constant_rcsn, target),
        "hurried": instance.measure(hurried_rcsn, target),
        "rcsn": {"seconds": seconds, "imbalance": balanced.imbalance, "iterations": balanced.iterations},
    }


def courses(path: Path, draw: int) -> Record:
    """φ along 1,000 iterations for each rule for ρ, and along the way to BDCA's value for each method."""
    instance = Instance(path, draw)
    target = instance.run(METHODS["bdca"], BDCA_ITERATIONS).value
    methods = {
        "RCSN, self-adaptive": METHODS["rcsn-dc"],
        "RCSN, constant": constant_rcsn,
        "BDCA, self-adaptive": METHODS["bdca"],
        "BDCA, constant": constant_bdca,
        "DCA": METHODS["dca"],
    }
    start, thousand = instance.system.start, Stopping(gradient=None, max_iterations=1000)
    return {
        "target": target,
        "methods": {name: _course(instance, method, target) for name, method in methods.items()},
        "regularisation": {
            name: rcsn(instance.objective, start, rule, RCSN_SEARCH, thousand, descent=FLOOR).values
            for name, rule in RULES.items()
        },
    }


def _course(instance: Instance, method: Callable[..., Run], target: float) -> Record:
    reached, clock = Stopping(gradient=None, target=target, max_iterations=MOST_ITERATIONS), []
    run = instance.run(method, lambda run: clock.append(time.process_time()) or reached(run))
    return {"seconds": [moment - clock[0] for moment in clock], "values": run.values, "steps": run.steps}


def _solve(network: Network, method: str):
    return solve_network(network, Options(method=method, totals="free"), Budget(time_limit=120))


@functools.cache
def _load(path: Path) -> Network:
    return load(path)


@functools.cache
def _compile() -> None:
    """Keeps compiling, and loading what was compiled, out of the times."""
    dimerisation = Network([[2], [0]], [[0], [1]], [1.0, 0.0], initial=[1.0, 2.0])
    for method in ("rcsn", "rcsn-dc"):
        _solve(dimerisation, method)
    solve_network(dimerisation, Options(), Budget())
