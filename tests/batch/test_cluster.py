"""Against a real scheduler and worker processes, all on loopback."""

import logging
import socket
import sys

import pytest
from support.paths import MODELS
from support.scripted_study import run_tasks

import steadystate
from steadystate.batch.folder import opened

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the scripted faults are POSIX ones")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    # Even with no dashboard, Dask serves HTTP, by default on a fixed port.
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        # Dask then gives a job up at the first death of its worker, and not at the fourth.
        scheduler_kwargs={**no_dashboard, "allowed_failures": 0},
        local_directory=tmp_path_factory.mktemp("dask"),
        silence_logs=logging.CRITICAL,
    ) as started:
        yield started


def test_a_model_is_solved_where_its_file_cannot_be_seen(cluster, tmp_path, monkeypatch):
    # The workers were started in another folder, so this relative path means nothing to them.
    monkeypatch.chdir(tmp_path)
    (tmp_path / "here.xml").write_bytes((MODELS / "enzyme.xml").read_bytes())
    frame = steadystate.solve_batch("here.xml", scheduler=cluster.scheduler_address)
    assert frame["concentrations"][0] == steadystate.solve("here.xml").concentrations


def test_an_ensemble_has_the_same_rows_as_on_one_machine(cluster):
    there, here = (
        steadystate.solve_ensemble("example:mapk", draws=20, **where) for where in ({"scheduler": cluster}, {})
    )
    assert there.drop(columns="seconds").equals(here.drop(columns="seconds"))


def test_a_dask_worker_killed_midway_costs_no_row_and_a_crash_costs_one(cluster, tmp_path):
    marker = tmp_path / "killed"
    tasks = ["nap 0.01"] * 20 + [f"kill_host_once {marker}", "crash"] + ["nap 0.01"] * 20
    victims = {worker.pid for worker in cluster.workers.values()}
    rows = run_tasks(tasks, tmp_path / "out", scheduler=cluster.scheduler_address)
    assert int(marker.read_text()) in victims
    assert [row["cause"] for row in rows] == [None] * 21 + ["crash"] + [None] * 20


def test_a_job_that_keeps_killing_dask_workers_costs_only_its_own_row_and_is_tried_again(cluster, tmp_path):
    tasks = ["kill_host"] + ["nap 0.05"] * 12
    rows = run_tasks(tasks, tmp_path, scheduler=cluster.scheduler_address)
    assert [row["cause"] for row in rows] == ["lost"] + [None] * 12
    with opened(tmp_path) as folder:
        folder.resume({"kind": "batch"}, {row["job"]: number for number, row in enumerate(rows)})
        assert [number in folder for number in range(13)] == [False] + [True] * 12


def test_an_address_with_no_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("steadystate.batch.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(steadystate.InputError, match=f"No Dask scheduler answers at {address}"):
            run_tasks(["ok"], tmp_path, scheduler=address)
