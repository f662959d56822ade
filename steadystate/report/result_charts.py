"""The charts of one result: the way to the state, and the eigenvalues there."""

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.model.answer import Answer
from steadystate.model.labels import Labels, with_unit
from steadystate.model.network import Network
from steadystate.report.chart import COLOURS, GREY, Chart, Series
from steadystate.report.panels import Bars

_MOST_LINES, _MOST_POINTS = 120, 1500
_MOST_BARS = 20
_CYCLES_SHOWN = 8
_DECADES_SHOWN = 12


def course_chart(result: Answer, labels: Labels) -> Chart | None:
    """The variables that move most have a colour, and the others are grey."""
    course, times = result.history.get("course"), np.asarray(result.history.get("time", ()), float)
    if not course or len(times) < 3:
        return None
    ids, values = list(course), np.nan_to_num(np.array(list(course.values()), float), posinf=0.0, neginf=0.0)
    if result.behaviour == "unbounded":
        # The solver follows a runaway for some thirty decades, of which the first few tell all.
        sizes = np.abs(values)
        vast = sizes.max(axis=0) > 1e4 * (sizes[:, 0].max() or 1.0)
        end = max(int(vast.argmax()) + 1, 3) if vast.any() else len(times)
        times, values = times[:end], values[:, :end]
    shown, is_logarithmic = _times_shown(result, times, values)
    times, values = times[shown], values[:, shown]
    peaks = np.abs(values).max(axis=1, initial=0.0)
    order = np.argsort(-np.ptp(values, axis=1), kind="stable")[:_MOST_LINES]
    axes = with_unit("time", labels.unit("time")), with_unit(_quantity(result, ids), labels.common_unit(ids))
    chart = Chart(*axes, x_spacing="log" if is_logarithmic else "linear", x_range=(times[0], times[-1]))
    top, typical = peaks.max(), np.quantile(peaks[peaks > 0], 0.25) if peaks.any() else 0.0
    if (top > 100 * typical or result.behaviour == "unbounded") and top > 0 and values.min() > -1e-6 * top:
        lowest = max(values[values > 0].min(), typical * 1e-3, top * 1e-40)
        chart.y_spacing, chart.y_range = "log", (lowest / 2, 2 * top)
    chart.series = [Series(times, values[row], GREY, label="others") for row in order[len(COLOURS) :]]
    rows = np.sort(order[: len(COLOURS)])
    coloured = zip(rows, COLOURS, labels.legend([ids[row] for row in rows]), strict=False)
    chart.series += [Series(times, values[row], colour, label=name) for row, colour, name in coloured]
    return chart


def state_bars(result: Answer, labels: Labels) -> Bars:
    """What was selected, or else the largest variables and observables. Over a cycle, their means and ranges."""
    values, cycle = result.selected or result.values | result.observables, result.cycle or {}
    ids = list(values)
    heights = np.array([cycle[id_]["mean"] if id_ in cycle else values[id_] for id_ in ids], float)
    shown = np.sort(np.argsort(-np.abs(np.nan_to_num(heights)), kind="stable")[:_MOST_BARS])
    ids = [ids[place] for place in shown]
    when = "mean over a cycle" if cycle else "steady state" if result.status == "steady" else "last point, not steady"
    axis = f"{with_unit(_quantity(result, ids), labels.common_unit(ids))}, {when}"
    if len(ids) < len(values):
        axis += f": largest {len(ids)} of {len(values):,}"
    ranges = [(cycle[id_]["min"], cycle[id_]["max"]) if id_ in cycle else None for id_ in ids]
    return Bars(axis, labels.legend(ids), heights[shown], ranges)


def _quantity(result: Answer, ids: list[str]) -> str:
    """What all these ids mean, if they mean the same."""
    if not all(id_ in result.amounts for id_ in ids):
        return "value"
    model = result.model
    as_amounts = {not isinstance(model, Network | None) and model.declared.quantities[id_].means_amount for id_ in ids}
    return "value" if len(as_amounts) != 1 else "amount" if as_amounts.pop() else "concentration"


def _times_shown(result: Answer, times: Vector, values: Matrix) -> tuple[np.ndarray, bool]:
    """The places of the times in which something happens, and whether they need a logarithmic axis."""
    if result.behaviour == "oscillates":
        first, end = 0, int(np.searchsorted(times, _CYCLES_SHOWN * (result.period or np.inf))) + 1
    else:
        span = 1e-3 * np.ptp(values, axis=1, keepdims=True)
        begun, unfinished = ((np.abs(values - values[:, [end]]) > span).any(axis=0) for end in (0, -1))
        last = times[len(times) - 1 - unfinished[::-1].argmax()]
        first = max(begun.argmax() - 1, np.searchsorted(times, last / 10**_DECADES_SHOWN, side="right"))
        end = int(np.searchsorted(times, 3 * last)) + 1
    end = min(max(end, 3), len(times))
    first = min(first, end - 2)
    return np.arange(first, end, -(-(end - first) // _MOST_POINTS)), result.behaviour != "oscillates" and times[
        first
    ] > 0


def convergence_chart(result: Answer) -> Chart | None:
    objective = np.asarray(result.history.get("objective", ()), float)
    if np.count_nonzero(np.isfinite(objective) & (objective > 0)) < 2:
        return None
    steps = np.unique(np.linspace(0, len(objective) - 1, _MOST_POINTS).astype(int))
    return Chart("iteration", "objective", [Series(steps.astype(float), objective[steps])], y_spacing="log")


def eigenvalue_chart(result: Answer) -> Chart | None:
    """With the imaginary axis always in view."""
    if not result.eigenvalues:
        return None
    real, imaginary = np.array(result.eigenvalues).T
    chart = Chart("real part", "imaginary part", [Series(np.zeros(1), np.zeros(1), GREY)])
    kinds = ((real < 0, COLOURS[0], "decays"), (real == 0, COLOURS[9], "neutral"), (real > 0, COLOURS[3], "grows"))
    chart.series += [
        Series(real[kind], imaginary[kind], colour, "circle", name) for kind, colour, name in kinds if kind.any()
    ]
    for axis, parts in (("x_spacing", real), ("y_spacing", imaginary)):
        sizes = np.abs(parts[parts != 0])
        if len(sizes) and sizes.max() > 50 * sizes.min():
            setattr(chart, axis, "signed log")
    return chart
