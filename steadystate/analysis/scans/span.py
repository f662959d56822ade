"""The range of a scan."""

import math
import numbers
from dataclasses import dataclass

from steadystate.errors import InputError

ORDINARY = 0.3719
"""An s at which the parameter is unlikely to have a special value, such as zero."""


@dataclass(frozen=True)
class Span:
    """Maps s, from 0 to 1, onto the values of the parameter from `low` to `high`."""

    low: float
    high: float
    log: bool

    @classmethod
    def between(cls, start: float, stop: float, log: bool) -> "Span":
        if not all(isinstance(end, numbers.Real) and abs(end) < 1e300 for end in (start, stop)):
            raise InputError(f"--from and --to must be finite numbers, not {start!r} and {stop!r}.")
        low, high = sorted((float(start), float(stop)))
        if high - low <= 1e-9 * max(abs(low), abs(high)):
            raise InputError(f"--from and --to must differ, but both are {low:g}.")
        if log and low <= 0:
            raise InputError(f"A logarithmic range must lie above zero, and this one starts at {low:g}.")
        return cls(low, high, bool(log))

    def value(self, s: float) -> float:
        if s in (0, 1):
            return self.high if s else self.low
        if self.log:
            return math.exp(min(math.log(self.low) + s * (math.log(self.high) - math.log(self.low)), 700))
        return self.low + s * (self.high - self.low)

    def place(self, value: float) -> float | None:
        """The s of a value, if it is in the range."""
        if not self.low <= value <= self.high:
            return None
        low, high, value = (math.log(end) if self.log else end for end in (self.low, self.high, value))
        return (value - low) / (high - low)

    def nudge(self, s: float) -> float:
        """A change of s, into the range, for a difference quotient: one that moves the value in its seventh digit."""
        if self.log:
            size = 1 / (math.log(self.high) - math.log(self.low))
        else:
            size = max(abs(self.value(s)) / (self.high - self.low), 1e-5)
        return math.copysign(min(1e-7 * size, 1e-3), 0.5 - s)
