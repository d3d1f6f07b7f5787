"""python -m validation.slurm: runs both drivers on a real Slurm, cancels a job of each, and compares the bytes."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import ipi_npi
from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.store.folder import RunFolder, Status
from validation.common import ROOT
from validation.slurm_cluster import (
    CheckFailed,
    ask,
    check_on_loopback,
    jobs,
    private_slurm,
    wait_for,
)

_LOOPBACK = "127.0.0.1"
_DASK_SETTINGS = {
    "scheduler-options": {
        "host": _LOOPBACK,
        "dashboard": False,
        "dashboard_address": f"{_LOOPBACK}:0",
    },
    "worker-extra-args": [
        "--host",
        _LOOPBACK,
        "--no-dashboard",
        "--dashboard-address",
        f"{_LOOPBACK}:0",
    ],
}


def _results(folder):
    files = [
        path
        for pattern in ("samples.f64", "npi.*", "summary.json")
        for path in Path(folder).rglob(pattern)
    ]
    return {path.relative_to(folder): path.read_bytes() for path in files}


def _cancel_within_a_branch(folder):
    """Returns the branch, and the step from which it will go on."""
    run = RunFolder(Path(folder))

    def under_way():
        branches = run.progress()[1:] if run.exists() else []
        return next(
            (
                task
                for task in branches
                if task.state == "running" and 0 < task.step < 0.6 * task.steps
            ),
            None,
        )

    task = wait_for(under_way, "a branch to be under way")
    (job,) = jobs("RUNNING")
    ask("scancel", job)
    wait_for(lambda: job not in jobs(), "the cancelled job to end")
    step = Status.of_checkpoint(run.path / task.name).step
    if not task.step <= step < task.steps:
        raise CheckFailed(
            f"{task.name} was cancelled after step {task.step}, and its checkpoint is at step {step}"
        )
    return task.name, step


def job_array(path, out):
    def submit():
        ask("sbatch", "--array=0-1", ROOT / "drivers" / "slurm_array.sh", out)

    ask("i-pi-npi", "run", path, "--out", out, "--trunk-only")
    submit()
    cancelled = _cancel_within_a_branch(out)
    wait_for(lambda: not jobs(), "the array to end")
    submit()
    wait_for(lambda: not jobs(), "the second array to end")
    ask("i-pi-npi", "report", out)
    return cancelled


def dask_jobqueue(path, out):
    """With one job at a time, so that the run ends only if the cancelled one is replaced."""
    Path("dask.json").write_text(json.dumps({"jobqueue": {"slurm": _DASK_SETTINGS}}))
    command = [
        sys.executable,
        ROOT / "drivers" / "dask_slurm.py",
        path,
        "--out",
        out,
        "--jobs",
        "1",
    ]
    with Path("dask.log").open("w") as log:
        environment = {**os.environ, "DASK_CONFIG": str(Path("dask.json").resolve())}
        driver = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    try:
        cancelled = _cancel_within_a_branch(out)
        check_on_loopback()
        wait_for(lambda: driver.poll() is not None, "dask_slurm.py to end")
    finally:
        driver.terminate()
        driver.wait()
    if driver.returncode:
        raise CheckFailed(f"dask_slurm.py ended with {driver.returncode}")
    wait_for(lambda: not jobs(), "dask_slurm.py's jobs to end", 40)
    return cancelled


def check(folder):
    times = {"equilibration": 0.1, "spacing": 0.1, "duration": 100.0, "discard": 1.0}
    path = write_template("harmonic-chain", folder / "chain", branches=2, **times)
    with private_slurm(folder / "slurm"):
        print(ask("sinfo", "--version"), "runs on loopback", flush=True)
        expected = _results(ipi_npi.run(path, "local", workers=1).path)
        for route in (job_array, dask_jobqueue):
            branch, step = route(path, route.__name__)
            found = _results(route.__name__)
            if differing := [
                str(name) for name in expected | found if expected.get(name) != found.get(name)
            ]:
                raise CheckFailed(
                    f"{route.__name__} differs from the local run in {', '.join(differing)}"
                )
            print(
                f"{route.__name__}: {branch} was cancelled at step {step:,}; all {len(found)} files of results "
                "equal the local run's",
                flush=True,
            )


def main():
    folder = Path(tempfile.mkdtemp(prefix="npi-slurm-"))
    folder.chmod(0o711)  # munged demands that the way to its socket is open
    os.chdir(folder)
    os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    try:
        check(folder)
    except CheckFailed as error:
        return f"failed: {error}\nThe logs are in {folder}"
    shutil.rmtree(folder)
    return 0


if __name__ == "__main__":
    sys.exit(main())
