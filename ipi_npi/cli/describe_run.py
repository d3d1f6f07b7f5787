"""A run's progress and its results as text."""

from collections import Counter
from pathlib import Path

from ipi_npi.analysis.results import Results
from ipi_npi.analysis.study import Study
from ipi_npi.store.folder import RunFolder, StudyFolder

_MOST_TASKS_SHOWN = 20


def describe_results(results: Results | Study) -> str:
    """Return the main results in two columns, the warnings, and the report's path."""
    rows = results.headline()
    width = max((len(label) for label, _ in rows), default=0)
    lines = [f"{label:<{width}}  {text}" for label, text in rows]
    lines += [f"Warning: {text}" for text in results.summary["warnings"]]
    lines.append(f"Report: {results.path / 'report.html'}")
    return "\n".join(lines)


def describe_status(path: Path) -> str:
    """Return how far the tasks of a run have come, or those of each run of a study."""
    runs = StudyFolder(path).runs()
    if not runs:
        return _status_of_run(path)
    parts = []
    for folder in runs.values():
        if folder.exists():
            parts.append(_status_of_run(folder.path))
        else:
            parts.append(f"{folder.path}: not started")
    return "\n".join(parts)


def _status_of_run(path: Path) -> str:
    folder = RunFolder(path)
    tasks = folder.progress()
    trunk, *branches = tasks
    steps_done = sum(min(task.step, task.steps) for task in tasks)
    steps_in_all = sum(task.steps for task in tasks)
    kind = "branches and twins" if folder.manifest().twins else "branches"
    states = Counter(task.state for task in branches)
    tally = ", ".join(f"{count} {state}" for state, count in states.most_common())
    lines = [
        f"{path}: {steps_done / steps_in_all:.0%} of the time steps are done",
        f"  trunk: {trunk.state}",
        f"  {len(branches)} {kind}: {tally}",
    ]

    failed = [task for task in tasks if task.state == "failed"]
    under_way = [task for task in tasks if task.state in ("running", "stopped")]
    for task in (failed + under_way)[:_MOST_TASKS_SHOWN]:
        line = f"  {task.name} {task.state} at step {task.step:,} of {task.steps:,}"
        if task.state == "failed":
            line += f": {task.error}"
        lines.append(line)
    return "\n".join(lines)
