"""Scaled control coefficients against each peer's, where both are at the same isolated state.

A disagreement is put to a referee that knows nothing of derivatives: the rate law in question is multiplied by 1 ± h,
the model is solved again, and the difference quotient is taken. It decides for us if it is within 0.1% of our figure
and a hundred times closer to it than to the peer's.
"""

import math
from dataclasses import replace

from analysis_comparisons.states import as_peers_give_it, matches, solved
from steadystate.kernels import operations as op
from steadystate.model.kinetic.model import KineticModel

TOLERANCE = 1e-4
_STEPS = (1e-4, 1e-6, 1e-2)
_TABLES = {"flux_control": "fluxes", "concentration_control": "concentrations"}


def compare_control(path, answers):
    """None unless there are coefficients on both sides to compare."""
    theirs = {peer: answer["control"] for peer, answer in answers.items() if answer["control"]}
    if not theirs or (result := solved(path, sensitivities=True)) is None or not result.concentration_control:
        return None
    own = as_peers_give_it(vars(result))
    worst = {peer: _worst(result, control) for peer, control in theirs.items() if matches(own, control["state"])}
    worst = {peer: entry for peer, entry in worst.items() if entry}
    if not worst:
        return None
    judged = {
        peer: ("agrees", "") if gap <= TOLERANCE else _refereed(result, *entry) for peer, (gap, *entry) in worst.items()
    }
    signs = {peer: _sign_of_trouble(result, theirs[peer], *worst[peer][1:]) for peer in worst if judged[peer][1]}
    verdicts = {peer: verdict for peer, (verdict, _) in judged.items()}
    overall = next(verdict for verdict in ("unexplained", "agrees", "the peer is off") if verdict in verdicts.values())
    detail = " ".join(f"{peer} ({signs[peer]}): {detail}" for peer, (_, detail) in judged.items() if detail)
    return {
        "verdict": overall,
        "peers": verdicts,
        "signs": signs,
        "detail": detail,
        "gaps": {peer: entry[0] for peer, entry in worst.items()},
    }


def _gap(ours, theirs):
    """Absolute, and relative for a coefficient above 1."""
    return abs(ours - theirs) / max(1.0, abs(ours))


def _worst(result, control):
    """The widest gap and where it is. An entry that the peer gives as NaN or infinite is no answer."""
    return max(
        (
            (_gap(ours, theirs), name, row, column, theirs)
            for name in _TABLES
            for row, entries in getattr(result, name).items()
            for column, ours in entries.items()
            if math.isfinite(theirs := control[name].get(row, {}).get(column, math.nan))
        ),
        default=None,
    )


def _sign_of_trouble(result, control, name, row, _column, theirs):
    """What can be seen to be wrong in the peer's own answer."""
    if abs(theirs) > 1e30:
        return "an entry above 1e30"
    if not any(control[name][row].values()):
        return (
            "a row of zeros for a small quantity"
            if abs(getattr(result, _TABLES[name])[row]) < 1e-6
            else "a row of zeros"
        )
    own = as_peers_give_it(vars(result))
    if any(abs(value - own[id_]) > TOLERANCE * abs(own[id_]) for id_, value in control["state"].items() if own[id_]):
        return "its state is off in a scarce species"
    if not abs(sum(control[name][row].values()) - (name == "flux_control")) <= TOLERANCE:
        return "its row breaks the summation theorem"
    return "none"


def _refereed(result, name, row, column, theirs):
    ours, quotient = getattr(result, name)[row][column], math.nan
    for step in _STEPS:
        down, up = (_with_rate_times(result, column, math.exp(sign * step)) for sign in (-1, 1))
        if down and up and down.status == up.status == "steady":
            low, middle, high = (getattr(state, _TABLES[name])[row] for state in (down, result, up))
            quotient = (high - low) / (2 * step * middle) if middle else math.nan
        if confirmed := abs(ours - quotient) <= min(abs(theirs - quotient) / 100, 1e-3 * max(1.0, abs(ours))):
            break
    detail = f"{row} to {column} is {theirs:.6g}; ours {ours:.6g}; by differences {quotient:.6g}."
    return "the peer is off" if confirmed else "unexplained", detail


def _with_rate_times(result, reaction, factor):
    """Solved from the steady state, so that it stays on the same branch."""
    declared, graph = result.model.declared, result.model.declared.graph.copy()
    scaled = graph.apply(op.MULTIPLY, declared.reactions[reaction].rate, graph.number(factor))
    reactions = declared.reactions | {reaction: declared.reactions[reaction]._replace(rate=scaled)}
    model = KineticModel(replace(declared, graph=graph, reactions=reactions))
    constants = {id_: value for id_, value in result.model.parameters.items() if id_ in declared.initial_assignments}
    start = {id_: result.values[id_] for id_ in result.model.equations.variables}
    # `set` refuses a negative species, which is then left at its initial value.
    start = {id_: value for id_, value in start.items() if value >= 0 or id_ in declared.rate_rules}
    return solved(model, set=constants | start, method="rcsn", tolerance=1e-11)
