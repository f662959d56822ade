"""A picture of a time course."""

import io
from collections.abc import Sequence

import numpy as np

from steadystate.arrays import Matrix, Vector

_MOST_LABELLED = 20
_STYLES = ("-", "--")  # The colours come round after ten.


def course_picture(times: Vector, columns: Sequence[str], values: Matrix, title: str, kind: str) -> bytes:
    """`kind` is png, svg or pdf. Of many columns, those that move most have a label, and the others are grey."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    finite = np.where(np.isfinite(values), values, 0.0)
    ranges = finite.max(axis=0, initial=-np.inf) - finite.min(axis=0, initial=np.inf)
    labelled = np.sort(np.argsort(-ranges, kind="stable")[:_MOST_LABELLED])
    picture = io.BytesIO()
    with rc_context({"text.parse_math": False}):  # A dollar sign in a name is not TeX.
        figure = Figure(figsize=(8, 4.5), dpi=150, layout="constrained")
        axes = figure.subplots()
        if len(columns) > _MOST_LABELLED:
            axes.plot(times, np.delete(values, labelled, axis=1), color="0.8", linewidth=0.5)
        lines = [axes.plot(times, values[:, column], _STYLES[k // 10])[0] for k, column in enumerate(labelled)]
        figure.legend(lines, [columns[column] for column in labelled], loc="outside right upper", frameon=False)
        axes.set(xlabel="time", title=title)
        axes.margins(x=0)
        figure.savefig(picture, format=kind)
    return picture.getvalue()
