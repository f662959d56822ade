"""Nonsmooth difference programming: the algorithms of Aragón-Artacho, Mordukhovich and Pérez-Aros (2023).

Names are imported on first use, so that the steady-state solvers, which need only the driver, do not wait for SciPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from steadystate.optimize.difference import minimise_difference
    from steadystate.optimize.functions import Quadratic, Smooth, Subtracted
    from steadystate.optimize.proximal import Indicator, L0Norm, L1Norm
    from steadystate.optimize.regularisation import (
        AdaptiveRegularisation,
        ConstantRegularisation,
        DecreasingRegularisation,
    )
    from steadystate.optimize.run import Ending, Run
    from steadystate.optimize.search import ConstantStep, LineSearch, SelfAdaptiveStep
    from steadystate.optimize.sets import Ball, BallLattice, Box, Sphere, Union
    from steadystate.optimize.stopping import Stopping
    from steadystate.optimize.structured import minimise_over_set, minimise_sum

__all__ = [
    "AdaptiveRegularisation",
    "Ball",
    "BallLattice",
    "Box",
    "ConstantRegularisation",
    "ConstantStep",
    "DecreasingRegularisation",
    "Ending",
    "Indicator",
    "L0Norm",
    "L1Norm",
    "LineSearch",
    "Quadratic",
    "Run",
    "SelfAdaptiveStep",
    "Smooth",
    "Sphere",
    "Stopping",
    "Subtracted",
    "Union",
    "minimise_difference",
    "minimise_over_set",
    "minimise_sum",
]

_HOMES = ("run", "regularisation", "search", "stopping", "sets", "proximal", "functions", "difference", "structured")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    modules = (importlib.import_module(f"{__name__}.{home}") for home in _HOMES)
    value = globals()[name] = next(getattr(module, name) for module in modules if hasattr(module, name))
    return value


def __dir__() -> list[str]:
    return list(__all__)
