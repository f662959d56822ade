"""The list of states and the control coefficients as short text."""

from collections.abc import Iterator
from typing import Any

from steadystate.cli.terminal import screen, table
from steadystate.io.result_formats import numeral, remark_on, telling_variables, worth_listing
from steadystate.model.answer import Answer, Table

_MOST_ROWS = 12
_TITLES = {
    "flux_control": "flux control",
    "concentration_control": "concentration control",
    "sensitivities": "sensitivity",
}
_NEGLIGIBLE = 1e-12


def analysis_lines(result: Answer, *, full: bool) -> Iterator[str]:
    if result.states and worth_listing(result.states):
        yield from ("", *_states(result.states, full))
    for key, title in _TITLES.items():
        if coefficients := getattr(result, key):
            yield from ("", *_coefficients(coefficients, f"{title} (scaled)", full))


def _states(states: list[dict[str, Any]], full: bool) -> Iterator[str]:
    ids = telling_variables(states)
    shown = ids if full else _fitting(ids, screen()[0] - 45, 11)
    rows = [
        [str(number), state["stability"], *(numeral(state["values"][id_]) for id_ in shown), remark_on(state)]
        for number, state in enumerate(states, 1)
    ]
    yield from table(["state", "stability", *shown, ""], rows, None if full else 2 * _MOST_ROWS)
    if len(shown) < len(ids):
        yield f"... and {len(ids) - len(shown):,} more variables (--full shows all)"


def _coefficients(coefficients: Table, title: str, full: bool) -> Iterator[str]:
    """Where not all columns fit, those with most control in the rows shown."""
    ids = list(dict.fromkeys(id_ for row in coefficients.values() for id_ in row))
    shown = ids
    if not full:
        first = list(coefficients.values())[: _MOST_ROWS + 1]
        by_control = sorted(ids, key=lambda id_: -sum(abs(row.get(id_, 0.0)) for row in first))
        fitting = set(_fitting(by_control, screen()[0] - 3 - max(map(len, [title, *coefficients])), 10))
        shown = [id_ for id_ in ids if id_ in fitting]
    rows = [[name, *(_cell(row.get(id_)) for id_ in shown), ""] for name, row in coefficients.items()]
    yield from table([title, *shown, ""], rows, None if full else _MOST_ROWS)
    if len(shown) < len(ids):
        yield f"... and {len(ids) - len(shown):,} weaker columns (--full shows all)"


def _cell(value: float | None) -> str:
    return "" if value is None else f"{value if abs(value) > _NEGLIGIBLE else 0.0: .4g}"


def _fitting(ids: list[str], room: int, least_width: int) -> list[str]:
    """The first ids, and at least one, whose columns fit in the room."""
    for count, id_ in enumerate(ids):
        room -= max(len(id_), least_width) + 2
        if room < 0:
            return ids[: max(count, 1)]
    return ids
