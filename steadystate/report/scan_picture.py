"""The bifurcation diagram: stable branches solid, unstable ones dashed, and a mark at each bifurcation."""

from collections.abc import Callable
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from steadystate.analysis.scans.diagram import WORDS, Diagram
from steadystate.arrays import Vector
from steadystate.report.chart import COLOURS, Chart, Series, Style, spacing_for
from steadystate.report.conditions import conditions_line
from steadystate.report.figures import as_bytes, figure_of
from steadystate.report.page import Markup, page, plain_table, table, tag
from steadystate.report.panels import most_telling, svg_of

_LINES: dict[str, tuple[str, Style]] = {
    "stable": (COLOURS[0], "solid"),
    "unstable": (COLOURS[3], "dashed"),
    "marginal": (COLOURS[1], "dotted"),
    "unknown": ("#5d6875", "solid"),
}
_MARKS: dict[str, tuple[str, Style]] = {
    "fold": (COLOURS[9], "circle"),
    "branch_point": (COLOURS[2], "square"),
    "hopf": (COLOURS[4], "triangle"),
}
_PANELS, _MOST_PANELS = 4, 12
TABLES = ("values", "fluxes", "observables")
"""Those of a branch that hold a column for each id."""


def scan_svg(diagram: Diagram) -> Markup:
    return svg_of(scan_charts(diagram))


def scan_summary(diagram: Diagram) -> Markup:
    points = plain_table(*_bifurcation_rows(diagram), 20) if diagram.bifurcations else None
    return tag("div", tag("p", diagram.message), scan_svg(diagram), points)


def scan_page(diagram: Diagram) -> str:
    points = [tag("h2", "Bifurcations"), table(*_bifurcation_rows(diagram))] if diagram.bifurcations else []
    title = f"{diagram.labels.title}: steady states along {diagram.parameter}"
    return page(title, conditions_line(diagram.conditions), tag("p", diagram.message), scan_svg(diagram), *points)


def scan_figure(diagram: Diagram, kind: str) -> bytes:
    """`kind` is png or pdf."""
    return as_bytes(figure_of(scan_charts(diagram), diagram.labels.title), kind)


def scan_charts(diagram: Diagram) -> list[Chart]:
    charts = [_chart(diagram, id_) for id_ in _drawn(diagram)]
    charts = charts or [Chart(diagram.labels.axis(diagram.parameter), "no branch was found")]
    for chart in charts:
        chart.x_spacing, chart.x_range = "log" if diagram.log else "linear", diagram.range
    return charts


def _drawn(diagram: Diagram) -> list[str]:
    return (diagram.selected[:_MOST_PANELS] or _most_telling(diagram)) if diagram.branches else []


def _column(branch: dict[str, Any], id_: str) -> Vector:
    return np.array(next(branch[table][id_] for table in TABLES if id_ in branch[table]))


def _most_telling(diagram: Diagram) -> list[str]:
    """The variables and observables that change most, or else the fluxes that do, or else the first variables."""
    values, fluxes, observables = (
        {id_: np.concatenate([branch[table][id_] for branch in diagram.branches]) for id_ in diagram.branches[0][table]}
        for table in TABLES
    )
    return most_telling(values | observables, _PANELS) or most_telling(fluxes, _PANELS) or list(values)[:_PANELS]


def _chart(diagram: Diagram, id_: str) -> Chart:
    chart = Chart(diagram.labels.axis(diagram.parameter), diagram.labels.axis(id_))
    for number, branch in enumerate(diagram.branches):
        x, y, first = np.array(branch["parameter"]), _column(branch, id_), 0
        marked = {point["index"] for point in diagram.bifurcations if point["branch"] == number}
        for stability, steps in groupby(_stability_of_steps(branch["stability"], marked)):
            last = first + len(list(steps))
            # Rounding makes a speck beside each singular point marginal, which is not worth a place in the key.
            is_speck = stability == "marginal" and np.ptp(x[first : last + 1]) < 1e-6 * np.abs(x).max()
            name = "" if is_speck else "stability unknown" if stability == "unknown" else stability
            chart.series.append(Series(x[first : last + 1], y[first : last + 1], *_LINES[stability], name))
            first = last
    everywhere = np.concatenate([series.y for series in chart.series])
    chart.y_spacing = spacing_for(everywhere) if diagram.log else "linear"
    if any("unbounded" in branch["ends"] for branch in diagram.branches):
        chart.y_spacing, chart.y_range = "linear", _bulk(chart.series, np.log if diagram.log else np.asarray)
    for kind, (colour, shape) in _MARKS.items():
        if points := [point for point in diagram.bifurcations if point["kind"] == kind]:
            x = np.array([point["parameter"] for point in points])
            y = np.array([_column(diagram.branches[point["branch"]], id_)[point["index"]] for point in points])
            chart.series.append(Series(x, y, colour, shape, WORDS[kind]))
    return chart


def _stability_of_steps(stabilities: list[str], marked: set[int]) -> list[str]:
    """A bifurcation's own stability is a matter of rounding, so a step from one has that of its other end."""
    return [
        after if place in marked or before == "marginal" else before
        for place, (before, after) in enumerate(pairwise(stabilities))
    ]


def _bulk(lines: list[Series], spaced: Callable[[Vector], Vector]) -> tuple[float, float] | None:
    """Limits that leave out a branch's last rush to infinity, where the parameter hardly moves."""
    steps = np.concatenate([np.abs(np.diff(spaced(line.x))) for line in lines])
    values = np.concatenate([line.y[1:] for line in lines])[steps > 0.2 * steps.max()]
    margin = 0.05 * np.ptp(values) if len(values) else 0.0
    return (values.min() - margin, values.max() + margin) if margin > 0 else None


def _bifurcation_rows(diagram: Diagram) -> tuple[list[str], list[list[object]]]:
    ids = _drawn(diagram)
    rows: list[list[object]] = [
        [WORDS[point["kind"]], f"{point['parameter']:.8g}"]
        + [float(_column(diagram.branches[point["branch"]], id_)[point["index"]]) for id_ in ids]
        for point in diagram.bifurcations
    ]
    return ["Kind", diagram.parameter, *ids], rows
