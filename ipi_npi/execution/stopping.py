"""The ways in which a user or a queue asks a run to stop."""

import contextlib
import math
import numbers
import signal
import threading
import time
from pathlib import Path

from ipi_npi.base.errors import InputError

HOURS = "--hours"
# What is kept back for checkpoints and the report, which takes longer after a longer run.
_RESERVE_SECONDS, _RESERVE_SHARE = 60, 0.01


def time_to_stop(hours: float | None) -> float:
    """On the monotonic clock, for a command that must have ended `hours` from now."""
    if hours is None:
        return math.inf
    if (
        isinstance(hours, bool)
        or not isinstance(hours, numbers.Real)
        or not 0 < float(hours) < math.inf
    ):
        raise InputError(f"--hours must be a positive number, as in 24 or 0.5, not {hours!r}")
    seconds = 3600 * float(hours)
    return time.monotonic() + max(seconds * (1 - _RESERVE_SHARE) - _RESERVE_SECONDS, seconds / 2)


class StopSignals:
    """While entered, SIGTERM and Ctrl-C only set `received`."""

    def __enter__(self) -> "StopSignals":
        self.received = False
        self._previous = {}
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGINT):
                self._previous[number] = signal.signal(number, self._note)
        return self

    def _note(self, *_: object) -> None:
        self.received = True

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)


class ExitFiles:
    """i-PI's EXIT file. One that was there at the start has had its effect, and counts again once touched."""

    def __init__(self, folders: list[Path]) -> None:
        self._paths = [folder / "EXIT" for folder in folders]
        self._at_start = self._stamps()

    def _stamps(self) -> set[tuple[Path, int]]:
        stamps = set()
        for path in self._paths:
            with contextlib.suppress(OSError):
                stamps.add((path, path.stat().st_mtime_ns))
        return stamps

    def appeared(self) -> bool:
        return bool(self._stamps() - self._at_start)


class StopRequests:
    """Call it to learn whether any of the ways has been used. `reason` then names the first."""

    def __init__(
        self,
        signals: StopSignals,
        exit_files: ExitFiles,
        hours_end: float,
        deadline: float = math.inf,
    ) -> None:
        self._ways = {
            "a signal": lambda: signals.received,
            "an EXIT file": exit_files.appeared,
            HOURS: lambda: time.monotonic() > hours_end,
            "<total_time>": lambda: time.monotonic() > deadline,
        }
        self.reason = ""

    def __call__(self) -> bool:
        self.reason = self.reason or next(
            (name for name, is_used in self._ways.items() if is_used()), ""
        )
        return bool(self.reason)
