"""A sweep's picture: curves over one parameter, maps over two, and for a table the changes against its first row."""

from collections.abc import Iterator

import numpy as np

from steadystate.analysis.sweeps.outcome import FATES, Outcome
from steadystate.arrays import Vector
from steadystate.report.chart import COLOURS, GREY, Chart, Series, Spacing, spacing_for
from steadystate.report.heat_map import Cells, heaviest
from steadystate.report.panels import Panel, most_telling
from steadystate.report.plane import REGIONS, Plane, even_spacing

_PANELS, _MOST_PANELS = 4, 12
_MOST_MARKED, _MOST_POINTS = 30, 2_000
_MOST_CASES, _MOST_COLUMNS = 60, 16
_FULL_COLOUR = 4  # A change by this factor.
_NEGLIGIBLE = 1e-9  # Of a column's largest value. Below the check's tolerance, a value cannot be told from zero.


def can_be_drawn(axes: int, cases: bool) -> bool:
    return axes + cases <= 2


def sweep_panels(outcome: Outcome) -> list[Panel]:
    """None if more than two things change."""
    design = outcome.design
    if not can_be_drawn(len(design.axes), design.table is not None):
        return []
    if not design.axes:
        return [_changes(outcome)]
    return list(_curves(outcome) if len(design.axes) == 1 else _planes(outcome))


def _drawn(outcome: Outcome, count: int) -> list[str]:
    titles = list(outcome.values)
    return titles[:_MOST_PANELS] if outcome.chosen else most_telling(outcome.values, count) or titles[:count]


def _axis_labels(outcome: Outcome) -> list[str]:
    return [outcome.labels.axis(title) for title in list(outcome.swept)[-len(outcome.design.axes) :]]


def _case_names(outcome: Outcome) -> list[str]:
    table, labels = outcome.design.table, outcome.labels
    if table is None or table.named:
        return [case.name for case in outcome.design.cases]
    changes = (
        [*(f"no {labels.name(id_)}" for id_ in case.knock_out), *(f"{id_} = {v:g}" for id_, v in case.set.items())]
        for case in table.cases
    )
    return [", ".join(change) or "unchanged" for change in changes]


def _curves(outcome: Outcome) -> Iterator[Chart]:
    (given,) = outcome.design.axes.values()
    order = given.argsort(kind="stable")[:: -(-len(given) // _MOST_POINTS)]
    x, names = given[order], _case_names(outcome)
    spacing: Spacing = even_spacing(x) or spacing_for(x)
    regions = outcome.regions.reshape(len(names), -1)[:, order]
    for title in _drawn(outcome, _PANELS):
        lines = outcome.values[title].reshape(len(names), -1)[:, order]
        chart = Chart(_axis_labels(outcome)[0], outcome.labels.axis(title), x_spacing=spacing)
        chart.y_spacing = spacing_for(lines.ravel()) if spacing == "log" else "linear"
        chart.series = [Series(x, y, GREY, label="others") for y in lines[len(COLOURS) :]]
        for y, name, colour in zip(lines, names, COLOURS, strict=False):
            known = np.pad(np.isfinite(y), 1)
            marked = known[1:-1] & (~(known[:-2] | known[2:]) | (len(x) <= _MOST_MARKED))
            chart.series += [Series(x, y, colour, label=name), Series(x[marked], y[marked], colour, "circle")]
        chart.series += _gaps(x, lines, regions)
        yield chart


def _gaps(x: Vector, lines: Vector, regions: Vector) -> Iterator[Series]:
    """Marks along the foot of a chart that say why a curve is missing there."""
    known = lines[np.isfinite(lines)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    foot = low / (high / low) ** 0.06 if low > 0 and spacing_for(known) == "log" else low - 0.06 * (high - low)
    for region, colour in REGIONS.items():
        if not region.startswith(("settles", "steady")) and (where := (regions == region).any(axis=0)).any():
            yield Series(x[where], np.full(where.sum(), foot), colour, "square", f"{region}: no value")


def _planes(outcome: Outcome) -> Iterator[Plane]:
    x, y = outcome.design.axes.values()
    cells = np.ix_(x.argsort(kind="stable"), y.argsort(kind="stable"))
    regions = outcome.regions.reshape(len(x), len(y))[cells].T
    x_label, y_label = _axis_labels(outcome)
    mixed = len(np.unique(regions)) > 1 or not np.isfinite([*outcome.values.values()]).any()
    if mixed:
        yield Plane("behaviour", x_label, y_label, np.sort(x), np.sort(y), regions)
    for title in _drawn(outcome, _PANELS - mixed):
        values = outcome.values[title].reshape(len(x), len(y))[cells].T
        yield Plane(outcome.labels.axis(title), x_label, y_label, np.sort(x), np.sort(y), regions, values)


def _changes(outcome: Outcome) -> Cells:
    """Each value as a multiple of the first row's. Of many, the rows and columns that change most."""
    names, titles, regions, valued = _case_names(outcome), list(outcome.values), outcome.regions, outcome.valued
    values = np.array([*outcome.values.values()]).reshape(len(titles), len(names)).T
    settling = np.flatnonzero(np.isfinite(values).any(axis=1))
    first = int(settling[0]) if len(settling) else 0
    values = np.where(np.abs(values) <= _NEGLIGIBLE * np.abs(np.nan_to_num(values)).max(axis=0), 0.0, values)
    with np.errstate(all="ignore"):
        ratios = np.where(values == values[first], 1.0, values / values[first])
        shares = np.where(ratios < 0, -1.0, np.log(np.abs(ratios)) / np.log(_FULL_COLOUR)).clip(-1, 1)
    weights = np.abs(np.nan_to_num(shares))
    columns = heaviest(weights.sum(axis=0), 2 * _MOST_COLUMNS if outcome.chosen else _MOST_COLUMNS)
    by_row = weights[:, columns].sum(axis=1) + np.isnan(values).all(axis=1)
    by_row[first] = np.inf
    rows = heaviest(by_row, _MOST_CASES)
    caption = f"Each value as a multiple of that in “{names[first]}”."
    counts = ((len(rows), len(names), "rows"), (len(columns), len(titles), "columns"))
    if cut := [f"{shown} of {count:,} {what}" for shown, count, what in counts if shown < count]:
        caption += f" These are the {' and '.join(cut)} that change most."
    return Cells(
        [names[i] for i in rows],
        outcome.labels.legend([titles[j] for j in columns]),
        shares[np.ix_(rows, columns)],
        [[_multiple(ratios[i, j]) for j in columns] for i in rows],
        [[f"{values[i, j]:.4g}" if np.isfinite(values[i, j]) else regions[i] for j in columns] for i in rows],
        (f"≥ ×{_FULL_COLOUR}", "the same", f"≤ ×{1 / _FULL_COLOUR:g}"),
        caption,
        {place: FATES[regions[i]][0] for place, i in enumerate(rows) if not valued[i]},
    )


def _multiple(ratio: float) -> str:
    if not np.isfinite(ratio):
        return "from 0" if np.isinf(ratio) else ""
    text = f"{ratio + 0.0:.3g}" if 0.1 <= abs(ratio) < 1e3 or not ratio else f"{ratio:.{1 + (0.01 <= abs(ratio) < 1)}g}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")
