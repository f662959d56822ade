import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.scripted_study import run_tasks, stored_rows

import steadystate
from steadystate.batch.folder import opened
from steadystate.batch.jobs import Row

FORMAT_1 = Path(__file__).parent / "format_1"
NAPS = ["nap 0.01"] * 30
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")


def start_run(tasks, output, before="pass"):
    # A shell starts a background job with Ctrl-C ignored, and its children inherit that.
    heed = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    code = f"{heed}; {before}; from support.scripted_study import run_tasks; run_tasks({tasks!r}, {str(output)!r})"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.Popen(
        [sys.executable, "-c", code], env=environment, stderr=subprocess.PIPE, text=True, start_new_session=True
    )


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def rows_written(output):
    results = output / "results.jsonl"
    return results.read_bytes().count(b"\n") if results.exists() else 0


def assert_resumes(tasks, output):
    kept = (output / "results.jsonl").read_bytes().rpartition(b"\n")[0]
    assert 0 < rows_written(output) < len(tasks)
    rows = run_tasks(tasks, output)
    assert [row["file"] for row in rows] == [f"job{number:03}" for number in range(len(tasks))]
    assert (output / "results.jsonl").read_bytes().startswith(kept)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix_only
@pytest.mark.parametrize("ending", ["kill", "ctrl-c"])
def test_a_run_that_is_ended_leaves_no_worker_and_resumes(tmp_path, ending):
    tasks = [*NAPS[:5], "nap 0.7", *NAPS[:5]]
    with start_run(tasks, tmp_path) as run:
        wait_until(lambda: rows_written(tmp_path) >= 3)
        children = psutil.Process(run.pid).children()
        run.kill() if ending == "kill" else os.killpg(run.pid, signal.SIGINT)
        run.communicate()
    wait_until(lambda: all(map(has_ended, children)))
    if ending == "ctrl-c":
        assert "Unfinished" in (tmp_path / "report.html").read_text()
    assert_resumes(tasks, tmp_path)


@posix_only
def test_a_full_disk_is_named_and_the_run_resumes(tmp_path):
    with start_run(NAPS, tmp_path, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))") as run:
        assert "the same command resumes" in run.communicate()[1]
    assert not (tmp_path / "results.jsonl").read_bytes().endswith(b"\n")
    assert_resumes(NAPS, tmp_path)


def test_changed_options_are_never_answered_from_old_rows_which_come_back_with_their_options(tmp_path):
    before = run_tasks(["ok", "ok"], tmp_path, {"seed": 0})
    after = run_tasks(["ok", "ok"], tmp_path, {"seed": 1})
    assert len(after) == 2
    assert after[0]["pid"] != before[0]["pid"]
    assert stored_rows(tmp_path, "superseded.jsonl") == before
    assert run_tasks(["ok", "ok"], tmp_path, {"seed": 0}) == before


def test_a_second_run_on_a_folder_in_use_is_refused_and_changes_nothing(tmp_path):
    with (
        opened(tmp_path),
        pytest.raises(steadystate.InputError, match=rf"Another run \(process {os.getpid()} .*delete"),
    ):
        run_tasks(["ok"], tmp_path)
    assert not (tmp_path / "run.json").exists()


def row_of(key):
    return Row("steady", json.dumps({"job": key, "status": "steady"}).encode() + b"\n")


@given(
    lines=st.lists(st.sampled_from([*(row_of(key).line for key in "abcxy"), b"\n", b"\0\0\n", b"[1]\n", b'{"job":\n'])),
    cut=st.integers(0, 40),
)
def test_whatever_the_damage_a_run_ends_with_one_row_a_job_and_keeps_every_whole_row(tmp_path_factory, lines, cut):
    path = tmp_path_factory.mktemp("folder")
    content = b"".join(lines)[: -cut or None]
    (path / "run.json").write_text('{"format": 1, "kind": "batch"}')
    (path / "results.jsonl").write_bytes(content)
    with opened(path) as folder:
        folder.resume({"kind": "batch"}, {"a": 0, "b": 1, "c": 2})
        for number, key in enumerate("abc"):
            assert (number in folder) == (row_of(key).line in content)
            if number not in folder:
                folder.append({number: row_of(key)})
        assert [row["job"] for row in folder.rows(range(3))] == ["a", "b", "c"]
    assert sorted((path / "results.jsonl").read_bytes().splitlines(True)) == [row_of(key).line for key in "abc"]
    for key in "xy":
        assert row_of(key).line not in content or row_of(key).line in (path / "superseded.jsonl").read_bytes()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.csv", "my,own\n", "someone else's"),
        ("run.json", "[]", "not written by steadystate"),
        ("run.json", '{"format": 2, "kind": "batch"}', "folder format 2"),
    ],
)
def test_a_folder_that_is_not_ours_or_is_newer_is_left_alone(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(steadystate.Error, match=message):
        run_tasks(["ok"], tmp_path)
    assert (tmp_path / name).read_text() == content


def test_a_batch_folder_of_format_1_can_be_read():
    frame = steadystate.read_results(FORMAT_1 / "batch")
    assert list(frame["file"]) == ["empty.xml", "enzyme.xml"]
    assert list(frame["status"]) == ["error", "steady"]
    assert frame["cause"][0] == "bad_input"
    assert frame["concentrations"][1]["ES"] > 0


def test_an_ensemble_folder_of_format_1_can_be_read():
    frame = steadystate.read_results(FORMAT_1 / "ensemble")
    assert list(frame["draw"]) == [0, 1]
    ratio = frame["concentration:B"] / frame["concentration:A"]
    assert list(ratio) == pytest.approx(list(frame["parameter:r.kf"] / frame["parameter:r.kr"]))


def test_the_reader_refuses_a_folder_that_holds_no_run(tmp_path):
    with pytest.raises(steadystate.InputError, match="not a results folder"):
        steadystate.read_results(tmp_path)
