"""The tables in which people read a result, for the terminal and for pages alike."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from steadystate.io.result_formats import beyond_floats, numeral
from steadystate.model.answer import Answer
from steadystate.model.labels import Labels, with_unit

Cell = str | float | None


class Listing(NamedTuple):
    title: str
    headings: list[str]
    """The last is for the names, which may all be None."""
    rows: list[list[Cell]]


class _Column(NamedTuple):
    heading: str
    cells: Mapping[str, Cell]
    form: str | None = "{}"
    """How a selection spells this column's value of an id, which gives its unit. None if it has none."""


def listings(result: Answer, digits: int) -> Iterator[Listing]:
    """What was selected, or else the state, the observables and the fluxes; and then the cycle.

    A number that no float holds is text, with this many digits.
    """
    labels, selected = Labels.of(result.model), result.selected
    settled = _Column("final", dict.fromkeys(result.settled or (), "yes"), None)
    tables: list[tuple[str, str, Mapping[str, object], list[_Column]]]
    if selected:
        tables = [("Selected", "selected", selected, [_Column("value", selected), settled])]
    else:
        others = {id_: value for id_, value in result.values.items() if id_ not in result.amounts}
        state = [
            _Column("concentration", _concentrations(result, digits), "[{}]"),
            _Column("amount", result.amounts if result.amounts != result.concentrations else {}, "amount({})"),
            _Column("value", others),
            settled,
        ]
        by_events = result.set_by_events or {}
        tables = [
            ("State", "variable" if others else "species", result.values, state),
            ("Observables", "observable", result.observables, [_Column("value", result.observables), settled]),
            ("Set by events", "set by events", by_events, [_Column("value", by_events)]),
            ("Fluxes", "reaction", result.fluxes, [_Column("flux", result.fluxes)]),
        ]
    if cycle := _cycle(result):
        ranges = [_Column(key, {id_: entry[key] for id_, entry in cycle.items()}) for key in ("min", "mean", "max")]
        tables.insert(0, ("One period of the final cycle", "cycle", cycle, ranges))
    for title, kind, ids, columns in tables:
        if ids:
            yield _listing(title, kind, list(ids), columns, labels)


def _cycle(result: Answer) -> Mapping[str, Mapping[str, float]]:
    cycle, selected = result.cycle or {}, result.selected or {}
    wanted = {text.removeprefix("amount(").removesuffix(")").strip("[]") for text in selected} & cycle.keys()
    return {id_: entry for id_, entry in cycle.items() if id_ in wanted or not wanted}


def _concentrations(result: Answer, digits: int) -> dict[str, Cell]:
    logarithms = result.log_concentrations or {}
    return {
        id_: numeral(value, logarithms[id_], digits) if beyond_floats(logarithms.get(id_, 0.0)) else value
        for id_, value in result.concentrations.items()
    }


def _listing(title: str, kind: str, ids: list[str], columns: list[_Column], labels: Labels) -> Listing:
    """A unit that a whole column shares goes into its heading, and other units stand beside their numbers."""
    shown: list[tuple[str, Mapping[str, Cell]]] = []
    for place, (heading, cells, form) in enumerate(columns):
        units = {id_: labels.unit(form.format(id_)) if form else "" for id_ in ids if id_ in cells}
        if len(set(units.values())) == 1:
            shown.append((with_unit(heading, next(iter(units.values()))), cells))
        elif units:
            shown.append((heading, cells))
            # Neighbours that hold the same quantity need its unit once.
            if not any(later.form == form and later.cells for later in columns[place + 1 :]):
                shown.append(("unit", units))
    names = {id_: name for id_ in ids if (name := labels.name(id_)) != id_}
    shown.append(("name", names))
    rows: list[list[Cell]] = [[id_, *(cells.get(id_) for _, cells in shown)] for id_ in ids]
    return Listing(title, [kind, *(heading for heading, _ in shown)], rows)


def settling(result: Answer) -> str | None:
    """A sentence on how long the model took."""
    if not result.settling_time:
        return None
    time = f"{result.settling_time:.3g} {result.units.get('time', '')}".rstrip()
    return f"Settling time: about {time}, to within 1%."
