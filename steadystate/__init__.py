"""Checked steady states of biochemical networks.

Names are imported on first use, so that `steadystate --help` does not wait for NumPy.
"""

import importlib
from typing import TYPE_CHECKING, Any

from steadystate.errors import Error, InputError, UnsupportedError
from steadystate.version import __version__

if TYPE_CHECKING:
    from steadystate.api.fit import fit
    from steadystate.api.prepare import prepare
    from steadystate.api.result import Result
    from steadystate.api.scan import scan
    from steadystate.api.simulate import simulate
    from steadystate.api.solve import solve
    from steadystate.api.sweep import sweep
    from steadystate.batch.studies import solve_batch, solve_ensemble
    from steadystate.batch.summary import read_results
    from steadystate.io.loading import load
    from steadystate.model.network import Network

_HOMES = {
    "fit": "api.fit",
    "load": "io.loading",
    "prepare": "api.prepare",
    "sweep": "api.sweep",
    "scan": "api.scan",
    "simulate": "api.simulate",
    "solve": "api.solve",
    "solve_batch": "batch.studies",
    "solve_ensemble": "batch.studies",
    "read_results": "batch.summary",
    "Network": "model.network",
    "Result": "api.result",
}

__all__ = [
    "Error",
    "InputError",
    "Network",
    "Result",
    "UnsupportedError",
    "__version__",
    "fit",
    "load",
    "prepare",
    "read_results",
    "scan",
    "simulate",
    "solve",
    "solve_batch",
    "solve_ensemble",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'steadystate' has no attribute '{name}'")
    value = globals()[name] = getattr(importlib.import_module(f"steadystate.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
