"""A result as JSON, or as a table for a spreadsheet."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from steadystate.errors import for_caller
from steadystate.io.inert import inert_cell
from steadystate.model.answer import Answer, strict_json
from steadystate.model.labels import Labels

_COLUMNS = ("id", "kind", "name", "value", "concentration", "amount", "log_concentration", "status", "unit")
_LONGEST_CELL = 30_000
_DRAWN = {"rate_constants": ("rate constant", "--rates"), "initial_values": ("initial value", "--initial")}


def as_json(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def records_of(result: Answer) -> tuple[list[str], list[dict[str, Any]]]:
    """The columns, and a row for each variable, flux and observable, or for each that was selected."""
    labels, cycle = Labels.of(result.model), result.cycle or {}
    tables = (
        [("selected", result.selected)]
        if result.selected
        else [
            ("variable", result.values),
            ("flux", result.fluxes),
            ("observable", result.observables),
            ("set_by_events", result.set_by_events or {}),
        ]
    )
    of_species = (result.concentrations, result.amounts, result.log_concentrations or {})
    settled, records = set(result.settled or ()), []
    for kind, table in tables:
        for id_, value in table.items():
            record = {"id": id_, "kind": kind, "name": labels.names.get(id_, ""), "value": value}
            if kind == "variable" and id_ in result.amounts:
                record["kind"] = "species"
                record |= {key: kept.get(id_, math.nan) for key, kept in zip(_COLUMNS[4:7], of_species, strict=True)}
            record |= {"status": result.status, "unit": labels.unit(id_), "settled": id_ in settled}
            records.append(record | ({} if kind == "flux" else cycle.get(id_, {})))
    columns = [*_COLUMNS, *["settled"] * (result.settled is not None), *("min", "mean", "max") * bool(cycle)]
    return columns, records


def as_delimited(result: Answer, delimiter: str) -> str:
    """In full precision, with the conditions in the last cell of the first row. `--start` reads it back."""
    columns, records = records_of(result)
    for record in records[:1]:
        record["conditions"] = conditions_text(result.conditions)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerow(columns := [*columns, "conditions"])
    writer.writerows([_in_full(record.get(column)) for column in columns] for record in records)
    return text.getvalue()


def conditions_text(conditions: Mapping[str, Any]) -> str:
    """As JSON that fits a spreadsheet's cell. A table that is too long for that is only counted."""
    short = strict_json(dict(conditions))
    for key in sorted(short, key=lambda key: -len(json.dumps(short[key]))):
        if len(json.dumps(short)) > _LONGEST_CELL:
            short[key] = short[key]["source"] if key == "start" else f"{len(short[key]):,} entries"
    return json.dumps(short)


def changes_in_words(conditions: Mapping[str, Any], most: int) -> str:
    """Such as "k1 = 2, S held, r2 knocked out", with at most this many changes spelled out."""
    held = conditions.get("fix", {})
    changes = [f"{id_} = {value:g}" for id_, value in conditions.get("set", {}).items()]
    changes += [f"{id_} held" if value is None else f"{id_} held at {value:g}" for id_, value in held.items()]
    changes += [f"{id_} knocked out" for id_ in conditions.get("knock_out", ())]
    if len(changes) > most:
        changes[most:] = [f"{len(changes) - most:,} more changes"]
    if start := conditions.get("start"):
        changes.append(f"starting from {start['source']}")
    tables = (("rates", "rate constants"), ("initial", "initial values"))
    changes += [f"{what} from a table of {len(conditions[key]):,}" for key, what in tables if key in conditions]
    changes += [f"{key} {conditions[key]}" for key in ("seed", "totals", "method", "tolerance") if key in conditions]
    return ", ".join(changes)


def drawn_note(drawn: Mapping[str, int], seed: int) -> list[str]:
    """The warning that goes with any answer for which values were drawn, if some were."""
    kinds = [(count, *_DRAWN[kind]) for kind, count in drawn.items() if count]
    what = " and ".join(f"{count:,} {noun}{'s' * (count > 1)}" for count, noun, _ in kinds)
    options = " and ".join(option for *_, option in kinds)
    note = f"DRAWN AT RANDOM (seed {seed}): {what}. This is not a prediction: give real ones with {options}."
    return [for_caller(note)] if kinds else []


def beyond_floats(logarithm: float) -> bool:
    """Whether the positive number with this logarithm loses digits as a float, or becomes zero or infinite."""
    return 700 < abs(logarithm) < math.inf


def numeral(value: float, logarithm: float | None = None, digits: int = 6) -> str:
    """For people. Given its logarithm, also a number that no float holds."""
    if logarithm is None or not beyond_floats(logarithm):
        return f"{value + 0.0:.{digits}g}"
    exponent, fraction = divmod(logarithm / math.log(10), 1)
    return f"{10**fraction:.{digits}g}e{exponent:+.0f}"


def worth_listing(states: Sequence[Mapping[str, Any]] | None) -> bool:
    """One isolated state is already shown as the result's own."""
    return bool(states and (len(states) > 1 or states[0]["continuum"]))


def telling_variables(states: Sequence[Mapping[str, Any]]) -> list[str]:
    """The ids of a list of states, first those in which the states differ."""
    columns = {id_: [state["values"][id_] for state in states] for id_ in (states[0]["values"] if states else ())}
    return sorted(columns, key=lambda id_: math.isclose(min(columns[id_]), max(columns[id_]), rel_tol=1e-3))


def remark_on(state: Mapping[str, Any]) -> str:
    remarks = ["the model settles here"] * state["settles"]
    if state["continuum"]:
        remarks.append(f"one of a continuum in {', '.join(state['continuum'])}")
    return "; ".join(remarks)


def _in_full(value: str | float | None) -> str:
    if isinstance(value, str | bool):
        return inert_cell(str(value))
    return "" if value is None or math.isnan(value) else repr(float(value))
