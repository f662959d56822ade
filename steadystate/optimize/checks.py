"""Checks of what a caller passes in."""

import math
import numbers

from steadystate.errors import InputError


def check_range(name: str, value: float, low: float = 0.0, high: float = math.inf, *, closed: bool = False) -> None:
    """Demand low < value < high, or with `closed`, low ≤ value < high."""
    if not (isinstance(value, numbers.Real) and (low <= value if closed else low < value) and value < high):
        raise InputError(f"{name} must be a number in {'[' if closed else '('}{low:g}, {high:g}), not {value!r}.")
