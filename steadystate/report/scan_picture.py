"""The bifurcation diagram: stable branches solid, unstable ones dashed, and a mark at each bifurcation."""

import io
from collections.abc import Callable
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from steadystate.analysis.scans.diagram import WORDS, Diagram
from steadystate.arrays import Vector
from steadystate.errors import optional_module
from steadystate.report.chart import COLOURS, DASHES, Chart, Series, Style, spacing_for, svg
from steadystate.report.page import Markup, page, plain_table, table, tag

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
_MATPLOTLIB_STYLES = {"circle": "o", "square": "s", "triangle": "^", "solid": "-", "dashed": "--", "dotted": ":"}
_PANELS, _MOST_PANELS = 4, 12


def scan_svg(diagram: Diagram) -> Markup:
    charts = _charts(diagram)
    return svg(charts, *((640, 400) if len(charts) == 1 else (460, 300)), across=_across(charts))


def scan_summary(diagram: Diagram) -> Markup:
    points = plain_table(*_bifurcation_rows(diagram), 20) if diagram.bifurcations else None
    return tag("div", tag("p", diagram.message), scan_svg(diagram), points)


def scan_page(diagram: Diagram) -> str:
    points = [tag("h2", "Bifurcations"), table(*_bifurcation_rows(diagram))] if diagram.bifurcations else []
    return page(f"Steady states along {diagram.parameter}", tag("p", diagram.message), scan_svg(diagram), *points)


def scan_figure(diagram: Diagram, kind: str) -> bytes:
    """The same charts through matplotlib. `kind` is png or pdf."""
    matplotlib = optional_module("matplotlib", "plot", f"A .{kind} picture")
    from matplotlib.figure import Figure

    charts, content = _charts(diagram), io.BytesIO()
    across = _across(charts)
    down = -(-len(charts) // across)
    figure = Figure((6.4, 4.4) if len(charts) == 1 else (4.6 * across, 3 * down + 0.4), dpi=130, layout="constrained")
    key = {}
    for place, chart in enumerate(charts, 1):
        axes = figure.add_subplot(down, across, place)
        for x, y, colour, style, name in chart.series:
            key[name] = axes.plot(x, y, _MATPLOTLIB_STYLES[style], color=colour, zorder=2 if style in DASHES else 3)[0]
        axes.set(xscale=chart.x_spacing, yscale=chart.y_spacing, xlim=chart.x_range, ylim=chart.y_range)
        axes.set_xlabel(chart.x_label, parse_math=False)  # A dollar sign in an id is not TeX.
        axes.set_ylabel(chart.y_label, parse_math=False)
        axes.grid(color="#eceff2")
    key.pop("", None)
    if key:
        figure.legend(list(key.values()), list(key), loc="outside lower center", ncols=len(key), frameon=False)
    with matplotlib.rc_context({"axes.formatter.use_mathtext": True}):
        figure.savefig(content, format=kind)
    return content.getvalue()


def _across(charts: list[Chart]) -> int:
    return 1 if len(charts) == 1 else 2 if len(charts) in (2, 4) else 3


def _charts(diagram: Diagram) -> list[Chart]:
    charts = [_chart(diagram, id_) for id_ in diagram.selected[:_MOST_PANELS] or _most_telling(diagram)]
    charts = charts or [Chart(diagram.parameter, "no branch was found")]
    for chart in charts:
        chart.x_spacing, chart.x_range = "log" if diagram.log else "linear", diagram.range
    return charts


def _column(branch: dict[str, Any], id_: str) -> Vector:
    return np.array(branch["values"].get(id_) or branch["fluxes"][id_])


def _most_telling(diagram: Diagram) -> list[str]:
    """The variables that change most. If none does, the fluxes that do, and failing those the first variables."""
    if not diagram.branches:
        return []
    values, fluxes = (list(diagram.branches[0][kind]) for kind in ("values", "fluxes"))
    return _changing_most(diagram, values) or _changing_most(diagram, fluxes) or values[:_PANELS]


def _changing_most(diagram: Diagram, ids: list[str]) -> list[str]:
    ranks = {}
    for id_ in ids:
        values = np.concatenate([_column(branch, id_) for branch in diagram.branches])
        size = np.abs(values).max()
        if 1e-300 < size < 1e300 and np.ptp(values) > 1e-3 * size:
            # A trace that changes a millionfold says less than a main species that halves.
            ranks[id_] = (round(np.std(values / size) * 10), size)
    chosen = sorted(ranks, key=ranks.__getitem__, reverse=True)[:_PANELS]
    return [id_ for id_ in ranks if id_ in chosen]


def _chart(diagram: Diagram, id_: str) -> Chart:
    chart = Chart(diagram.parameter, id_)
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
    ids = [chart.y_label for chart in _charts(diagram)]
    rows: list[list[object]] = [
        [WORDS[point["kind"]], f"{point['parameter']:.8g}"]
        + [float(_column(diagram.branches[point["branch"]], id_)[point["index"]]) for id_ in ids]
        for point in diagram.bifurcations
    ]
    return ["Kind", diagram.parameter, *ids], rows
