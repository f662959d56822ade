"""Checks of what a caller passes in, or a caller's function gives back."""

import math
import numbers
from typing import Any

import numpy as np

from steadystate.arrays import Vector
from steadystate.errors import InputError


def check_range(name: str, value: float, low: float = 0.0, high: float = math.inf, *, closed: bool = False) -> None:
    """Demand low < value < high, or with `closed`, low ≤ value < high."""
    if not (isinstance(value, numbers.Real) and (low <= value if closed else low < value) and value < high):
        raise InputError(f"{name} must be a number in {'[' if closed else '('}{low:g}, {high:g}), not {value!r}.")


def check_count(name: str, value: object, least: int = 0) -> None:
    if not (isinstance(value, numbers.Integral) and int(value) >= least):
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def check_kind(name: str, value: object, kind: type | tuple[type, ...], example: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {example}, not {type(value).__name__}.")


def check_callable(**functions: object) -> None:
    for name, function in functions.items():
        if not callable(function):
            raise InputError(f"{name} must be callable, not {function!r}.")


def real_array(name: str, given: Any) -> Vector:
    try:
        if given is None or np.iscomplexobj(given):
            raise TypeError
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be made of real numbers.") from error


def real_number(name: str, given: Any) -> float:
    number = real_array(name, given)
    if number.size != 1:
        raise InputError(f"{name} must be one number, but its shape is {number.shape}.")
    return float(number.item())


def real_vector(name: str, given: Any, size: int | None = None) -> Vector:
    """A vector, of `size` entries if that is given. A bare number counts as a vector of one."""
    vector = np.atleast_1d(real_array(name, given))
    if vector.ndim != 1 or vector.size == 0 or size not in (None, vector.size):
        wanted = "a vector" if size is None else f"a vector of size {size}"
        raise InputError(f"{name} must be {wanted}, but its shape is {vector.shape}.")
    return vector


def finite_vector(name: str, given: Any, size: int | None = None) -> Vector:
    """A checked copy, which the caller's later changes do not reach."""
    vector = real_vector(name, given, size).copy()
    if not np.isfinite(vector).all():
        place = int(np.isfinite(vector).argmin())
        raise InputError(f"{name} must be finite, but its entry {place} is {vector[place]}.")
    return vector


def check_start(value: float, gradient: Vector) -> None:
    if not math.isfinite(value):
        raise InputError(f"The objective is {value} at x0. Start from a point at which it is finite.")
    finite_vector("The subgradient at x0", gradient)
