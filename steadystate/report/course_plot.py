"""A picture of a time course."""

from collections.abc import Sequence

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.model.labels import Labels, with_unit
from steadystate.model.selection import Selected
from steadystate.report.chart import COLOURS, GREY, Chart, Series
from steadystate.report.figures import as_bytes, figure_of

_MOST_LABELLED = 2 * len(COLOURS)
_AXES = {"total": "amount", "flux": "rate"}


def course_picture(times: Vector, columns: Sequence[Selected], values: Matrix, labels: Labels, kind: str) -> bytes:
    """`kind` is png, svg or pdf."""
    return as_bytes(figure_of(course_charts(times, columns, values, labels), labels.title), kind)


def course_charts(times: Vector, columns: Sequence[Selected], values: Matrix, labels: Labels) -> list[Chart]:
    """One for each kind of quantity. What stays constant is left out, unless everything does.

    Of many columns, those that move most have a label, and the others are grey.
    """
    finite = np.where(np.isfinite(values), values, 0.0)
    ranges = finite.max(axis=0, initial=-np.inf) - finite.min(axis=0, initial=np.inf)
    moves = ranges > 1e-12 * np.abs(finite).max(axis=0, initial=0.0)  # More than rounding.
    drawn = np.flatnonzero(moves) if moves.any() else np.arange(len(columns))
    labelled = np.sort(drawn[np.argsort(-ranges[drawn], kind="stable")[:_MOST_LABELLED]]).tolist()
    # The axis says that they are concentrations or amounts.
    names = labels.legend([columns[k].id for k in labelled])
    groups: dict[str, list[int]] = {}
    for k in drawn.tolist():
        groups.setdefault(_AXES.get(columns[k].kind, columns[k].kind), []).append(k)
    charts = []
    for quantity, members in groups.items():
        unit = labels.common_unit([_explicit(columns[k]) for k in members])
        chart = Chart(with_unit("time", labels.unit("time")), with_unit(quantity, unit))
        chart.series = [Series(times, values[:, k], GREY, label="others") for k in members if k not in labelled]
        for place, k in enumerate(labelled):
            if k in members:
                lap, colour = divmod(place, len(COLOURS))
                chart.series.append(
                    Series(times, values[:, k], COLOURS[colour], "dashed" if lap else "solid", names[place])
                )
        charts.append(chart)
    return charts


def _explicit(column: Selected) -> str:
    return {"amount": f"amount({column.id})", "concentration": f"[{column.id}]"}.get(column.kind, column.id)
