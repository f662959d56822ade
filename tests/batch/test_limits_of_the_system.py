"""Mounts without locks, containers, and a parent that is itself a worker."""

import errno
import json
import multiprocessing
import os
import socket
import sys

import psutil
import pytest
from support.scripted_study import run_tasks

import steadystate
from steadystate.batch import locking, memory
from steadystate.batch.folder import opened


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def no_locks(monkeypatch, request):
    def refuse(_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(locking, "_take", refuse)


def test_without_locks_a_folder_still_has_one_writer_at_a_time(tmp_path, no_locks):
    for _ in range(2):
        with opened(tmp_path), pytest.raises(steadystate.InputError, match=f"process {os.getpid()}"), opened(tmp_path):
            pass
    assert not (tmp_path / ".claim").exists()


def test_the_claim_of_a_process_that_has_ended_is_taken_over(tmp_path, no_locks):
    # The same number now belongs to a later process.
    (tmp_path / ".claim").write_text(
        json.dumps([socket.gethostname(), os.getpid(), psutil.Process().create_time() - 60])
    )
    with opened(tmp_path):
        assert json.loads((tmp_path / ".claim").read_text())[2] == pytest.approx(psutil.Process().create_time(), abs=2)


@pytest.mark.parametrize(("claim", "holder"), [('["node17", 4321, 1.5]', " .process 4321 on node17."), ("", "")])
def test_a_claim_that_cannot_be_judged_names_its_holder_and_the_file_to_delete(tmp_path, claim, holder):
    (tmp_path / ".claim").write_text(claim)
    with pytest.raises(steadystate.InputError, match=rf"Another run{holder} is .* stale: delete .*\.claim"):
        run_tasks(["ok"], tmp_path)


@pytest.mark.parametrize(
    ("groups", "limits", "megabytes"),
    [
        ("0::/\n", {"memory.max": "300"}, 300),
        ("0::/slurm/job/step\n", {"slurm/job/step/memory.max": "max", "slurm/job/memory.max": "200"}, 200),
        ("5:cpu:/other\n4:memory:/docker/abc\n", {"memory/memory.limit_in_bytes": "100"}, 100),
        ("4:memory:/\n", {"memory/memory.limit_in_bytes": str(2**43)}, None),
        ("0::/\n", {}, None),
    ],
)
def test_the_memory_is_the_least_that_any_control_group_allows(tmp_path, groups, limits, megabytes):
    files = {f"sys/fs/cgroup/{name}": text if text == "max" else int(text) * 2**20 for name, text in limits.items()}
    for name, content in {"proc/self/cgroup": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}".strip() + "\n")
    assert memory.available(tmp_path) == (megabytes or psutil.virtual_memory().total / 2**20)


@pytest.mark.skipif(sys.platform == "win32", reason="the scripted faults are POSIX ones")
def test_by_default_a_worker_is_killed_at_half_of_its_containers_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 820)
    (row,) = run_tasks(["hog"], tmp_path)
    assert "memory limit of 410 MB" in row["message"]


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_an_ensemble_runs_inside_a_worker_of_a_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        waiting = pool.apply_async(steadystate.solve_ensemble, ["example:enzyme"], {"draws": 2, "workers": 1})
        assert list(waiting.get(300)["status"]) == ["steady"] * 2
