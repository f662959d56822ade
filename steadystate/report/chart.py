"""Line and point charts as inline SVG, which a page can hold without any plotting library."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from steadystate.arrays import Vector
from steadystate.io.inert import one_line
from steadystate.report.page import Markup, tag

Spacing: TypeAlias = Literal["linear", "log", "signed log"]
Style: TypeAlias = Literal["solid", "dashed", "dotted", "circle", "square", "triangle"]

COLOURS = ("#2f6fb0", "#d9730d", "#1b7a43", "#b3261e", "#7b52ab", "#8c564b", "#d05aa0", "#0f9aa8", "#9a9a12", "#1d2530")
GREY = "#c3cad2"
DASHES = {"solid": None, "dashed": "7 4", "dotted": "1.5 3.5"}

_LEFT, _RIGHT, _TOP, _BOTTOM = 74, 18, 12, 46
_KEY_LINE = 18
_SHAPES = {"circle": "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0", "square": "m-4 -4h8v8h-8z", "triangle": "m0 -5.5l5 9h-10z"}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Series(NamedTuple):
    x: Vector
    y: Vector
    colour: str = COLOURS[0]
    style: Style = "solid"
    label: str = ""
    """For the key. Series that share a label share an entry."""


@dataclass
class Chart:
    x_label: str
    y_label: str
    series: list[Series] = field(default_factory=list)
    x_spacing: Spacing = "linear"
    y_spacing: Spacing = "linear"
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None


def spacing_for(values: Vector) -> Spacing:
    """Logarithmic where a linear axis would flatten most of the values."""
    values = values[np.isfinite(values)]
    return "log" if len(values) and values.min() > 0 and values.max() > 300 * values.min() else "linear"


def svg(charts: Sequence[Chart], width: int = 560, height: int = 320, across: int = 1) -> Markup:
    """The charts in a grid, each of this size, over one key."""
    across = min(across, len(charts))
    rows = -(-len(charts) // across)
    panels = [
        tag("g", *_panel(chart, width, height), transform=f"translate({k % across * width} {k // across * height})")
        for k, chart in enumerate(charts)
    ]
    key, key_height = _key(charts, across * width, rows * height)
    size = {"width": across * width, "height": rows * height + key_height}
    return picture(*panels, *key, description=f"{charts[0].y_label} against {charts[0].x_label}", **size)


def picture(*content: Markup, width: int, height: int, description: str) -> Markup:
    """An SVG element that also stands as a file, and shrinks to fit a narrow page."""
    return tag(
        "svg",
        tag("rect", width=width, height=height, fill="#fff"),
        *content,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width} {height}",
        width=width,
        height=height,
        style="max-width: 100%; height: auto; font: 12px system-ui, sans-serif; fill: #1d2530",
        role="img",
        aria_label=description,
    )


def label(text: str, longest: int = 28) -> str:
    """On one line, and short."""
    text = one_line(text)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def ticks(low: float, high: float, spacing: Spacing) -> list[tuple[float, str]]:
    """Round values from `low` to `high`, each as its share of the way and its text."""
    return [(pixel / 1000, text) for pixel, text in _Axis(np.empty(0), spacing, (low, high), 0, 1000).ticks()]


class _Axis:
    """From values to pixels between `start` and `end`."""

    def __init__(self, values: Vector, spacing: Spacing, limits: tuple[float, float] | None, start: float, end: float):
        self._spacing, self._start, self._end = spacing, start, end
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        self._knee = 10 ** math.floor(math.log10(max(sizes.min(), 1e-30 * sizes.max()))) if len(sizes) else 1.0
        places = self._spaced(values if limits is None else np.array(limits))
        places = places[np.isfinite(places)]
        low, high = (places.min(), places.max()) if len(places) else (0.0, 0.0)
        # A change in the fifth digit is drawn as none, since its ticks could not be labelled.
        if high - low <= (1e-9 if limits else 1e-4) * max(abs(low), abs(high)):
            low, high = low - (abs(low) / 10 or 1), high + (abs(high) / 10 or 1)
        margin = 0.0 if limits else 0.04 * high - 0.04 * low
        self._low, self._high = low - margin, high + margin

    def __call__(self, values: Vector) -> Vector:
        return self._start + (self._spaced(values) - self._low) / (self._high - self._low) * (self._end - self._start)

    def ticks(self) -> Iterator[tuple[float, str]]:
        values = np.array(self._tick_values())
        for value, pixel in zip(values, self(values), strict=True):
            if min(self._start, self._end) - 0.5 <= pixel <= max(self._start, self._end) + 0.5:
                yield pixel, _numeral(value)

    def _spaced(self, values: Vector) -> Vector:
        with np.errstate(all="ignore"):
            if self._spacing == "signed log":
                return np.arcsinh(values / self._knee * 5) / math.log(10)
            return np.log10(values) if self._spacing == "log" else np.asarray(values, float)

    def _tick_values(self) -> list[float]:
        low, high = self._low, self._high
        every = max(1, math.ceil((high - low) / 7))
        if self._spacing == "signed log":
            powers = self._knee * 10.0 ** np.arange(every - 1, min(max(-low, high), 300), every)
            return [*-powers, 0.0, *powers]
        if self._spacing == "linear":
            return _round_numbers(low, high)
        if high - low < 1:
            return _round_numbers(10**low, 10**high)
        decades = range(max(math.floor(low / every) * every, -307), min(math.ceil(high), 307) + 1, every)
        return [digit * 10.0**decade for decade in decades for digit in ((1, 2, 5) if high - low < 2.5 else (1,))]


def _round_numbers(low: float, high: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10(max((high - low) / 7, 1e-307)))
    step = next((power * digit for digit in (1, 2, 5) if (high - low) / (power * digit) <= 7), 10 * power)
    return [step * count for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


def _numeral(value: float) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{value + 0.0:.8g}".replace("-", "−")
    digits, exponent = f"{value:.5e}".split("e")
    digits = digits.rstrip("0").rstrip(".").replace("-", "−")
    return f"{digits[:-1] if digits in ('1', '−1') else digits + '·'}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def _panel(chart: Chart, width: int, height: int) -> Iterator[Markup]:
    right, bottom = width - _RIGHT, height - _BOTTOM
    xs, ys = (np.concatenate([[], *(series[side] for series in chart.series)]) for side in (0, 1))
    across = _Axis(xs, chart.x_spacing, chart.x_range, _LEFT, right)
    up = _Axis(ys, chart.y_spacing, chart.y_range, bottom, _TOP)
    for pixel, text in across.ticks():
        yield tag("path", d=f"M{pixel:.1f} {_TOP}V{bottom}", stroke="#aab2bb" if text == "0" else "#eceff2")
        yield tag("text", text, x=f"{pixel:.1f}", y=bottom + 17, text_anchor="middle")
    for pixel, text in up.ticks():
        yield tag("path", d=f"M{_LEFT} {pixel:.1f}H{right}", stroke="#aab2bb" if text == "0" else "#eceff2")
        yield tag("text", text, x=_LEFT - 6, y=f"{pixel + 4:.1f}", text_anchor="end")
    yield tag("rect", x=_LEFT, y=_TOP, width=right - _LEFT, height=bottom - _TOP, fill="none", stroke="#aab2bb")
    yield tag("text", label(chart.x_label, 60), x=(_LEFT + right) // 2, y=height - 10, text_anchor="middle")
    turned = f"translate(13 {(_TOP + bottom) // 2}) rotate(-90)"
    yield tag("text", label(chart.y_label, 40), transform=turned, text_anchor="middle")
    for series in chart.series:
        x, y = across(series.x), up(series.y)
        yield _drawn(series, x, np.where((y > _TOP - 1) & (y < bottom + 1), y, np.nan))


def _drawn(series: Series, x: Vector, y: Vector) -> Markup:
    shown = np.isfinite(x) & np.isfinite(y)
    if series.style in _SHAPES:
        marks = dict.fromkeys(
            f"M{a:.1f} {b:.1f}{_SHAPES[series.style]}" for a, b in zip(x[shown], y[shown], strict=True)
        )
        return tag("path", d="".join(marks), fill=series.colour, stroke="#fff", stroke_width=0.8)
    moves = np.where(np.append(False, shown[:-1]), "L", "M")
    steps = (f"{move}{a:.1f} {b:.1f}" for move, a, b in zip(moves[shown], x[shown], y[shown], strict=True))
    line = {"stroke_width": 0.8 if series.colour == GREY else 1.8, "stroke_dasharray": DASHES[series.style]}
    return tag("path", d="".join(step for step, _ in groupby(steps)), fill="none", stroke=series.colour, **line)


def _key(charts: Sequence[Chart], width: int, top: int) -> tuple[list[Markup], int]:
    """Its parts and its height."""
    entries = {series.label: series for chart in charts for series in chart.series if series.label}
    parts, left, y = [], _LEFT, top + 8
    for name, series in entries.items():
        text = label(name)
        if left > _LEFT and left + 30 + 7 * len(text) > width:
            left, y = _LEFT, y + _KEY_LINE
        xs = np.array([left + 14.0] if series.style in _SHAPES else [left, left + 20.0])
        parts += [_drawn(series, xs, np.full(len(xs), y)), tag("text", text, x=left + 25, y=y + 4)]
        left += 44 + int(6.8 * len(text))
    return parts, y - top + 14 if entries else 0
