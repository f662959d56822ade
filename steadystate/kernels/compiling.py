"""The one way in which a kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, in nopython mode, with IEEE results for division by zero, and cache on disk.

    Numba notices a change only in the kernel's own file, so a kernel calls only kernels that stand in the same file.
    """
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
