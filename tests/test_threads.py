"""Solving in threads gives what solving one after another does, and leaves the process as it was."""

import gc
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import steadystate

FIRST_SOLVES = """
import sys, threading
from concurrent.futures import ThreadPoolExecutor
import steadystate

sys.setswitchinterval(1e-5)
together = threading.Barrier(4)

def solve(name):
    together.wait()
    return steadystate.solve(f"example:{name}").status

with ThreadPoolExecutor(4) as threads:
    print(*threads.map(solve, ["mapk", "textbook", "enzyme", "toggle_switch"]))
"""
# Too many species for the integrator of small models.
CHAIN = "\n".join(
    ["-> S0; k", *(f"S{i} -> S{i + 1}; S{i} / (1 + S{i})" for i in range(250)), "S250 -> ; S250", "k = 0.5"]
)
CHAIN += "".join(f"\nS{i} = 0.5" for i in range(251))
DOSED = "-> A; k\nA -> ; A\nA = 0; k = 0.5\nat time > 3: A = A + 1"


@pytest.fixture
def restless():
    """Threads take turns after almost every step."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


def state_of_process():
    return sys.stdout, sys.stderr, list(warnings.filters), warnings.showwarning, gc.isenabled(), np.geterr()


def in_threads_and_in_turn(work, cases):
    """The threads go first, so that they also fill every cache."""
    work(cases[0], fresh=True)  # Imports may add warning filters.
    before = state_of_process()
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(work, cases))
    assert state_of_process() == before
    return together, [work(case, fresh=True) for case in cases]


@pytest.mark.parametrize(
    ("source", "id_", "options"),
    [
        ("example:mapk", "Km1", {"sensitivities": True}),
        ("example:enzyme", "total(E)", {"fix": ["S", "P"]}),
        ("example:textbook", "PGI.kf", {}),
        (CHAIN, "k", {}),
        (DOSED, "k", {}),
    ],
    ids=["rate laws", "conditions", "network", "large", "events"],
)
def test_threads_may_share_a_loaded_model(tmp_path, restless, source, id_, options):
    if "\n" in source:
        pytest.importorskip("antimony")
        (tmp_path / "model.ant").write_text(source)
        source = tmp_path / "model.ant"
    shared = steadystate.load(source)

    def solve(value, fresh=False):
        result = steadystate.solve(steadystate.load(source) if fresh else shared, set={id_: value}, **options)
        return result.to_dict() | {"seconds": None}

    together, in_turn = in_threads_and_in_turn(solve, [0.1, 0.2, 0.3, 0.4, 0.6, 0.7])
    assert together == in_turn
    assert {result["status"] for result in together} == {"steady"}


def test_threads_may_read_files(tmp_path, restless):
    pytest.importorskip("antimony")
    import pandas as pd

    for k in range(1, 9):
        (tmp_path / f"{k}.ant").write_text(f"make: -> A; {k}\nlose: A -> ; A\nA = 0")
        pd.DataFrame({"species": ["A"], "concentration": [k]}).to_excel(tmp_path / f"{k}.xlsx", index=False)

    def solve(k, fresh=False):
        result = steadystate.solve(tmp_path / f"{k}.ant", initial=tmp_path / f"{k}.xlsx")
        return result.values["A"], result.conditions["initial"]["A"]

    together, _ = in_threads_and_in_turn(solve, range(1, 9))
    assert together == [pytest.approx((k, k)) for k in range(1, 9)]


def test_the_first_solves_of_a_process_may_be_in_threads():
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    ended = subprocess.run([sys.executable, "-c", FIRST_SOLVES], env=environment, capture_output=True, text=True)
    assert (ended.stdout.split(), ended.stderr) == (["steady"] * 4, "")
