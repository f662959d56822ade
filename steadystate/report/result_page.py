"""One result as a self-contained page, and as a short summary for a notebook."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from steadystate.analysis.choice import Choice
from steadystate.analysis.questions import answer
from steadystate.io.result_formats import beyond_floats, numeral, remark_on, telling_variables, worth_listing
from steadystate.model.answer import Answer
from steadystate.report.chart import svg
from steadystate.report.heat_map import heat_map
from steadystate.report.page import Markup, filter_box, joined, page, plain_table, table, tag
from steadystate.report.result_charts import convergence_chart, course_chart, eigenvalue_chart
from steadystate.solvers.budget import Budget
from steadystate.solvers.options import Options

if TYPE_CHECKING:
    from steadystate.io.loading import Model

_STYLE = """
.verdict { font-size: 18px; margin-top: 10px; } .verdict > * { margin-right: 22px; }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(420px, 100%), 1fr)); gap: 0 32px; }
.pair > * { min-width: 0; } .pair .scroll { max-height: 380px; }
"""
_SECONDS_FOR_CONTROL = 20
_ROWS_IN_NOTEBOOK, _ROWS_WITHOUT_FILTER, _COLUMNS_OF_STATES = 12, 15, 8
_MAPS = (
    ("flux_control", "Flux control", "fluxes", "reactions"),
    ("concentration_control", "Concentration control", "species", "reactions"),
    ("sensitivities", "Sensitivities", "species and fluxes", "parameters"),
)


def result_page(result: Answer, model: "Model") -> str:
    """The control coefficients are worked out here if the result has none."""
    body = [
        tag("p", *_verdict(result), class_="verdict"),
        tag("p", result.message),
        tag("p", _run(result), class_="note"),
        _pair(_approach(result), _eigenvalues(result)),
        _pair(
            _listing("State", *_state_rows(result, model.names), "state"),
            _listing("Fluxes", *_flux_rows(result, model.names), "fluxes"),
        ),
    ]
    if worth_listing(result.states):
        body += [tag("h2", "All states found"), table(*_states_rows(result.states or []))]
    return page(model.source, *body, *_control(result, model), style=_STYLE)


def result_summary(result: Answer) -> str:
    """It brings no style sheet or script into the notebook."""
    names = getattr(result.model, "names", {})
    tables = [_state_rows(result, names), _flux_rows(result, names)]
    tables += [_states_rows(result.states or [])] * worth_listing(result.states)
    parts = [plain_table(headings, rows, _ROWS_IN_NOTEBOOK) for headings, rows in tables if rows]
    verdict = tag("p", *(joined([part, "\u2003"]) for part in _verdict(result)))
    beside = tag("div", *parts, style="display: flex; flex-wrap: wrap; gap: 8px 32px; align-items: flex-start")
    maps = (_map(result, *kind, "h4") for kind in _MAPS if getattr(result, kind[0]))
    return tag("div", verdict, tag("p", result.message), beside, next(maps, None))


def _verdict(result: Answer) -> Iterator[Markup]:
    yield tag("b", "Steady state" if result.status == "steady" else "No steady state found", class_=result.status)
    for key in ("behaviour", "stability"):
        yield tag("span", f"{key}: ", tag("b", getattr(result, key)))


def _run(result: Answer) -> str:
    imbalance = "" if result.imbalance is None else f"Imbalance {result.imbalance:.2g}. "
    seconds = sum(result.seconds.values())
    return f"{imbalance}Method {result.method}, iterations {result.iterations:,}, seed {result.seed}, {seconds:.2f} s."


def _pair(*sections: Markup | None) -> Markup:
    return tag("div", *sections, class_="pair")


def _section(title: str, *content: object) -> Markup:
    return tag("section", tag("h2", title), *content)


def _note(text: str) -> Markup:
    return tag("p", text, class_="note")


def _approach(result: Answer) -> Markup:
    if course := course_chart(result):
        return _section("The course in time", svg([course]))
    if convergence := convergence_chart(result):
        return _section("Convergence", svg([convergence]))
    return _section("Convergence", _note("There is no history to show: the solve ended within a step of its start."))


def _eigenvalues(result: Answer) -> Markup:
    if chart := eigenvalue_chart(result):
        real, imaginary = max(result.eigenvalues or [])
        rightmost = f"{real:.4g}" + (f" ± {abs(imaginary):.4g}i" if imaginary else "")
        count = len(result.eigenvalues or [])
        caption = f"{count} in all, with the conserved directions removed. The rightmost is {rightmost}."
        return _section("Eigenvalues", svg([chart]), _note(caption))
    reason = (
        "There are none without a steady state."
        if result.status != "steady"
        else "None were computed. They are left out for a large model, for one with delays, algebraic rules or fast "
        "reactions, and where rounding would decide them."
    )
    return _section("Eigenvalues", _note(reason))


def _listing(title: str, headings: Sequence[str], rows: Sequence[Sequence[object]], id_: str) -> Markup | None:
    search = filter_box(f"#{id_} tbody tr", f"Filter {len(rows):,} rows") if len(rows) > _ROWS_WITHOUT_FILTER else None
    return _section(title, search, table(headings, rows, id_)) if rows else None


def _state_rows(result: Answer, names: Mapping[str, str]) -> tuple[list[str], list[list[object]]]:
    logarithms = result.log_concentrations or {}
    columns: dict[str, Mapping[str, object]] = {
        "Concentration": {
            id_: numeral(value, logarithms[id_], 4) if beyond_floats(logarithms.get(id_, 0.0)) else value
            for id_, value in result.concentrations.items()
        },
        "Amount": result.amounts if result.amounts != result.concentrations else {},
        "Value": {id_: value for id_, value in result.values.items() if id_ not in result.amounts},
    }
    return _named_rows("Variable" if columns["Value"] else "Species", list(result.values), columns, names)


def _flux_rows(result: Answer, names: Mapping[str, str]) -> tuple[list[str], list[list[object]]]:
    return _named_rows("Reaction", list(result.fluxes), {"Flux": result.fluxes}, names)


def _named_rows(
    kind: str, ids: list[str], columns: dict[str, Mapping[str, object]], names: Mapping[str, str]
) -> tuple[list[str], list[list[object]]]:
    columns = columns | {"Name": {id_: names[id_] for id_ in ids if names.get(id_, id_) not in ("", id_)}}
    columns = {heading: column for heading, column in columns.items() if column}
    return [kind, *columns], [[id_, *(column.get(id_) for column in columns.values())] for id_ in ids]


def _states_rows(states: list[dict[str, Any]]) -> tuple[list[str], list[list[object]]]:
    ids = telling_variables(states)[:_COLUMNS_OF_STATES]
    rows = [
        [number, state["stability"], *(state["values"][id_] for id_ in ids), remark_on(state)]
        for number, state in enumerate(states, 1)
    ]
    return ["State", "Stability", *ids, "Remark"], rows


def _control(result: Answer, model: "Model") -> Iterator[Markup]:
    if result.status != "steady":
        return
    if result.flux_control is None and result.model is not None:
        result = replace(result, message="")
        choice = Choice([], list(result.fluxes))
        answer(result, False, choice, Options(totals="free"), Budget(_SECONDS_FOR_CONTROL))
        said = result.message.strip()
    else:
        said = "The message above says why."
    maps = [_map(result, *kind, "h2") for kind in _MAPS if getattr(result, kind[0])]
    if not maps:
        yield _section("Control", _note(f"There is no heat map. {said}"))
        return
    yield from maps
    yield _note("Each cell is the percentage by which its row changes when its column is raised by 1%.")


def _map(result: Answer, key: str, title: str, rows_are: str, columns_are: str, level: str) -> Markup:
    return joined([tag(level, title), heat_map(getattr(result, key), rows_are, columns_are)])
