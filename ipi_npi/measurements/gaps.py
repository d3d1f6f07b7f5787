"""The widest stretch of the axis without atoms, which shows whether a wire or a liquid has torn."""

from collections.abc import Iterator
from pathlib import Path

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements.kit.measurement import Averages, Measurement
from ipi_npi.measurements.kit.recording import Recorder, Sample, Setup
from ipi_npi.rings.regions import voids
from ipi_npi.store.manifest import Manifest

_WHOLE, _TORN = 3.5 * ANGSTROM, 5.5 * ANGSTROM


class _Recorder(Recorder):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._mobile, self._length = setup.start.rings.mobile, setup.ruler.length
        self.shapes = {"void": []}

    def finish(self, sample: Sample, row: dict[str, Floats]) -> None:
        row["void"][...] = voids(sample.fractions[self._mobile])[1].max() * self._length


class Gaps(Measurement):
    recorder = _Recorder

    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._widest: list[float] = []
        self.stays_torn = False  # for most of some branch's averaged window

    def note_branch(self, blocks: Blocks, task: Path) -> None:
        self._widest.append(float(blocks["void"].max()))
        steady = blocks["void"][self.manifest.schedule.first_steady_row :]
        self.stays_torn |= self.manifest.geometry.largest_void < _WHOLE and 2 * (
            steady > _TORN
        ).sum() > len(steady)

    def summary(self, averages: Averages) -> dict[str, object]:
        return {"largest_gap_angstrom": max(self._widest) / ANGSTROM if self._widest else None}

    def warnings(self, averages: Averages) -> Iterator[str]:
        geometry, torn = self.manifest.geometry, [gap for gap in self._widest if gap > _TORN]
        if torn and geometry.largest_void < _WHOLE and geometry.regions:
            yield (
                f"The system has torn in {len(torn)} of {len(self._widest)} branches: a gap of up to "
                f"{max(torn) / ANGSTROM:.1f} angstrom opened along the axis. Little heat crosses such a gap"
                f"{', and there is no conductivity' * bool(self.stays_torn)}."
            )
