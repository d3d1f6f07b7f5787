"""What the `run`, `branch` and `report` commands do."""

import contextlib
import math
import operator
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from ipi_npi.analysis.precision import FEWEST_BRANCHES
from ipi_npi.analysis.results import Results
from ipi_npi.analysis.study import Study
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.execution.backlog import Tally
from ipi_npi.execution.cluster import dask_client
from ipi_npi.execution.driver import Options, drive
from ipi_npi.execution.endings import joined, raise_failures, stopped
from ipi_npi.execution.launch import KeeperPool, run_alone
from ipi_npi.execution.prepare import claimed, prepare
from ipi_npi.execution.remote import Submitter, worker_wait_seconds
from ipi_npi.execution.stopping import HOURS, ExitFiles, StopRequests, StopSignals, time_to_stop
from ipi_npi.execution.until import Rounds, Target
from ipi_npi.inputs.checks.simulation import is_dnemd
from ipi_npi.inputs.plan import Plan, make_plan
from ipi_npi.inputs.provenance.changes import refuse_changes
from ipi_npi.inputs.provenance.outside_files import refuse_changed_files
from ipi_npi.inputs.xml.document import Document
from ipi_npi.store.files import exists
from ipi_npi.store.folder import MANIFEST, STUDY, RunFolder, Status, StudyFolder
from ipi_npi.store.stale import retry_stale

PathLike = str | os.PathLike[str]


def has_branches(input_file: Path) -> bool:
    return input_file.suffix != ".json" and is_dnemd(Document.read(input_file))


def cores_at_hand() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run(
    input_file: PathLike,
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    beads: Iterable[int] | None = None,
    scheduler: str | None = None,
    executor: Submitter | None = None,
    trunk_only: bool = False,
    until: float | str | None = None,
    max_branches: int | None = None,
    hours: float | None = None,
    progress: Callable[[str, int, int], None] | None = None,
    notify: Callable[[str], None] | None = None,
) -> Results | Study | None:
    """Run an input's trunk and branches, write the report, and return the results. The same call resumes.

    `out` defaults to `<input name>-run` beside the input, and `workers` to the cores at hand. `beads` makes
    it a convergence study. The branches go to the Dask `scheduler` at an address, or to any `executor` with
    the `submit` of concurrent.futures, if given. `trunk_only` stops once the branches' folders exist.
    `until`, as 0.05 or "5%", adds branches until the heat current's standard error is that small, up to
    `max_branches`. With `hours`, the call stops and writes its report before that time is up.
    `progress` gets a label and the time steps done and in all; `notify` gets notes for the user. An input
    without <dnemd> runs as under `i-pi`, and returns None.

    Raises InputError before anything is computed, RunStopped when asked to stop, and NPIError when a trunk
    or a branch failed, the executor was lost or `until` is out of reach; the report then covers what there is.

        results = ipi_npi.run("input.xml", workers=4)
        print(results.summary["heat_current_W"]["baths"])
    """
    path, hours_end, goal = Path(input_file), time_to_stop(hours), Target.of(until, max_branches)
    if not has_branches(path):
        refuse_options(
            path,
            out=out,
            beads=beads,
            scheduler=scheduler,
            executor=executor,
            trunk_only=trunk_only,
        )
        refuse_options(path, until=until, hours=hours)
        _run_plain_elsewhere(path)
        return None
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}")
    if scheduler and executor:
        raise InputError("give a scheduler or an executor, not both")
    if goal and trunk_only:
        raise InputError("--until needs the branches' results, so it does not go with --trunk-only")
    if scheduler or executor:
        worker_wait_seconds()
    target = (Path(out) if out is not None else path.with_name(f"{path.stem}-run")).resolve()
    plans = _plans(path, target, beads)
    first = next(iter(plans.values()))
    if first.manual_sockets and (scheduler or executor):
        raise InputError(
            f"branches that run elsewhere need a <client> for the socket {next(iter(first.manual_sockets))!r}"
        )
    tell = notify or (lambda _: None)
    rounds = Rounds(goal, plans, tell) if goal else None
    for note in dict.fromkeys(note for plan in plans.values() for note in _notes(plan)):
        tell(note)
    exit_files = ExitFiles(
        [Path.cwd(), path.resolve().parent, target, *(folder.path for folder in plans)]
    )
    deadline = time.monotonic() + (first.wall_seconds if first.wall_seconds > 0 else math.inf)
    with contextlib.ExitStack() as stack:
        executor = stack.enter_context(dask_client(scheduler)) if scheduler else executor
        requests = StopRequests(stack.enter_context(StopSignals()), exit_files, hours_end, deadline)
        options = Options(
            workers=1 if first.manual_sockets else workers or cores_at_hand(),
            keepers=stack.enter_context(contextlib.closing(KeeperPool())),
            should_stop=requests,
            on_progress=progress or (lambda *_: None),
            trunk_only=trunk_only,
            executor=executor,
            executor_name=f"the Dask scheduler at {scheduler}" if scheduler else "the executor",
            notify=notify or (lambda note: print(note, file=sys.stderr)),
            extend=rounds.extend if rounds else None,
        )
        if beads is not None:
            if StudyFolder(target).exists() and not exists(target / STUDY):
                StudyFolder(target).add([])
            stack.enter_context(claimed(target, STUDY))
            StudyFolder(target).add([plan.manifest.nbeads for plan in plans.values()])
        tally = _execute_all(target, plans, options)
    misses = rounds.misses if rounds else []
    if tally.stopped:
        if requests.reason == HOURS and not trunk_only:
            load(target)
            misses = [*misses, f"Report so far: {target / 'report.html'}"]
        raise stopped(requests.reason, target, tally, *misses)
    try:
        return load(target, write=not trunk_only)
    finally:
        raise_failures(tally, misses, target)


@retry_stale
def _plans(path: Path, target: Path, beads: Iterable[int] | None) -> dict[RunFolder, Plan]:
    """Checks all of them first, also against the runs that a study already has."""
    if beads is None:
        folder = RunFolder(target)
        return {folder: make_plan(path, earlier=folder.manifest() if folder.exists() else None)}
    wanted, study, plans = sorted(set(map(operator.index, beads))), StudyFolder(target), {}
    if not wanted:
        raise InputError("--beads needs at least one number of beads")
    for nbeads in sorted({*wanted, *study.runs()}):
        folder = study.run(nbeads)
        plan = make_plan(path, nbeads, folder.manifest() if folder.exists() else None)
        if folder.exists():
            refuse_changes(folder, plan)
        if nbeads in wanted:
            plans[folder] = plan
    return plans


def execute(folder: RunFolder, plan: Plan, options: Options) -> Tally:
    return _execute_all(folder.path, {folder: plan}, options)


def _execute_all(home: Path, plans: dict[RunFolder, Plan], options: Options) -> Tally:
    with contextlib.ExitStack() as stack:
        runs = {}
        for folder, plan in plans.items():
            stack.enter_context(claimed(folder.path, MANIFEST))
            runs[folder] = retry_stale(prepare)(
                folder, plan, FEWEST_BRANCHES if options.extend else 1
            )
        return joined(drive(home, runs, options), home)


def _notes(plan: Plan) -> Iterator[str]:
    yield from plan.manifest.notes
    for address in plan.manual_sockets.values():
        yield (
            f"The socket at {address!r} has no <client>, so the trunk and the branches run one at a "
            "time. Start a client for each of them, for instance in a shell loop."
        )


def refuse_options(path: Path, **options: object) -> None:
    """For an input without branches."""
    for name in (name for name, value in options.items() if value or isinstance(value, float)):
        raise InputError(
            f"{path} has no <dnemd>, so it runs in the current folder and takes no --{name.replace('_', '-')}"
        )


def _run_plain_elsewhere(path: Path) -> None:
    command = [sys.executable, "-P", "-m", "ipi_npi", "run", str(path)]
    finished = subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False)
    if finished.returncode:
        kind = InputError if finished.returncode == InputError.exit_code else NPIError
        raise kind(finished.stderr.strip().removeprefix("error: "))


def run_branch(run_folder: PathLike, index: int, hours: float | None = None) -> None:
    """Run one prepared branch, and its twin, to the end, or stop before `hours` are up."""
    folder, hours_end = RunFolder(Path(run_folder)), time_to_stop(hours)
    manifest = folder.manifest()
    if not 0 <= index < manifest.schedule.branches:
        raise InputError(f"the run has branches 0 to {manifest.schedule.branches - 1}, not {index}")
    exit_files = ExitFiles([Path.cwd(), Path(manifest.input_folder), folder.path])
    refuse_changed_files(folder)
    for task in folder.pair(manifest, index):
        if not exists(task):
            raise InputError(
                f"the trunk has not reached branch {index} yet; `run --trunk-only` prepares all branches"
            )
        if folder.is_done(task, manifest, Status.read(task)):
            continue
        with StopSignals() as signals:
            requests = StopRequests(signals, exit_files, hours_end)
            outcome = run_alone(task, requests)
        if outcome.state == "stopped":
            cut_short = {folder.task_name(task): outcome.error} if outcome.error else {}
            raise stopped(requests.reason, task, Tally(cut_short=cut_short))
        if outcome.state != "done":
            raise NPIError(f"{folder.task_name(task)} failed: {outcome.error}")


@retry_stale
def load(run_folder: PathLike, *, write: bool = True) -> Results | Study:
    """Analyse what a run or a study holds so far. With `write`, renew its summary, tables, figures and report.

    profile = ipi_npi.load("input-run", write=False).summary["profile"]
    """
    path = Path(run_folder)
    results = Study(path) if StudyFolder(path).exists() else Results(path)
    if write:
        results.write()
    return results
