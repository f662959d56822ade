"""Adds to a result the answers to `--all` and `--sensitivities`."""

import numpy as np

from steadystate.analysis.choice import Choice
from steadystate.analysis.sensitivities.tables import add_empty_tables, add_sensitivities
from steadystate.analysis.states.listing import add_states
from steadystate.analysis.subject import obstacle, subject_of
from steadystate.model.answer import Answer
from steadystate.solvers.budget import Budget
from steadystate.solvers.options import Options


def answer(result: Answer, all_states: bool, choice: Choice | None, options: Options, budget: Budget) -> None:
    """What cannot be had is left empty, and the message says why."""
    sentences: list[str] = []
    with np.errstate(all="ignore"):
        # The sensitivities are quick, so they come first, unless there is no state to take them at yet.
        was_steady = result.status == "steady"
        if choice is not None:
            add_empty_tables(result)
        if choice is not None and was_steady:
            sentences += _sensitivities(result, choice, options, budget)
        if all_states:
            sentences = [*_states(result, options, budget), *sentences]
        if choice is not None and not was_steady:
            sentences += _sensitivities(result, choice, options, budget)
    result.message = " ".join([result.message, *sentences])


def _states(result: Answer, options: Options, budget: Budget) -> list[str]:
    subject = subject_of(result, options)
    if cause := obstacle(subject, result):
        result.states, result.states_complete = [], False
        return [f"No other states were looked for: {cause}."]
    return list(add_states(result, subject, options, budget))


def _sensitivities(result: Answer, choice: Choice, options: Options, budget: Budget) -> list[str]:
    if result.status != "steady":
        return ["Without a steady state there are no sensitivities."]
    subject = subject_of(result, options)
    if cause := obstacle(subject, result):
        return [f"There are no sensitivities: {cause}."]
    return list(add_sensitivities(result, subject, choice, budget))
