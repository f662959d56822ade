"""The same panels through matplotlib, for .png and .pdf files and for `plot()`."""

import io
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from steadystate.errors import InputError, optional_module
from steadystate.report.chart import COLOURS, DASHES, GREY, Chart, label, spacing_for
from steadystate.report.heat_map import Cells, colour_of
from steadystate.report.panels import Bars, Panel, across
from steadystate.report.plane import REGIONS, Plane, cell_ticks, shades

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLES = {"circle": "o", "square": "s", "triangle": "^", "solid": "-", "dashed": "--", "dotted": ":"}
_SETTINGS = {"axes.formatter.use_mathtext": True, "axes.axisbelow": True}
_KEYS_AN_INCH = 0.55


def check_kind(path: Path, suffixes: Collection[str]) -> None:
    """Refuses a file of another kind, and a picture that needs matplotlib where that is missing."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"{path}: the extension must be one of {', '.join(suffixes)}.")
    if suffix in (".png", ".pdf"):
        optional_module("matplotlib", "plot", f"A {suffix} picture, unlike an .svg one,")


def figure_of(panels: Sequence[Panel], title: str, *, shown: bool = False) -> "Figure":
    """A figure that is to be `shown` is known to pyplot."""
    matplotlib = optional_module("matplotlib", "plot", "Drawing with matplotlib")
    wide = across(len(panels))
    down = -(-len(panels) // wide)
    size = (7.2, 4.8) if len(panels) == 1 else (4.8 * wide, 3.5 * down + 0.7)
    if isinstance(panels[0], Cells):
        size = (3.5 + 0.55 * len(panels[0].columns), 2 + 0.28 * len(panels[0].rows))
    with matplotlib.rc_context(_SETTINGS):
        figure, key = _blank(size, shown), dict[str, Any]()
        for place, panel in enumerate(panels, 1):
            key |= _DRAWERS[type(panel)](figure.add_subplot(down, wide, place), panel)
        key.pop("", None)
        if key:
            columns = min(len(key), int(_KEYS_AN_INCH * size[0]) + (max(map(len, key)) < 14))
            figure.legend(key.values(), map(_text, key), loc="outside lower center", ncols=columns, frameon=False)
        figure.suptitle(_text(title, int(10 * size[0])))
    return figure


def as_bytes(figure: "Figure", kind: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=140)
    return content.getvalue()


def _blank(size: tuple[float, float], shown: bool) -> "Figure":
    if not shown:
        from matplotlib.figure import Figure

        return Figure(size, layout="constrained")
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=size, layout="constrained")
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)  # A notebook shows the figure that is returned, and would show it twice.
    return figure


def _text(text: str, longest: int = 32) -> str:
    """A dollar sign in a name is not TeX, and a leading underscore does not hide it."""
    return label(text, longest).replace("$", r"\$").replace("_", "\u200b_", text.startswith("_"))


def _chart(axes: Any, chart: Chart) -> dict[str, Any]:
    key = {}
    for x, y, colour, style, name in chart.series:
        look = {"color": colour, "zorder": 2 if style in DASHES else 3, "linewidth": 0.6 if colour == GREY else 1.5}
        line = axes.plot(x, y, _STYLES[style], markersize=5, **look)[0]
        key[name] = line
    axes.set(xscale=chart.x_spacing, yscale=chart.y_spacing, xlim=chart.x_range, ylim=chart.y_range)
    axes.set(xlabel=_text(chart.x_label, 60), ylabel=_text(chart.y_label, 40))
    axes.grid(color="#eceff2")
    return key


def _plane(axes: Any, plane: Plane) -> dict[str, Any]:
    from matplotlib import cm, colors, patches

    axes.imshow(plane.pixels(), origin="lower", aspect="auto", interpolation="nearest")
    axes.set_xticks(*zip(*cell_ticks(plane.x), strict=True))
    axes.set_yticks(*zip(*cell_ticks(plane.y), strict=True))
    axes.set(title=_text(plane.title, 40), xlabel=_text(plane.x_label, 50), ylabel=_text(plane.y_label, 40))
    if scale := plane.scale:
        norm = (colors.LogNorm if scale[2] == "log" else colors.Normalize)(*scale[:2])
        shading = colors.ListedColormap(shades(np.linspace(0, 1, 256)) / 255)
        axes.figure.colorbar(cm.ScalarMappable(norm, shading), ax=axes)
    return {region: patches.Patch(color=REGIONS[region]) for region in plane.regions_shown}


def _cells(axes: Any, cells: Cells) -> dict[str, Any]:
    from matplotlib import colors

    axes.imshow([[colors.to_rgb(colour_of(share)) for share in row] for row in cells.shares], aspect="auto")
    axes.set_xticks(
        range(len(cells.columns)), map(_text, cells.columns), rotation=50, ha="right", rotation_mode="anchor"
    )
    axes.set_yticks(range(len(cells.rows)), map(_text, cells.rows))
    axes.set_title(_text(cells.caption, 200), fontsize=9, wrap=True)
    for i, remark in cells.remarks.items():
        axes.text(-0.4, i, remark, va="center", fontsize=8, color="#5d6875")
    for (i, j), share in np.ndenumerate(cells.shares):
        ink = "white" if abs(share) > 0.65 else "black"
        axes.text(j, i, cells.numerals[i][j], ha="center", va="center", fontsize=7, color=ink)
    return {}


def _bars(axes: Any, bars: Bars) -> dict[str, Any]:
    places = np.arange(len(bars.names))
    key = {}
    axes.barh(places, np.where(np.isfinite(bars.values), bars.values, np.nan), color=COLOURS[0], height=0.7)
    for place, ends in zip(places, bars.ranges, strict=True):
        if ends is not None:
            key["range of the cycle"] = axes.plot(ends, [place] * 2, "|-", color=COLOURS[9])[0]
    axes.set_yticks(places, map(_text, bars.names), fontsize=8 if len(places) > 12 else None)
    axes.set(xlabel=_text(bars.axis, 60), xscale=spacing_for(bars.values), ylim=(max(len(places), 1) - 0.4, -0.6))
    axes.grid(axis="x", color="#eceff2")
    return key


_DRAWERS: dict[type, Any] = {Chart: _chart, Plane: _plane, Cells: _cells, Bars: _bars}
