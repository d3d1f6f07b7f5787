"""What the user is told when a run ends short of its goal."""

from collections.abc import Mapping
from pathlib import Path

from ipi_npi.base.errors import NPIError, RunStopped
from ipi_npi.execution.backlog import Tally
from ipi_npi.store.folder import RunFolder

_MOST_FAILURES_SHOWN = 3


def joined(tallies: Mapping[RunFolder, Tally], home: Path) -> Tally:
    """One for all runs, with the tasks named from `home`."""
    whole = Tally()
    for folder, tally in tallies.items():
        prefix = folder.path.relative_to(home)
        whole.failures |= {str(prefix / name): text for name, text in tally.failures.items()}
        whole.cut_short |= {str(prefix / name): text for name, text in tally.cut_short.items()}
        whole.stopped |= tally.stopped
        whole.lost = whole.lost or tally.lost
    return whole


def _some(lines: list[str], verb: str) -> list[str]:
    more = len(lines) - _MOST_FAILURES_SHOWN
    return lines[:_MOST_FAILURES_SHOWN] + [f"{more} more {verb}; `i-pi-npi status` lists them"] * (
        more > 0
    )


def _failure_lines(tally: Tally) -> list[str]:
    return _some([f"{name} failed: {error}" for name, error in tally.failures.items()], "failed")


def stopped(reason: str, folder: Path, tally: Tally, *more: str) -> RunStopped:
    cause = f" ({reason})" if reason else ""
    remarks = _some([f"{name}: {text}" for name, text in tally.cut_short.items()], "stopped so")
    first = f"stopped on request{cause}; the same command goes on with {folder}"
    return RunStopped("\n".join([first, *remarks, *_failure_lines(tally), *more]))


def raise_failures(tally: Tally, misses: list[str], folder: Path) -> None:
    kept, faults = f"What was computed is kept in {folder}", [*_failure_lines(tally), *misses]
    if tally.lost:
        raise NPIError("\n".join([f"{tally.lost}. {kept}; the same command goes on.", *faults]))
    if faults:
        raise NPIError("\n".join([*faults, f"{kept}."]))
