"""The first run after an install: in parallel, in a folder that cannot be written, and with a damaged cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import steadystate

SCRIPT = """
from steadystate.kernels.compiling import announcing, kernel

@kernel
def double(x):
    return 2 * x

with announcing(print):
    print(double(21))
"""
BOTH_WAYS = """
import numpy as np
from steadystate.kernels.compiling import announcing, kernel

@kernel
def inner(x):
    print("in a kernel")
    return np.full(1, x)

@kernel
def outer(x):
    return inner(x)[0]

with announcing(print):
    print(outer(21) + inner(21)[0])
"""
RARE = """
import sys
import numpy as np
from steadystate.kernels.compiling import announcing, kernel

@kernel(rare=True)
def mended(x) -> float:
    if x[0] < -5:
        raise ValueError("too low")
    return len(x.copy()) + 41

@kernel(nogil=True)
def checked(x):
    return x[0] if x[0] > 0 else mended(x)

with announcing(print):
    assert checked(np.ones(1)) == 1 and not mended.overloads
    assert checked(np.zeros(1)) == 42
try:
    checked(np.full(1, -9.0))
except ValueError as error:
    print(error, checked(np.zeros(1)))
"""


def runs(folder, count, text=SCRIPT, **environment):
    """For each of `count` processes that start at once, whether it compiled."""
    script = folder / "first_run.py"
    if not script.exists():
        script.write_text(text)
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")} | environment
    started = [
        subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, env=environment) for _ in range(count)
    ]
    outputs = [process.communicate()[0].decode() for process in started]
    assert all(output.split()[-1] in ("42", "42.0") for output in outputs)
    return sorted("Compiling" in output for output in outputs)


def test_with_no_writable_package_or_home_one_of_two_processes_compiles_and_damage_is_repaired(tmp_path):
    # Permissions do not stop root, but a file where a folder should be does.
    (tmp_path / "__pycache__").touch()
    nowhere = str(tmp_path / "__pycache__")
    places = {"HOME": nowhere, "XDG_CACHE_HOME": nowhere, "TMPDIR": str(tmp_path)}
    assert runs(tmp_path, 2, **places) == [False, True]
    (index,) = tmp_path.glob("steadystate-kernels*/*/*.nbi")
    index.write_bytes(b"")
    assert runs(tmp_path, 1, **places) == [True]
    assert index.stat().st_size


def test_a_kernel_that_both_python_and_another_kernel_call_comes_back_from_the_cache(tmp_path):
    assert runs(tmp_path, 1, BOTH_WAYS) + runs(tmp_path, 1, BOTH_WAYS) == [True, False]


def test_a_rare_kernel_waits_until_a_call_reaches_it_also_from_the_cache(tmp_path):
    assert runs(tmp_path, 1, RARE) + runs(tmp_path, 1, RARE) == [True, False]


def test_an_upgrade_that_changes_only_a_constant_two_imports_away_replaces_the_machine_code(tmp_path):
    kernels = tmp_path / "steadystate" / "kernels"
    shutil.copytree(Path(steadystate.__file__).parent, kernels.parent, ignore=shutil.ignore_patterns("__pycache__"))
    start = "from steadystate.kernels.compiling import kernel\nfrom steadystate.kernels."
    (kernels / "middle.py").write_text(start + "bottom import FACTOR\n@kernel\ndef times(x): return FACTOR * x")
    (kernels / "top.py").write_text(start + "middle import times\n@kernel\ndef answer(x): return times(x)")
    script = "from steadystate.kernels.top import answer; print(answer(7))"
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    for factor in (5, 6):
        (kernels / "bottom.py").write_text(f"FACTOR = {factor}")
        printed = subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, env=environment)
        assert int(printed) == 7 * factor
        assert len(list(kernels.glob("__pycache__/top.answer*.nbc"))) == 1
