import os
import subprocess
import sys

import pytest
from support.scripted_study import run_tasks

import steadystate

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the scripted faults are POSIX ones")


def test_a_crash_a_hang_and_a_memory_hog_each_cost_one_row_that_says_why(tmp_path):
    tasks = ["ok", "crash", "ok", "hang", "ok", "hog", "ok"]
    rows = run_tasks(tasks, tmp_path, workers=2, kill_after=2.5, memory_limit=150)
    assert [row["cause"] for row in rows] == [None, "crash", None, "hang", None, "memory", None]
    assert [row["status"] for row in rows] == ["steady", "error"] * 3 + ["steady"]
    assert "SIGSEGV" in rows[1]["message"]
    assert "2.5 s" in rows[3]["message"]
    assert "150 MB" in rows[5]["message"]


def test_one_worker_is_prepared_once_has_one_blas_thread_and_outlives_exceptions(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    first, *failures, last = run_tasks(["ok", "refuse no", "unsupported delay", "divide", "ok"], tmp_path)
    assert [row["cause"] for row in failures] == ["bad_input", "unsupported", "internal"]
    assert first["pid"] == last["pid"] != os.getpid()
    assert (last["preparations"], last["threads"]) == (1, "1")
    assert os.environ["OPENBLAS_NUM_THREADS"] == "8"
    assert set(failures[0]) >= set(first) - {"pid", "preparations", "threads"}


def test_a_memory_limit_that_no_worker_fits_in_stops_the_run_and_blames_no_model(tmp_path):
    with pytest.raises(steadystate.Error, match=r"No worker could be started.*memory limit of 1 MB"):
        run_tasks(["ok"], tmp_path, memory_limit=1)
    assert (tmp_path / "results.jsonl").read_text() == ""


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("from support.scripted_study import run_tasks\nprint(len(run_tasks(['ok'] * 3, 'out')))\n")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    ended = subprocess.run([sys.executable, script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (ended.stdout, ended.stderr) == ("3\n", "")


def test_in_a_chunk_a_crash_or_a_hang_still_costs_one_row(tmp_path):
    tasks = ["ok", "hard", "ok", "ok", "crash", "ok", "hang", "ok", "ok", "divide", "ok"]
    rows = run_tasks(tasks, tmp_path, {"chunk_size": 3}, workers=2, kill_after=1)
    assert [row["cause"] for row in rows] == [None] * 4 + ["crash", None, "hang", None, None, "internal", None]
    assert [number for number, row in enumerate(rows) if "easy" in row] == [0, 2]
    assert run_tasks(tasks, tmp_path, {"chunk_size": 3}, workers=2, kill_after=1) == rows
