"""The cells of the branches, where a barostat in the trunk has given each its own."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements.kit.measurement import BranchRows, Measurement, Reducer, Run
from ipi_npi.measurements.kit.presentation import Line, Presentation
from ipi_npi.rings.regions import Ruler
from ipi_npi.statistics.doubts import Doubt, Severity
from ipi_npi.statistics.estimates import Estimate, Jackknife
from ipi_npi.store.files import read_arrays
from ipi_npi.store.folder import SAMPLES, START, RunFolder
from ipi_npi.store.manifest import Manifest

_FEWEST_CELLS = 3  # whose scatter means anything
_SIZE_UNITS = ANGSTROM ** np.array([1, 2, 3])


def _sizes(task: Path, axis: str) -> Floats:
    """Return a branch's height along the axis, its cross-section and its volume."""
    ruler = Ruler(read_arrays(task / START)["cell"], axis, np.ones(1))
    return np.array([ruler.length, ruler.area, ruler.length * ruler.area])


def with_mean_cell(manifest: Manifest, folder: RunFolder) -> Manifest:
    """Return the manifest with the branches' mean length and area, and not the starting ones.

    Regions and bins are fractions of each branch's cell, so their averages belong to the mean one.
    """
    geometry = manifest.geometry
    if not geometry.cell_varies:
        return manifest
    tasks = [folder.branch(index) for index in range(manifest.schedule.branches)]
    sizes = [_sizes(task, geometry.axis) for task in tasks if (task / SAMPLES).exists()]
    if not sizes:
        return manifest
    length, area, _ = np.mean(sizes, axis=0).tolist()
    if geometry.area_is_given:
        area = geometry.area
    return replace(manifest, geometry=replace(geometry, length=length, area=area))


@dataclass(frozen=True)
class MeanCell:
    """The mean over the cells of `count` branches, with errors from their scatter."""

    count: int
    length_angstrom: Estimate
    area_angstrom2: Estimate
    volume_angstrom3: Estimate


class _Reducer(Reducer[MeanCell | None]):
    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._sizes: list[Floats] = []

    def note_branch(self, branch: BranchRows) -> None:
        geometry = self.manifest.geometry
        if geometry.cell_varies:
            self._sizes.append(_sizes(branch.folder, geometry.axis) / _SIZE_UNITS)

    def reduce(self, run: Run) -> MeanCell | None:
        count = len(self._sizes)
        if count == 0:
            return None
        branches = Jackknife({"sizes": np.array(self._sizes)}, np.ones(count))
        sizes = branches.estimate(lambda means: means["sizes"])
        return MeanCell(count, sizes[0], sizes[1], sizes[2])


def _describe(manifest: Manifest) -> list[str]:
    if not manifest.geometry.cell_varies:
        return []
    return ["the trunk is at constant pressure; each branch keeps its branch point's cell"]


def _present(cell: MeanCell | None, run: Run) -> Presentation:
    if not run.manifest.geometry.cell_varies:
        return Presentation()
    if cell is None:
        return Presentation(summary={"cell": None})
    sizes = {
        "length_angstrom": cell.length_angstrom,
        "area_angstrom2": cell.area_angstrom2,
        "volume_angstrom3": cell.volume_angstrom3,
    }
    shown = Presentation(
        summary={"cell": sizes},
        compared={"cell.volume_angstrom3": cell.volume_angstrom3},
        headline=[
            Line("Mean cross-section", cell.area_angstrom2, "Å²"),
            Line("Mean volume", cell.volume_angstrom3, "Å³"),
        ],
    )
    if cell.count < _FEWEST_CELLS:
        text = (
            "Each branch keeps one cell of the barostat's, so with so few the errors leave out the "
            f"cell's scatter. Run {_FEWEST_CELLS} or more <branches>."
        )
        shown.warnings.append(Doubt(Severity.ERROR_TOO_SMALL, text))
    return shown


MEASUREMENT = Measurement(reducer=_Reducer, present=_present, describe=_describe)
