"""Schedulers that vanish, and workers that never come or keep dying."""

import json
import logging
import multiprocessing
import os
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from distributed import KilledWorker, LocalCluster
from helpers import chain, edit, outputs, processes_in, run, step_of

import ipi_npi
from ipi_npi.execution import cluster, remote
from ipi_npi.store.folder import RunFolder, Status
from ipi_npi.tasks.opening import open_task

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("keepers")]

NOBODY = SimpleNamespace(submit=lambda *_: Future())


@pytest.fixture(autouse=True)
def _retry_at_once(monkeypatch):
    monkeypatch.setattr(remote, "_RETRY_SECONDS", 0)


def future_of_a_dead_worker():
    future = Future()
    future.set_exception(KilledWorker("branch", SimpleNamespace(address="a worker"), 3))
    return future


def test_a_lost_scheduler_is_named_and_what_there_is_gets_its_report(monkeypatch, caplog):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
    path = chain(branches=1, spacing=5.0)
    folder = run(path).path
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": ".",
    }
    with LocalCluster(n_workers=0, **options) as dask:
        address = dask.scheduler_address

        def close_within_the_run(*_):
            if (folder / "branches/0002").exists():
                dask.close()

        edit(path, "<branches>1", "<branches>2000")
        one_line = f"^the Dask scheduler at {address} was lost[^\n]*$"
        with pytest.raises(ipi_npi.NPIError, match=one_line):
            ipi_npi.run(path, scheduler=address, progress=close_within_the_run)
    assert json.loads((folder / "summary.json").read_text())["branches"]["requested"] == 2000
    assert Status.of_checkpoint(folder / "trunk").step == step_of(folder / "trunk") > 0
    assert not processes_in(folder)
    assert "Failed to reconnect" not in caplog.text


def test_a_broken_pool_ends_in_one_line():
    # Its worker exits as soon as it starts.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(1, context, initializer=os._exit, initargs=(1,))
    one_line = "^the executor was lost .BrokenProcessPool[^\n]*$"
    with pool, pytest.raises(ipi_npi.NPIError, match=one_line):
        ipi_npi.run(chain(), "run", executor=pool)
    assert Path("run/report.html").exists()


def test_workers_that_never_come_are_waited_for_aloud_and_not_for_ever(monkeypatch):
    path = chain()
    notes = []
    monkeypatch.setenv("IPI_NPI_WORKER_WAIT", "soon")
    with pytest.raises(ipi_npi.InputError, match="IPI_NPI_WORKER_WAIT must be a positive number"):
        ipi_npi.run(path, "run", executor=NOBODY)
    monkeypatch.setenv("IPI_NPI_WORKER_WAIT", "2.5")
    one_line = "^no worker of the executor has taken a branch[^\n]*$"
    with pytest.raises(ipi_npi.NPIError, match=one_line):
        ipi_npi.run(path, "run", executor=NOBODY, notify=notes.append)
    assert sum(note.startswith("Waiting for workers") for note in notes) == 1
    assert [task.state for task in RunFolder(Path("run")).progress()] == ["done", "ready", "ready"]
    assert Path("run/report.html").exists()


def test_a_stop_does_not_wait_for_workers_that_never_came():
    path = chain()
    asked = []

    def ask_to_stop(*_):
        if Status.read(Path("run/trunk")).finished:
            Path("EXIT").touch()
            asked.append(time.monotonic())

    with pytest.raises(ipi_npi.RunStopped, match="an EXIT file"):
        ipi_npi.run(path, "run", executor=NOBODY, progress=ask_to_stop)
    assert time.monotonic() - asked[0] < 15


def test_a_branch_outlives_any_number_of_workers_while_it_makes_progress(monkeypatch):
    path = chain(branches=1)
    deaths = []

    def short_life(folder):
        with monkeypatch.context() as patch:
            patch.chdir(folder)
            answers = iter([False])  # to whether it should stop, and True from then on
            open_task(Path(folder)).run(lambda: next(answers, True), lambda **_: None)
        deaths.append(step_of(folder))
        return future_of_a_dead_worker()

    with ThreadPoolExecutor(1) as threads:

        def submit(function, folder, handle):
            if len(deaths) < 8:
                return short_life(folder)
            return threads.submit(function, folder, handle)

        ipi_npi.run(path, "run", executor=SimpleNamespace(submit=submit))
    assert deaths == list(range(1, 9))
    assert outputs("run") == outputs(run(path).path)


def test_a_branch_that_gets_nowhere_fails_with_advice():
    executor = SimpleNamespace(submit=lambda *_: future_of_a_dead_worker())
    advice = "branches/0000 failed: 5 tries in a row .* its workers died. If a queue"
    with pytest.raises(ipi_npi.NPIError, match=advice):
        ipi_npi.run(chain(branches=1), "run", executor=executor)
