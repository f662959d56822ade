"""How each species and flux is spread over an ensemble, in memory that does not grow with the number of rows."""

import math
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from steadystate.arrays import Vector
from steadystate.io.result_formats import beyond_floats, numeral
from steadystate.report.page import Markup, tag

HEADINGS = ("5%", "Median", "95%", "Lowest", "Distribution", "Highest", "Axis")
_QUANTILES = (0.05, 0.5, 0.95)
_TILE_ROWS = 128
_BINS = 40
_BAR, _HEIGHT = 6, 28


class Columns:
    """Rows of numbers, set down in `spill` a tile at a time, and read back a column at a time."""

    def __init__(self, spill: IO[bytes]) -> None:
        self.ids: list[str] = []
        self._spill = spill
        self._tiles: list[int] = []
        self._rows: list[list[float | None]] = []

    def add(self, values: Mapping[str, float | None]) -> None:
        self.ids = self.ids or list(values)
        self._rows.append(list(map(values.get, self.ids)))
        if len(self._rows) == _TILE_ROWS:
            self._set_down()

    def __iter__(self) -> Iterator[tuple[str, Vector]]:
        self._set_down()
        for column, id_ in enumerate(self.ids):
            pieces, start = [], 0
            for rows in self._tiles:
                self._spill.seek(8 * (start + column * rows))
                pieces.append(np.frombuffer(self._spill.read(8 * rows)))
                start += rows * len(self.ids)
            yield id_, np.concatenate(pieces)

    def _set_down(self) -> None:
        if self._rows:
            self._spill.write(np.array(self._rows, dtype=float).T.tobytes())
            self._tiles.append(len(self._rows))
            self._rows = []


def distribution(values: Vector, logarithms: bool) -> tuple[Any, ...]:
    """The cells under `HEADINGS`. With `logarithms`, the values are natural logarithms, and NaN is that of zero."""
    values = np.nan_to_num(values, nan=-np.inf, neginf=-np.inf) if logarithms else values[np.isfinite(values)]
    if not values.size:
        return (None,) * len(HEADINGS)
    marks = np.quantile(values, [*_QUANTILES, 0, 1], method="inverted_cdf")
    *quantiles, lowest, highest = (_from_logarithm(mark) if logarithms else float(mark) for mark in marks)
    positions, axis = _on_log_axis(values) if logarithms else _on_axis(values)
    return (*quantiles, lowest, _histogram(positions), highest, axis)


def _on_log_axis(logarithms: Vector) -> tuple[Vector, str]:
    if np.isinf(logarithms).any():
        return _on_axis(np.exp(np.minimum(logarithms, 700)))
    return logarithms, "log"


def _on_axis(values: Vector) -> tuple[Vector, str]:
    """Positions for the histogram: logarithmic where a linear axis would put nearly everything in one bar."""
    sizes = np.abs(values)
    typical = float(np.median(sizes)) or float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0
    if (values.min() > 0 or values.max() < 0) and sizes.max() / 20 > sizes.min():
        return np.sign(values) * np.log(sizes), "log"
    if sizes.max() / 20 > typical:
        return np.arcsinh(values / max(typical, sizes.max() * 1e-300)), "signed log"
    return values / (sizes.max() or 1), "linear"


def _histogram(positions: Vector) -> Markup:
    span = np.ptp(positions)
    if span <= 1e-9:
        return tag("span", "the same in every row", class_="note")
    counts, _ = np.histogram((positions - positions.min()) / span, _BINS, (0, 1))
    # Rounded up, so that a bar with one row in it still shows.
    heights = np.ceil(counts / counts.max() * _HEIGHT).astype(int)
    bars = "".join(f"M{at * _BAR} {_HEIGHT}v-{up}h{_BAR - 1}v{up}z" for at, up in enumerate(heights) if up)
    size = {"width": _BINS * _BAR, "height": _HEIGHT}
    return tag("svg", tag("path", d=bars), class_="histogram", role="img", aria_label="histogram", **size)


def _from_logarithm(logarithm: float) -> float | str:
    """The number, or its spelling where a float cannot hold it."""
    return numeral(math.nan, logarithm, 3) if beyond_floats(logarithm) else math.exp(logarithm)
