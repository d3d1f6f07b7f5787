"""Runs both drivers on a real Slurm, cancels a job of each, and compares the results' bytes.

Start it with `python -m validation.slurm`.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import NamedTuple

import ipi_npi
from ipi_npi.inputs.generate.templates import write_template
from ipi_npi.store.folder import RunFolder, Status, TaskProgress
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
_RESULT_FILES = ("samples.f64", "npi.*", "summary.json")
# A branch is cancelled only before this share of its steps, so that it cannot finish meanwhile.
_LATEST_SHARE = 0.6


class Cancelled(NamedTuple):
    """A branch whose job was cancelled, and the step from which it goes on."""

    branch: str
    step: int


def check(folder: Path) -> None:
    """Check that both routes give a local run's files, and raise CheckFailed otherwise."""
    times = {"equilibration": 0.1, "spacing": 0.1, "duration": 100.0, "discard": 1.0}
    path = write_template("harmonic-chain", folder / "chain", branches=2, **times)
    with private_slurm(folder / "slurm"):
        print(ask("sinfo", "--version"), "runs on loopback", flush=True)
        expected = _result_bytes(ipi_npi.run(path, "local", workers=1).path)
        for name, route in (("job_array", job_array), ("dask_jobqueue", dask_jobqueue)):
            cancelled = route(path, Path(name))
            found = _result_bytes(Path(name))
            differing = [file for file in expected | found if expected.get(file) != found.get(file)]
            if differing:
                raise CheckFailed(f"{name} differs from the local run in {', '.join(differing)}")
            print(
                f"{name}: {cancelled.branch} was cancelled at step {cancelled.step:,}; "
                f"all {len(found)} files of results equal the local run's",
                flush=True,
            )


def job_array(path: Path, out: Path) -> Cancelled:
    """Run an input with slurm_array.sh, cancel one job, and submit the array again."""
    submit = ["sbatch", "--array=0-1", ROOT / "drivers" / "slurm_array.sh", out]
    ask("i-pi-npi", "run", path, "--out", out, "--trunk-only")
    ask(*submit)
    cancelled = _cancel_within_a_branch(out)
    wait_for(lambda: not jobs(), "the array to end")
    ask(*submit)
    wait_for(lambda: not jobs(), "the second array to end")
    ask("i-pi-npi", "report", out)
    return cancelled


def dask_jobqueue(path: Path, out: Path) -> Cancelled:
    """Run an input with dask_slurm.py, and cancel its job.

    It has one job at a time, so the run ends only if the cancelled one is replaced.
    """
    settings = Path("dask.json").resolve()
    settings.write_text(json.dumps({"jobqueue": {"slurm": _DASK_SETTINGS}}))
    environment = dict(os.environ, DASK_CONFIG=str(settings))
    script = ROOT / "drivers" / "dask_slurm.py"
    command = [sys.executable, script, path, "--out", out, "--jobs", "1"]
    with Path("dask.log").open("w") as log:
        driver = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    try:
        cancelled = _cancel_within_a_branch(out)
        check_on_loopback()
        wait_for(lambda: driver.poll() is not None, "dask_slurm.py to end")
    finally:
        driver.terminate()
        driver.wait()
    if driver.returncode != 0:
        raise CheckFailed(f"dask_slurm.py ended with {driver.returncode}")
    wait_for(lambda: not jobs(), "dask_slurm.py's jobs to end", seconds=40)
    return cancelled


def _cancel_within_a_branch(folder: Path) -> Cancelled:
    """Wait until a branch is under way, cancel its job, and check that it left a checkpoint."""
    run = RunFolder(folder)

    def branch_under_way() -> TaskProgress | None:
        if not run.exists():
            return None
        _trunk, *branches = run.progress()
        for branch in branches:
            if branch.state == "running" and 0 < branch.step < _LATEST_SHARE * branch.steps:
                return branch
        return None

    branch = wait_for(branch_under_way, "a branch to be under way")
    (job,) = jobs("RUNNING")
    ask("scancel", job)
    wait_for(lambda: job not in jobs(), "the cancelled job to end")
    step = Status.of_checkpoint(run.path / branch.name).step
    if not branch.step <= step < branch.steps:
        raise CheckFailed(
            f"{branch.name} was cancelled after step {branch.step}, "
            f"and its checkpoint is at step {step}"
        )
    return Cancelled(branch.name, step)


def _result_bytes(folder: Path) -> dict[str, bytes]:
    """Return the contents of a run's files of results, by their paths within it."""
    contents = {}
    for pattern in _RESULT_FILES:
        for path in folder.rglob(pattern):
            contents[str(path.relative_to(folder))] = path.read_bytes()
    return contents


def main() -> int | str:
    """Run the check in a temporary folder, which is kept if it fails. Return 0, or the fault."""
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
