"""Pictures made of several panels: what a panel can be, how many stand side by side, and which ids deserve one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from steadystate.arrays import Vector
from steadystate.report.chart import Chart, picture, svg
from steadystate.report.heat_map import Cells, cells_svg
from steadystate.report.page import Markup, tag
from steadystate.report.plane import HEIGHT, WIDTH, Plane, plane_parts


@dataclass
class Bars:
    """One value for each name, with the range of a cycle where there is one. Only matplotlib draws it."""

    axis: str
    names: list[str]
    values: Vector
    ranges: list[tuple[float, float] | None]


Panel: TypeAlias = Chart | Plane | Cells | Bars


def across(count: int) -> int:
    return 1 if count == 1 else 2 if count in (2, 4) else 3


def svg_of(panels: Sequence[Panel]) -> Markup:
    """Of panels that are all of one kind."""
    wide = across(len(panels))
    if isinstance(panels[0], Cells):
        return cells_svg(panels[0])
    if charts := [panel for panel in panels if isinstance(panel, Chart)]:
        return svg(charts, *((640, 400) if len(charts) == 1 else (460, 300)), across=wide)
    planes = [panel for panel in panels if isinstance(panel, Plane)]
    wide = min(wide, 2)
    parts = [
        tag("g", *plane_parts(plane), transform=f"translate({k % wide * WIDTH} {k // wide * HEIGHT})")
        for k, plane in enumerate(planes)
    ]
    description = f"maps over {planes[0].x_label} and {planes[0].y_label}"
    return picture(*parts, width=wide * WIDTH, height=-(-len(planes) // wide) * HEIGHT, description=description)


def most_telling(columns: Mapping[str, Vector], count: int) -> list[str]:
    """The ids that change most, in their own order. One that does not change is not among them."""
    ranks = {}
    for id_, column in columns.items():
        values = column[np.isfinite(column)]
        size = np.abs(values).max(initial=0.0)
        if 1e-300 < size < 1e300 and np.ptp(values) > 1e-3 * size:
            # A trace that changes a millionfold says less than a main species that halves.
            ranks[id_] = (round(np.std(values / size) * 10), size)
    chosen = sorted(ranks, key=ranks.__getitem__, reverse=True)[:count]
    return [id_ for id_ in ranks if id_ in chosen]
