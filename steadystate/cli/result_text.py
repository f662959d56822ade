"""A result as short text: the verdict, what was drawn, then as much of the state as the screen holds."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from steadystate.cli.terminal import counted, paragraph, screen, table
from steadystate.io.result_formats import numeral
from steadystate.model.answer import Answer
from steadystate.solvers.options import PAPER_METHODS

if TYPE_CHECKING:
    from steadystate.io.loading import Model

_FEWEST_ROWS = 12
_LINES_AROUND_TABLES = 9
_DRAWN = {"rate_constants": ("rate constant", "--rates"), "initial_values": ("initial value", "--initial")}


def result_lines(result: Answer, model: "Model", *, full: bool) -> list[str]:
    lines = [_verdict(result), *paragraph(result.message), *_drawn_note(result)]
    header, state = _state_table(result, model.names)
    fluxes = [(id_, numeral(flux), _name(id_, model.names)) for id_, flux in result.fluxes.items()]
    room = max(screen()[1] - len(lines) - _LINES_AROUND_TABLES, _FEWEST_ROWS)
    # The state has first claim on the screen, but the fluxes are never left out altogether.
    state_rows = min(len(state), max(room - min(len(fluxes), room // 4), _FEWEST_ROWS))
    if state:
        lines += ["", *table(header, state, None if full else state_rows)]
    if fluxes:
        lines += ["", *table(("reaction", "flux", "name"), fluxes, None if full else max(room - state_rows, 3))]
    if result.states or result.unscaled:
        from steadystate.cli.analysis_text import analysis_lines

        lines += analysis_lines(result, full=full)
    return [*lines, "", _footer(result)]


def _verdict(result: Answer) -> str:
    known = [f"{key}: {word}" for key in ("behaviour", "stability") if (word := getattr(result, key)) != "unknown"]
    return "   ".join([f"status: {result.status}", *known])


def _drawn_note(result: Answer) -> list[str]:
    drawn = [(count, *_DRAWN[kind]) for kind, count in result.drawn.items() if count]
    if not drawn:
        return []
    what = " and ".join(counted(count, noun) for count, noun, _ in drawn)
    options = " and ".join(option for *_, option in drawn)
    note = f"DRAWN AT RANDOM (seed {result.seed}): {what}. This is not a prediction: give real ones with {options}."
    return ["", *paragraph(note)]


def _state_table(result: Answer, names: Mapping[str, str]) -> tuple[list[str], list[list[str]]]:
    logarithms = result.log_concentrations or {}
    columns = {
        "concentration": {id_: numeral(value, logarithms.get(id_)) for id_, value in result.concentrations.items()},
        "amount": {},
        "value": {id_: numeral(value) for id_, value in result.values.items() if id_ not in result.amounts},
    }
    if result.amounts != result.concentrations:
        columns["amount"] = {id_: numeral(amount) for id_, amount in result.amounts.items()}
    columns = {title: column for title, column in columns.items() if column}
    header = ["variable" if "value" in columns else "species", *columns, "name"]
    rows = [[id_, *(column.get(id_, "") for column in columns.values()), _name(id_, names)] for id_ in result.values]
    return header, rows


def _name(id_: str, names: Mapping[str, str]) -> str:
    name = names.get(id_, "")
    return "" if name == id_ else name


def _footer(result: Answer) -> str:
    parts = [
        f"method {result.method}",
        counted(result.iterations, "iteration"),
        f"{sum(result.seconds.values()):.2f} s",
    ]
    if result.method in PAPER_METHODS and result.objective is not None:
        # In full, since it is passed on to --target-objective to compare the methods.
        parts.insert(0, f"objective {float(result.objective)!r}")
    if result.imbalance is not None:
        parts.insert(0, f"imbalance {result.imbalance:.2g}")
    return ", ".join(parts)
