"""The sentences of a network's result: what happened, what is to blame, and what to try."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from steadystate.arrays import Indices
from steadystate.model.conservation import can_be_positive
from steadystate.solvers.network.check import Check
from steadystate.solvers.network.system import System
from steadystate.wording import listed

_SUSPICIOUS = 1e3  # Times all the matter that there is at the start.


def obstacle(system: System) -> str | None:
    """Why no steady state can have every species above zero, if the directions of the reactions alone forbid it."""
    if system.reversible:
        return None
    forward, reverse = np.isfinite(system.w).reshape(2, -1)
    both_ways = forward & reverse
    flows = can_be_positive(system.S * np.where(forward, 1.0, -1.0), signed=both_ways)
    blocked = system.reactions[~flows & ~both_ways]
    if not len(blocked):
        return None
    verb, pronoun = ("runs", "it") if len(blocked) == 1 else ("run", "them")
    return (
        f"No steady state has every concentration above zero: {_listed(system.network.reactions, blocked)} {verb} one "
        f"way only, and no other reaction can balance {pronoun}. Add an outflow or a reverse rate constant, or hold a "
        "species with --fix."
    )


def success(system: System, check: Check) -> str:
    totals = "the initial state's conserved totals" if system.keeps_totals else "the conserved totals left free"
    has_laws = len(system.balances.leaders) < system.m
    found = f"Found a steady state, with {totals}." if has_laws else "Found a steady state."
    return " ".join([found, *_absent(system), *_unbounded(system, check)])


def failure(system: System, check: Check, reason: str) -> str:
    """`reason` is a clause that says why the search ended."""
    size = f"{check.imbalance:.2g}" if math.isfinite(check.imbalance) else "without limit"
    return " ".join(
        [
            f"No steady state was found: {reason}.",
            f"The values are the best point reached, where {check.worst} is furthest out of balance ({size}).",
            *_unbounded(system, check),
        ]
    )


def draws(drawn: Mapping[str, int], seed: int) -> list[str]:
    if not drawn:
        return []
    kinds = " and ".join(kind.replace("_", " ") for kind in drawn)
    return [f"Missing {kinds} were drawn at random (seed {seed})."]


def _absent(system: System) -> list[str]:
    absent = np.flatnonzero(system.absent)
    if not len(absent):
        return []
    return [f"Nothing can make {_listed(system.network.species, absent)} from the initial state, which has none."]


def _unbounded(system: System, check: Check) -> list[str]:
    """Name the species that lie far above anything at the start, if no total holds them down."""
    network, log_amounts = system.network, check.x + system.log_volumes
    all_matter = math.log(network.initial @ network.volumes or 1.0)
    high = log_amounts > math.log(_SUSPICIOUS) + (system.start + system.log_volumes).max(initial=all_matter)
    if not high.any():
        return []
    culprits = np.flatnonzero(high & system.structure.unbounded)
    if not len(culprits):
        return []
    culprits = culprits[np.argsort(-check.x[culprits])]
    cause = "the network is open" if network.fixed else "the reactions do not conserve mass"
    return [
        f"No conservation law bounds {_listed(network.species, system.species[culprits])}, since {cause}; "
        f"the highest concentration is about 1e{check.x[culprits[0]] / math.log(10):.0f}."
    ]


def _listed(ids: Sequence[str], places: Indices) -> str:
    return listed([ids[place] for place in places])
