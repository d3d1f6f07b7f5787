"""The same numbers from any number of workers, a job array, an executor, and Dask."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from helpers import (
    SCRIPTS,
    add,
    chain,
    finish,
    outputs,
    processes_in,
    run,
    start,
    step_of,
    wait_for,
)

import ipi_npi
from ipi_npi.base.resources import data_folder

pytestmark = pytest.mark.slow


def test_workers_job_arrays_and_executors_give_the_same_numbers(call):
    path = add(chain(), "<twins>True</twins>")
    expected = outputs(run(path).path)
    ipi_npi.run(path, "three", workers=3)
    with ThreadPoolExecutor(2) as executor:
        ipi_npi.run(path, "executor", executor=executor)
    assert call("run", path, "--out", "array", "--trunk-only")[0] == 0
    assert "4 ready" in call("status", "array")[1]
    Path("array").rename("moved")
    for index in ("1", "0"):
        environment = {
            **os.environ,
            "SLURM_ARRAY_TASK_ID": index,
            "PATH": f"{SCRIPTS}:{os.environ['PATH']}",
        }
        subprocess.run(
            ["bash", data_folder("drivers") / "slurm_array.sh", "moved"],
            env=environment,
            check=True,
        )
    for folder in ("three", "executor", "moved"):
        assert outputs(folder) == expected
    assert call("branch", "moved", 2) == (2, "error: the run has branches 0 to 1, not 2\n")


@pytest.fixture
def dask_cluster():
    """The address of a real scheduler on loopback, and its two workers."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "dask.json",
    ]
    scheduler_file = Path("dask.json")

    def scheduler_has_started():
        return scheduler_file.exists() and scheduler_file.read_text().strip().endswith("}")

    scheduler = subprocess.Popen([SCRIPTS / "dask", "scheduler", "--port", "0", *shared], **quiet)
    workers = []
    try:
        wait_for(scheduler_has_started)
        command = [SCRIPTS / "dask", "worker", "--nthreads", "1", "--no-nanny", *shared]
        for _ in range(2):
            workers.append(subprocess.Popen(command, **quiet))
        yield json.loads(scheduler_file.read_text())["address"], workers
    finally:
        for process in [scheduler, *workers]:
            process.kill()
            process.wait()


@pytest.mark.long
def test_dask_gives_the_same_numbers_when_a_worker_is_killed_in_a_branch(dask_cluster):
    address, workers = dask_cluster
    path = chain(branches=3, duration=40.0)
    process = start("run", path, "--out", "dask", "--scheduler", address)

    def is_within_a_branch():
        own = set(psutil.Process(workers[0].pid).children(recursive=True))
        tasks = [task for task in processes_in("dask/branches") if task in own]
        return any(0 < step_of(task.info["cwd"]) < 50000 for task in tasks)

    wait_for(is_within_a_branch)
    workers[0].kill()
    assert finish(process)[0] == 0
    assert outputs("dask") == outputs(run(path).path)
    logs = Path("dask").glob("branches/*/log.txt")
    starts = [log.read_text().count("ipi-npi: using") for log in logs]
    assert max(starts) == 2


def test_stopping_a_run_stops_its_branches_elsewhere():
    path = chain(duration=1000.0)

    def ask_to_stop(*_):
        if step_of("run/branches/0000") > 0:
            Path("EXIT").touch()

    with ThreadPoolExecutor(1) as executor, pytest.raises(ipi_npi.RunStopped):
        ipi_npi.run(path, "run", executor=executor, progress=ask_to_stop)
    assert not processes_in("run")
    assert step_of("run/branches/0001") == -1


def test_a_scheduler_address_that_cannot_be_used_is_named(call):
    code, text = call("run", chain(), "--scheduler", "nonsense://127.0.0.1:1")
    assert code == 1
    assert "no Dask scheduler answers at nonsense://" in text
