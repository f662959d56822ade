"""All the branches of steady states that can be found over a range."""

from collections import deque

import numpy as np

from steadystate.analysis.curves.tracing import Branch, Family, Sample, distance, states_at, trace
from steadystate.analysis.scans.kinetic import KineticScan
from steadystate.analysis.scans.network import NetworkScan
from steadystate.arrays import Vector
from steadystate.solvers.budget import Budget

# Off the round values, at which a model is most likely to have a bifurcation.
_SETTINGS = (0.5213, 0.0, 1.0, 0.2617, 0.7719, 0.0411)
_ASIDE = 2e-3
MOST_BRANCHES = 60
_SAME_POINT = 5e-3  # In a family's metric.


def branches_of(scan: KineticScan | NetworkScan, own: tuple[float, Vector] | None, budget: Budget) -> list[Branch]:
    """From the model's `own` state, from searches at several settings, and from both sides of each branch point."""
    family, branches = scan.family, list[Branch]()
    waiting: deque[tuple[float, Vector | None]] = deque((s, None) for s in _SETTINGS)

    def known(s: float) -> list[Vector]:
        starts = [branch.start for branch in branches if branch.start.s == s]
        passed = [state for branch in branches for way in branch.ways for state in states_at(family, way, s)]
        return [state.x for state in starts + passed]

    def set_out(s: float, x: Vector) -> None:
        start = family.checked(np.append(x, s))
        if start is None or start.modes.singular or any(family.same(start.x, other) for other in known(s)):
            return
        branch = trace(family, start, budget)
        if branch is not None and len(branch.samples) > 1:
            branches.append(branch)
            waiting.extend(
                (point.s + aside, point.x)
                for point in _junctions(branch)
                for aside in (-_ASIDE, _ASIDE)
                if 0 < point.s + aside < 1
            )

    if own is not None:
        set_out(*own)
        waiting.appendleft((own[0], None))
    while waiting and len(branches) < MOST_BRANCHES and not budget.spent("looking for more branches"):
        s, beside = waiting.popleft()
        for x in list(scan.states(s, known(s), beside)):
            set_out(s, x)
    _name_each_point_once(family, branches)
    return branches


def _junctions(branch: Branch) -> list[Sample]:
    """Its branch points, and where it meets the boundary, along which another branch may run."""
    ends = [
        sample
        for end, sample in zip(branch.ends, (branch.samples[0], branch.samples[-1]), strict=True)
        if end == "boundary"
    ]
    return [sample for kind, sample in branch.bifurcations if kind == "branch_point"] + ends


def _name_each_point_once(family: Family, branches: list[Branch]) -> None:
    """Two branches pass through a branch point, and the one that turns there can seem to fold. The first keeps it."""

    def beside(sample: Sample, other: Sample) -> bool:
        return distance(family, other, sample) < _SAME_POINT

    kept: list[Sample] = []
    for kind, sample in (bifurcation for branch in branches for bifurcation in branch.bifurcations):
        if kind == "branch_point" and not any(beside(sample, other) for other in kept):
            kept.append(sample)
    for branch in branches:
        branch.bifurcations = [
            bifurcation
            for bifurcation in branch.bifurcations
            if bifurcation.kind == "hopf"
            or all(bifurcation.sample is other or not beside(bifurcation.sample, other) for other in kept)
        ]
