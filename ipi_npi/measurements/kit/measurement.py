"""A measurement's side in the analysis."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.measurements.kit.plotting import Picture
from ipi_npi.measurements.kit.recording import Recorder
from ipi_npi.statistics.estimates import Estimate, Jackknife
from ipi_npi.store.manifest import Manifest

# Takes means of a run's series, and keeps their leading axes, so that it serves time courses and jackknives alike.
Quantity = Callable[[Blocks], Floats]
MOST_IN_AN_ANSWER = 3


@dataclass(frozen=True)
class Kind:
    """A value of <observable kind=>, with the parts of that tag that it reads and those that it cannot do without."""

    help: str
    reads: tuple[str, ...]
    needs: tuple[str, ...] = ()


@dataclass
class Averages:
    """A run's samples, reduced."""

    steady: Jackknife  # over the steady-state window; all NaN unless `known`
    known: bool
    time_ps: Floats
    courses: dict[str, Estimate]
    missing_per_atom: str

    def __call__(self, quantity: Quantity) -> Estimate:
        return self.steady.estimate(quantity)

    def courses_of(self, prefix: str) -> dict[str, Estimate]:
        """The columns "prefix[label]", by label."""
        return {
            key[len(prefix) + 1 : -1]: course
            for key, course in self.courses.items()
            if key.startswith(f"{prefix}[")
        }


@dataclass
class Section:
    """A part of the report, as plain text."""

    title: str
    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    text: str = ""
    aside: str = ""


@dataclass(frozen=True)
class Answer:
    """What a run found, as a clause of plain text for the report's first sentence."""

    text: str
    compared: Sequence[str] = ()  # the keys of `Measurement.compared` by which a study judges it
    subject: str = "this result"  # what that judgement is of
    is_last_resort: bool = False


def labelled(prefix: str, labels: Sequence[str], values: Floats) -> dict[str, Floats]:
    """The time course's columns for (rows, labels) values."""
    return {f"{prefix}[{label}]": values[:, index] for index, label in enumerate(labels)}


class Measurement:
    """Every hook has an empty default."""

    recorder: ClassVar[type[Recorder]] = Recorder
    kinds: ClassVar[Mapping[str, Kind]] = {}
    # The series that are averaged: blocks as they are, and the rates of blocks that hold running totals.
    means: tuple[str, ...] = ()
    rates: Mapping[str, str] = {}

    def __init__(self, manifest: Manifest) -> None:
        self.manifest = manifest

    @classmethod
    def is_in(cls, manifest: Manifest) -> bool:
        """Whether a run has it."""
        return True

    def planned(self) -> list[str]:
        """Lines for `check`."""
        return []

    def note_branch(self, blocks: Blocks, task: Path) -> None:
        """Sees each branch's rows and its folder once."""

    def condensed(self, series: Blocks) -> Blocks:
        """Smaller stand-ins for its bulky series, which serve `watched` and `response`."""
        return {}

    def courses(self, series: Blocks, blocks: Blocks) -> dict[str, Floats]:
        """One branch's columns of the time course. A twin's are subtracted from them, as further columns."""
        return {}

    def correlations(self, blocks: Blocks) -> dict[str, Floats]:
        """Columns from which nothing is subtracted."""
        return {}

    def watched(self) -> list[tuple[Sequence[str], Quantity]]:
        """Names and values that hold still in a steady state."""
        return []

    def summary(self, averages: Averages) -> dict[str, object]:
        """Its keys of summary.json."""
        return {}

    def response(
        self, averages: Averages, difference: Callable[[Quantity], Estimate]
    ) -> dict[str, object]:
        """Its keys of the summary's `response`: the branches less their twins."""
        return {}

    def compared(self, averages: Averages) -> dict[str, Estimate]:
        """What a study sets beside other numbers of beads, by its path in the summary."""
        return {}

    def warnings(self, averages: Averages) -> Iterable[str]:
        return ()

    def answer(self, averages: Averages) -> Answer | None:
        """Asked once there are averages. The report opens with one measurement's; `analysis/order.py` ranks them."""
        return None

    def headline(self, averages: Averages) -> list[tuple[str, str]]:
        """Main results, as labels and values."""
        return []

    def remarks(self, averages: Averages) -> list[str]:
        """What a reader of the headline must know."""
        return []

    def sections(self, averages: Averages) -> list[Section]:
        return []

    def pictures(self, averages: Averages) -> list[Picture]:
        return []

    def tables(self, averages: Averages) -> dict[str, Mapping[str, Sequence[object]]]:
        """The columns of each CSV file, by its name."""
        return {}
