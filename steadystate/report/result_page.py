"""One result as a self-contained page, and as a short summary for a notebook."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from steadystate.analysis.choice import Choice
from steadystate.analysis.questions import answer
from steadystate.io.result_formats import drawn_note, remark_on, telling_variables, worth_listing
from steadystate.io.result_tables import listings, settling
from steadystate.model.answer import Answer
from steadystate.model.labels import Labels
from steadystate.report.chart import svg
from steadystate.report.conditions import conditions_line, warning
from steadystate.report.heat_map import heat_map
from steadystate.report.page import Markup, filter_box, joined, page, plain_table, table, tag
from steadystate.report.result_charts import convergence_chart, course_chart, eigenvalue_chart
from steadystate.solvers.budget import Budget
from steadystate.solvers.options import Options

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
    ("sensitivities", "Sensitivities", "rows", "parameters"),
)


def result_page(result: Answer) -> str:
    """The control coefficients are worked out here if the result has none."""
    labels = Labels.of(result.model)
    body = [
        conditions_line(result.conditions),
        tag("p", *_verdict(result), class_="verdict"),
        *_sentences(result),
        tag("p", _run(result), class_="note"),
        _pair(_approach(result, labels), _eigenvalues(result)),
        _pair(*(_listing(*listing) for listing in _listings(result))),
    ]
    if worth_listing(result.states):
        body += [tag("h2", "All states found"), table(*_states_rows(result.states or []))]
    return page(labels.title, *body, *_control(result), style=_STYLE)


def result_summary(result: Answer) -> str:
    """It brings no style sheet or script into the notebook."""
    tables = [(headings, rows) for _, headings, rows in _listings(result)]
    tables += [_states_rows(result.states or [])] * worth_listing(result.states)
    parts = [plain_table(headings, rows, _ROWS_IN_NOTEBOOK) for headings, rows in tables]
    verdict = tag("p", *(joined([part, "\u2003"]) for part in _verdict(result)))
    beside = tag("div", *parts, style="display: flex; flex-wrap: wrap; gap: 8px 32px; align-items: flex-start")
    maps = (_map(result, *kind, "h4") for kind in _MAPS if getattr(result, kind[0]))
    heading = [tag("h4", Labels.of(result.model).title), conditions_line(result.conditions)]
    return tag("div", *heading, verdict, *_sentences(result), beside, next(maps, None))


def _sentences(result: Answer) -> Iterator[Markup]:
    yield tag("p", " ".join(filter(None, [result.message, settling(result)])))
    yield from map(warning, drawn_note(result.drawn, result.seed))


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


def _approach(result: Answer, labels: Labels) -> Markup:
    if course := course_chart(result, labels):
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


def _listings(result: Answer) -> Iterator[tuple[str, list[str], list[list[Any]]]]:
    for title, headings, rows in listings(result, digits=4):
        end = None if any(row[-1] for row in rows) else -1
        yield title, [heading[0].upper() + heading[1:] for heading in headings[:end]], [row[:end] for row in rows]


def _listing(title: str, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> Markup:
    id_ = title.lower().replace(" ", "-")
    search = filter_box(f"#{id_} tbody tr", f"Filter {len(rows):,} rows") if len(rows) > _ROWS_WITHOUT_FILTER else None
    return _section(title, search, table(headings, rows, id_))


def _states_rows(states: list[dict[str, Any]]) -> tuple[list[str], list[list[object]]]:
    ids = telling_variables(states)[:_COLUMNS_OF_STATES]
    rows = [
        [number, state["stability"], *(state["values"][id_] for id_ in ids), remark_on(state)]
        for number, state in enumerate(states, 1)
    ]
    return ["State", "Stability", *ids, "Remark"], rows


def _control(result: Answer) -> Iterator[Markup]:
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
