"""The widest gap between atoms along the axis, which shows whether a wire or a liquid has torn."""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements.kit.measurement import BranchRows, Measurement, Reducer, Run
from ipi_npi.measurements.kit.presentation import Presentation
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.rings.regions import voids
from ipi_npi.statistics.doubts import Doubt, Severity
from ipi_npi.store.manifest import Manifest

# A system has torn if it began with no gap as wide as the first, and has one wider than the second.
_WHOLE = 3.5 * ANGSTROM
_TORN = 5.5 * ANGSTROM


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._mobile = setup.start.rings.mobile
        self._length = setup.ruler.length
        self.shapes = {"void": []}

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        _, widths = voids(sample.fractions[self._mobile])
        row["void"][...] = widths.max() * self._length


@dataclass(frozen=True)
class Gaps:
    """The gaps that opened in a run.

    Attributes:
        widest_angstrom: The widest gap of each branch.
        torn_branches: The number of branches in which the system tore.
        stays_torn: Whether it was torn for most of some branch's averaged window.
    """

    widest_angstrom: list[float]
    torn_branches: int
    stays_torn: bool

    def why_no_conductivity(self) -> str:
        """Return the reason for which a tear rules a conductivity out, or "" if none does."""
        return _tear_in_words(self) if self.stays_torn else ""

    def doubt(self) -> Doubt | None:
        """Return the doubt on a heat current, if the system has torn."""
        if not self.torn_branches:
            return None
        return Doubt(Severity.MAY_BE_WRONG, _tear_in_words(self), "the system has torn")


class _Reducer(Reducer[Gaps]):
    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._widest: list[float] = []
        self._is_mostly_open = False

    def note_branch(self, branch: BranchRows) -> None:
        gaps = branch.blocks["void"]
        self._widest.append(float(gaps.max()))
        steady = gaps[self.manifest.schedule.first_steady_row :]
        if np.count_nonzero(steady > _TORN) > len(steady) / 2:
            self._is_mostly_open = True

    def reduce(self, run: Run) -> Gaps:
        widest_angstrom = [gap / ANGSTROM for gap in self._widest]
        if self.manifest.geometry.largest_void >= _WHOLE:
            return Gaps(widest_angstrom, torn_branches=0, stays_torn=False)
        torn = [gap for gap in self._widest if gap > _TORN]
        return Gaps(widest_angstrom, len(torn), self._is_mostly_open)


def _tear_in_words(gaps: Gaps) -> str:
    loss = ", and there is no conductivity" if gaps.stays_torn else ""
    return (
        f"The system has torn in {gaps.torn_branches} of {len(gaps.widest_angstrom)} branches: a "
        f"gap of up to {max(gaps.widest_angstrom):.1f} angstrom opened along the axis. Little "
        f"heat crosses such a gap{loss}. Raise the density, or lower the temperature or the drive."
    )


def _present(gaps: Gaps, run: Run) -> Presentation:
    return Presentation(summary={"largest_gap_angstrom": max(gaps.widest_angstrom, default=None)})


MEASUREMENT = Measurement(recorder=_Recorder, reducer=_Reducer, present=_present)
