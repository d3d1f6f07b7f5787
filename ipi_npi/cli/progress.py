"""A progress bar on a terminal, and plain lines anywhere else."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta

from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

Display = Callable[[str, int, int], None]
_LONGEST_SILENCE_SECONDS = 600


class _Lines:
    """One line for each tenth of the work under one label."""

    def __init__(self, label: str, done: int) -> None:
        self._label, self._start, self._done_at_start = label, time.monotonic(), done
        self._tenths, self._printed = -1, self._start

    def show(self, done: int, total: int) -> None:
        now, tenths = time.monotonic(), 10 * done // max(total, 1)
        if done == self._done_at_start:
            self._start = now  # compiling and starting clients say nothing of the pace
        if tenths <= self._tenths and (
            done >= total or now - self._printed < _LONGEST_SILENCE_SECONDS
        ):
            return
        self._tenths, self._printed = tenths, now
        line = f"{self._label}: {done / max(total, 1):4.0%} of {total:,} time steps"
        if self._done_at_start < done < total:
            left = (now - self._start) * (total - done) / (done - self._done_at_start)
            line += f", about {timedelta(seconds=round(left))} left"
        print(line, flush=True)


@contextlib.contextmanager
def progress_display() -> Iterator[Display]:
    if not sys.stdout.isatty():
        # --until raises the total with each round, which then counts afresh.
        lines: dict[tuple[str, int], _Lines] = {}
        yield lambda label, done, total: lines.setdefault((label, total), _Lines(label, done)).show(
            done, total
        )
        return
    columns = (
        "{task.description}",
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        "left:",
        TimeRemainingColumn(),
    )
    bars: dict[str, TaskID] = {}
    with Progress(*columns, speed_estimate_period=120) as progress:

        def update(label: str, done: int, total: int) -> None:
            if label not in bars:
                bars[label] = progress.add_task(label, total=total, completed=done)
            progress.update(bars[label], total=total, completed=done)

        yield update
