"""Sentences that say what a model does, and what is to blame."""

import numpy as np

from steadystate.arrays import Mask, Vector
from steadystate.kernels import operations as op
from steadystate.model.kinetic.system import System
from steadystate.model.kinetic.tape import indices
from steadystate.solvers.kinetic.balance import Balance
from steadystate.wording import MOST_NAMED, listed

_BESIDE = 1e-4  # A hundred times the error of a step.


def named(system: System, chosen: Mask) -> list[str]:
    return [system.variables[i] for i in np.flatnonzero(chosen)]


def left_out(system: System) -> str | None:
    """How the dynamics that are followed differ from the model's own, if they do."""
    if system.equations.uses_delay:
        return "its delays left out"
    return "its fast reactions at their written rates" if system.equations.fast_reactions else None


def growth(system: System, x: Vector, growing: Mask) -> str:
    """Such as "P grows without bound (r2 makes it, nothing removes it)"."""
    variables = np.flatnonzero(growing)
    variables = variables[np.argsort(-np.abs(x[variables]) / system.scale[variables], kind="stable")]
    first = variables[0]
    names = [system.variables[i] for i in variables if x[i] * x[first] > 0 or i == first]
    mine = system.entries[:, 0] == first
    columns = system.entries[mine, 1]
    flows = system.coefficients[mine] * system.terms(x)[columns] * np.sign(x[first])
    terms = np.flatnonzero(system.live)[columns]
    order = np.argsort(-np.abs(flows))
    feeding, draining = (
        list(dict.fromkeys(system.equations.describe(terms[k]) for k in order if sign * flows[k] > 0))
        for sign in (1, -1)
    )
    it = "it" if len(names) == 1 else names[0]
    verb = ("grow" if x[first] > 0 else "fall") + "s" * (len(names) == 1)
    if names[0] in system.equations.declared.rate_rules:
        cause = f"a rate rule drives {it}"
    elif not feeding:
        return f"{listed(names)} {verb} without bound"
    elif x[first] < 0:
        cause = f"{listed(feeding)} {'removes' if len(feeding) == 1 else 'remove'} {it} even below zero"
    else:
        removal = f"faster than {listed(draining)} can remove it" if draining else "nothing removes it"
        cause = f"{listed(feeding)} {'makes' if len(feeding) == 1 else 'make'} {it}, {removal}"
    return f"{listed(names)} {verb} without bound ({cause})"


def remedy(system: System, x: Vector, growing: Mask) -> str:
    names = named(system, growing)
    if len(names) > MOST_NAMED:
        return "Add an outflow, or hold them with --fix."
    change = "Add an outflow" if (x[growing] > 0).all() else "Check the rate laws"
    return f"{change}, or hold {'it' if len(names) == 1 else 'them'} with {' '.join(f'--fix {id_}' for id_ in names)}."


def not_finite(system: System, x: Vector) -> str | None:
    """The rate that is not finite at x, and the innermost term of it that is not."""
    equations, graph = system.equations, system.equations.graph
    if not np.isfinite(x).all():
        return f"the value of {listed(named(system, ~np.isfinite(x)))} is not finite"
    if not np.isfinite(system.coefficients).all():
        row = system.entries[np.isfinite(system.coefficients).argmin(), 0]
        return f"a stoichiometry or a constant factor in the equation for {system.variables[row]} is not finite"
    finite = np.isfinite(system.terms(x))
    if finite.all():
        return None
    rows, memory = equations.tape.rows, system.memory
    node = named_by = system.outputs[finite.argmin()]
    while rows[node, 0] != op.LEAF:
        operands = [operand for operand in rows[node, 1:] if operand >= 0]
        if rows[node, 0] == op.SELECT:
            operands = [operands[1 if memory[operands[0]] != 0 else 2]]
        inner = [operand for operand in operands if not np.isfinite(memory[operand])]
        if not inner:
            break
        node, named_by = inner[0], node
    # A symbol's stored number, or its division by a volume, has no spelling of its own.
    is_inner = named_by != node and rows[named_by, 0] == op.COPY and "..." in graph.text(int(node))
    shown = int(named_by if is_inner else node)
    used = equations.tape.under(indices([shown]), rows[:, 0] != op.COPY)
    direct = set(rows[used, 1:].ravel().tolist())
    values = [f"{id_} = {memory[symbol]:.4g}" for id_, symbol in graph.symbols.items() if symbol in direct]
    subject = _rate(system, np.flatnonzero(system.live)[finite.argmin()])
    if rows[named_by, 0] == op.SELECT and rows[named_by, 3] == node and node in graph.numbers:
        return f"{subject} has no value, because no piece of its piecewise formula applies"
    where = f" where {listed(values)}" if values else ""
    return f"{subject} is not finite, because {graph.text(shown)} is {memory[shown]:g}{where}"


def worst_imbalance(balance: Balance, x: Vector) -> str:
    """Such as "r2 is furthest from balance"."""
    _, flows, leaders, *_ = balance.imbalances(x)
    system = balance.system
    term = np.flatnonzero(system.live)[leaders[flows.argmax()]]
    return f"{system.equations.describe(term)} is furthest from balance"


def pole(system: System, x: Vector) -> str | None:
    """The rate whose denominator is passing zero at x, for a trajectory that can go no further."""
    equations, rows, memory = system.equations, system.equations.tape.rows, system.memory
    quotients = equations.order[rows[equations.order, 0] == op.DIVIDE]
    quotients = quotients[equations.follows_state[rows[quotients, 2]]]
    below, rates = rows[quotients, 2], system.derivative(x)
    # The state moves straight on by a small part of the variables that move fastest.
    onward = _BESIDE * rates / np.abs(rates / (np.abs(x) + _BESIDE * system.scale)).max(initial=1e-300)
    crossing = system.values_of(below, x - onward) * system.values_of(below, x + onward) < 0
    first = np.abs(system.values_of(below, system.initial))
    crossing |= np.abs(system.values_of(below, x)) < _BESIDE**2 * first
    system.terms(x)
    for quotient in quotients[crossing & (memory[rows[quotients, 1]] != 0)].tolist():
        users = np.flatnonzero(equations.tape.depending_on(indices([quotient]))[system.outputs])
        if len(users):
            subject = _rate(system, np.flatnonzero(system.live)[users[0]])
            denominator = equations.graph.text(int(rows[quotient, 2]))
            return f"{subject} is not finite, because its denominator {denominator} reaches zero"
    return None


def edge(system: System, x: Vector, time: float) -> str | None:
    """The rate that stops being finite just beyond x. What has no loss at zero is not taken below it."""
    rates = np.nan_to_num(system.derivative(x))
    for fraction in (0.0, 1e-12, 1e-9, 1e-6, 1e-3):
        beyond = x + fraction * time * rates
        if (np.abs(beyond - x) > 0.1 * np.maximum(np.abs(x), system.scale)).any():
            break
        at_zero = np.where(crossing := (x >= 0) & (beyond < 0), 0.0, beyond)
        if cause := not_finite(system, np.where(crossing & (system.derivative(at_zero) >= 0), 0.0, beyond)):
            return cause
    return None


def lost_to_underflow(system: System, x: Vector) -> list[str]:
    """The variables that stand still at x only because a constant in their equations is too small for a float."""
    equations, memory = system.equations, system.memory
    zeros = np.flatnonzero((memory == 0) & ~equations.follows_state)
    operation, a, b, _ = equations.tape.rows[zeros].T
    operands = np.array([memory[a], np.where(b < 0, 1.0, memory[b])])
    scaling = np.isin(operation, (op.MULTIPLY, op.DIVIDE, op.POWER, op.EXP))
    lost = zeros[scaling & (np.isfinite(operands) & (operands != 0)).all(axis=0)]
    factors, values = equations.entry_factors, memory[equations.entry_coefficients]
    faint = (factors * values == 0) & (factors != 0) & (values != 0)
    if not (len(lost) or faint.any()):
        return []
    lost = lost[~equations.tape.depending_on(indices([equations.graph.time]))[lost]]  # An input may fade for good.
    touched = equations.tape.depending_on(lost)
    touched[lost] = True
    whole, faint = System(equations, memory.copy(), system.kept), faint | touched[equations.entry_coefficients]
    entries = touched[whole.outputs][whole.entries[:, 1]] | faint[whole.layout.used]
    idle = (whole.turnover(x)[1] == 0) & (whole.jacobian_diagonal(x) == 0)
    return named(whole, idle & (whole.row_sums(entries.astype(float)) > 0))


def _rate(system: System, term: int) -> str:
    owner = system.equations.describe(term)
    return f"the rate of {owner}" if owner in system.equations.declared.reactions else owner
