"""A fitted parameter: the scale that it is fitted on, its bounds, and where its starts are drawn."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from steadystate.errors import InputError

Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]

SCALES = {"lin": 0.0, "log": 1.0, "log10": math.log(10)}
"""The natural logarithm of the base, or zero."""

_LARGEST_EXPONENT = 709.0  # That a float holds.
_FARTHEST = 1e9  # The factor either way that stands in for a bound: a nanomolar constant that was left at 1 is inside.
_WIDEST_START = 100.0  # The factor either way within which starts are drawn, where no two bounds say.


@dataclass(frozen=True)
class Parameter:
    """Its numbers are on the linear scale. `x` is a number on its own scale."""

    id: str
    nominal: float
    """The first start, or NaN."""
    lower: float
    upper: float
    scale: str
    bounded: bool
    """Whether both bounds were given, so that starts may lie anywhere between them."""
    quantile: Callable[[float], float] | None = None
    """Of the distribution that a PEtab problem asks the starts to be drawn from. It gives an `x`."""

    def x_of(self, value: float) -> float:
        return value if self.scale == "lin" else math.log(value) / SCALES[self.scale]

    def value_at(self, x: float) -> float:
        return x if self.scale == "lin" else math.exp(min(x * SCALES[self.scale], _LARGEST_EXPONENT))

    @property
    def bounds(self) -> tuple[float, float]:
        return self.x_of(self.lower), self.x_of(self.upper)

    @property
    def first(self) -> float:
        """The nominal value, or else the middle of the bounds, as an `x`."""
        return sum(self.bounds) / 2 if math.isnan(self.nominal) else self.x_of(self.nominal)

    @property
    def unit(self) -> float:
        """A change in `x` that is as large as the parameter itself."""
        if self.scale != "lin":
            return 1 / SCALES[self.scale]
        return abs(self.first) or ((self.upper - self.lower) / 2 if self.bounded else 1.0)

    def unit_at(self, x: float) -> float:
        """On the linear scale, a parameter may end far larger than it began."""
        return max(self.unit, abs(x)) if self.scale == "lin" else self.unit

    def drawn(self, fraction: float, reach: float) -> float:
        """A start, as an `x`. Both arguments are between 0 and 1; the less `reach`, the nearer the nominal value."""
        low, high = self.bounds
        if self.quantile is not None:
            return min(max(self.quantile(fraction), low), high)
        if not self.bounded:
            radius = reach * math.log(_WIDEST_START) * self.unit
            low, high = max(low, self.first - radius), min(high, self.first + radius)
        return low + fraction * (high - low)


def parameter(
    id_: str, nominal: float, lower: float | None, upper: float | None, place: str, scale: str | None = None
) -> Parameter:
    """Without a `scale`, one that is positive is fitted in logarithms. A nominal value is moved into the bounds."""
    low, high = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if not low < high:
        raise InputError(f"{place}: the lower bound of {id_} ({low:g}) must be below its upper bound ({high:g}).")
    bounded = math.isfinite(high - low)
    if not (bounded or math.isfinite(nominal)):
        raise InputError(f"{place}: {id_} has no value to start from. Give it one, or two finite bounds.")
    if not math.isnan(nominal):
        nominal = min(max(nominal, low), high)
    if lower is None and nominal >= 0:
        low = 0.0  # Hardly any constant of a kinetic model may change its sign.
    if scale is None:
        scale = "log10" if low > 0 or (low == 0 and nominal > 0) else "lin"
    if scale != "lin":
        if low < 0:
            raise InputError(f"{place}: {id_} is on the scale {scale}, so its lower bound cannot be {low:g}.")
        centre = nominal if nominal > 0 else (low or min(high, 1.0))
        bounded &= low > 0
        low, high = low or centre / _FARTHEST, high if math.isfinite(high) else centre * _FARTHEST
        nominal = nominal if nominal > 0 or bounded else centre
    return Parameter(id_, float(nominal), float(low), float(high), scale, bounded)
