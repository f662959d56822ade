"""Solves that load or compile the kernels, so that no measured one pays for that."""

import steadystate
from support.folders import ROOT

DOSED = ROOT / "benchmarks" / "support" / "dosed.xml"
COMPILING_SECONDS = 600


def warm_up():
    for path in (*(ROOT / "models" / f"{name}.xml" for name in ("mapk", "enzyme", "repressilator")), DOSED):
        for method in ("auto", "rcsn"):
            steadystate.solve(path, method=method)
