"""A fit as a self-contained page of data against fit, and as a short summary for a notebook."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from steadystate.arrays import Vector
from steadystate.fitting.estimate import Estimate
from steadystate.fitting.study import Observation
from steadystate.model.labels import Labels
from steadystate.report.chart import COLOURS, GREY, Chart, Series, Spacing, spacing_for, svg
from steadystate.report.page import Markup, filter_box, joined, page, plain_table, table, tag

_STYLE = """
.verdict { font-size: 18px; margin-top: 10px; } .verdict > * { margin-right: 22px; }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(420px, 100%), 1fr)); gap: 8px 32px; }
"""
_MOST_CHARTS, _ROWS_IN_NOTEBOOK = 24, 20
_HEADINGS = ("parameter", "value", "standard error", "remark")


class _Point(NamedTuple):
    observation: Observation
    fitted: float
    sd: float | None


def fit_page(found: Estimate) -> str:
    body = [tag("p", *_verdict(found), class_="verdict"), tag("p", found.message)]
    if found.parameters:
        pairs = zip(found.study.observations, found.measurements, strict=True)
        points = [_Point(entry, row["fitted"], row["sd"]) for entry, row in pairs]
        body += [tag("h2", "Parameters"), table(_HEADINGS, _parameter_rows(found))]
        body += [*_responses(points, Labels.of(found.study.model)), tag("h2", "Overview")]
        body += [_grid([_agreement(points), *([_waterfall(found)] if found.starts > found.starts_at_best else [])])]
        body += _measurements(found.measurements)
        if any(entry.transformation != "lin" for entry in found.study.observations):
            body.append(tag("p", "A standard deviation is that of the logarithm, where that is fitted.", class_="note"))
    return page(f"Fit of {found.study.source}", *body, style=_STYLE)


def fit_summary(found: Estimate) -> str:
    rows = plain_table(_HEADINGS, _parameter_rows(found), _ROWS_IN_NOTEBOOK)
    return joined([tag("p", *(joined([part, " "]) for part in _verdict(found))), tag("p", found.message), rows])


def _verdict(found: Estimate) -> list[Markup]:
    colour = "steady" if found.status == "fitted" else "not_found"
    return [tag("b", found.status, class_=colour), tag("span", f"objective {found.objective:.7g}")]


def _parameter_rows(found: Estimate) -> list[list[object]]:
    return [
        [id_, value, "∞" if (error := found.standard_errors[id_]) == math.inf else error, found.remark_on(id_)]
        for id_, value in found.parameters.items()
    ]


def _grid(charts: Sequence[Chart]) -> Markup:
    return tag("div", *(tag("div", svg([chart])) for chart in charts), class_="charts")


def _by_name(points: Sequence[_Point]) -> dict[str, list[_Point]]:
    groups = defaultdict(list)
    for point in points:
        groups[point.observation.name].append(point)
    return groups


def _responses(points: Sequence[_Point], labels: Labels) -> Iterator[Markup]:
    charts = [chart for name, group in _by_name(points).items() if (chart := _response(name, group)) is not None]
    for chart in charts:
        chart.x_label, chart.y_label = labels.axis(chart.x_label), labels.axis(chart.y_label)
    if charts:
        note = (
            "Points are the data, with bars of one standard deviation where it is known. Lines join the fitted values."
        )
        if len(charts) > _MOST_CHARTS:
            note += f" These are the first {_MOST_CHARTS} of {len(charts)} charts."
        yield from (tag("h2", "Data against fit"), tag("p", note, class_="note"), _grid(charts[:_MOST_CHARTS]))


def _response(name: str, points: Sequence[_Point]) -> Chart | None:
    """Against the condition that takes most values, with a colour for each setting of the others."""
    settings = [point.observation.experiment.settings for point in points]
    levels = {id_: {row.get(id_) for row in settings} for id_ in dict.fromkeys(id_ for row in settings for id_ in row)}
    varied = [id_ for id_, values in levels.items() if len(values) > 1]
    dose = max((id_ for id_ in varied if None not in levels[id_]), key=lambda id_: len(levels[id_]), default=None)
    if dose is None:
        return None
    curves = defaultdict(list)
    for point, row in sorted(zip(points, settings, strict=True), key=lambda pair: pair[1][dose]):
        parts = [f"{id_} = {row[id_]:g}" for id_ in varied if id_ != dose and id_ in row]
        after = point.observation.experiment.after
        curves[", ".join(parts + ([f"after {after.label}"] if after else []))].append((row[dose], point))
    if len(curves) > len(COLOURS):
        return None
    chart = Chart(dose, name, x_spacing=_dose_spacing(np.array(sorted({row[dose] for row in settings}))))
    chart.y_spacing = spacing_for(np.array([[point.observation.measured, point.fitted] for point in points]).ravel())
    for colour, (label, curve) in zip(COLOURS, curves.items(), strict=False):
        x, measured, fitted = np.array([[at, point.observation.measured, point.fitted] for at, point in curve]).T
        bars = np.array([[*_bar(point), math.nan] for _, point in curve]).ravel()
        chart.series += [
            Series(np.repeat(x, 3), bars, colour),
            Series(x, fitted, colour, "solid" if x[0] < x[-1] else "triangle"),
        ]
        chart.series.append(Series(x, measured, colour, "circle", label or "as in the model" * (len(curves) > 1)))
    return chart


def _dose_spacing(doses: Vector) -> Spacing:
    """A dilution series, often with a control at zero, crowds a linear axis at its low end."""
    if len(doses) < 4 or doses[0] < 0 or np.median(doses) > doses[-1] / 6:
        return "linear"
    return "log" if doses[0] > 0 else "signed log"


def _bar(point: _Point) -> tuple[float, float]:
    measured, scale = point.observation.measured, point.observation.transformation
    if point.sd is None:
        return math.nan, math.nan
    if scale == "lin":
        return measured - point.sd, measured + point.sd
    factor = math.exp(min(point.sd * (1 if scale == "log" else math.log(10)), 50))
    return measured / factor, measured * factor


def _agreement(points: Sequence[_Point]) -> Chart:
    values = np.array([[point.observation.measured, point.fitted] for point in points])
    ends, spacing = np.array([values.min(), values.max()]), spacing_for(values.ravel())
    chart = Chart("measured", "fitted", [Series(ends, ends, GREY)], spacing, spacing)
    for k, (name, group) in enumerate(_by_name(points).items()):
        x, y = np.array([[point.observation.measured, point.fitted] for point in group]).T
        shape, colour = divmod(k, len(COLOURS))
        style: Any = ("circle", "square", "triangle")[shape % 3]
        chart.series.append(Series(x, y, COLOURS[colour], style, name * (k < _MOST_CHARTS)))
    return chart


def _waterfall(found: Estimate) -> Chart:
    excess = np.sort(found.objectives) - found.objective
    ranks, count = np.arange(1.0, len(excess) + 1), found.starts_at_best
    excess[:count] = 0.0
    series = [
        Series(ranks[:count], excess[:count], COLOURS[2], "circle", "reached the best value"),
        Series(ranks[count:], excess[count:], COLOURS[1], "circle", "ended above it"),
    ]
    return Chart("starts, best first", "objective above the best", series, y_spacing="signed log")


def _measurements(rows: Sequence[dict[str, Any]]) -> list[Markup]:
    cells = [
        [row["id"], row["experiment"], ", ".join(f"{id_} = {value:g}" for id_, value in row["conditions"].items())]
        + [row[key] for key in ("measured", "fitted", "sd")]
        for row in rows
    ]
    headings = ("measured id", "experiment", "conditions", "measured", "fitted", "standard deviation")
    return [tag("h2", "Measurements"), filter_box("#points tbody tr", "Filter"), table(headings, cells, "points")]
