"""The cells of the branches, where a barostat has given each its own."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ipi_npi.base.arrays import Blocks, Floats
from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements.kit.measurement import Averages, Measurement
from ipi_npi.rings.regions import Ruler
from ipi_npi.statistics.estimates import Estimate, Jackknife, numbers
from ipi_npi.statistics.formatting import with_error
from ipi_npi.store.files import read_arrays
from ipi_npi.store.folder import SAMPLES, START, RunFolder
from ipi_npi.store.manifest import Manifest

_KEYS = ("length_angstrom", "area_angstrom2", "volume_angstrom3")


def _sizes(task: Path, axis: str) -> Floats:
    """The height along the axis, the cross-section and the volume."""
    ruler = Ruler(read_arrays(task / START)["cell"], axis, np.ones(1))
    return np.array([ruler.length, ruler.area, ruler.length * ruler.area])


def with_mean_cell(manifest: Manifest, folder: RunFolder) -> Manifest:
    """Regions and bins are fractions of each branch's cell, so their averages belong to the mean one."""
    geometry = manifest.geometry
    tasks = map(folder.branch, range(manifest.schedule.branches if geometry.cell_varies else 0))
    sizes = [_sizes(task, geometry.axis) for task in tasks if (task / SAMPLES).exists()]
    if not sizes:
        return manifest
    length, area, _ = np.mean(sizes, axis=0).tolist()
    return replace(
        manifest,
        geometry=replace(
            geometry, length=length, area=geometry.area if geometry.area_is_given else area
        ),
    )


class CellSize(Measurement):
    def __init__(self, manifest: Manifest) -> None:
        super().__init__(manifest)
        self._sizes: list[Floats] = []

    def planned(self) -> list[str]:
        return [
            "the trunk is at constant pressure; each branch keeps its branch point's cell"
        ] * self.manifest.geometry.cell_varies

    def note_branch(self, blocks: Blocks, task: Path) -> None:
        if self.manifest.geometry.cell_varies:
            self._sizes.append(
                _sizes(task, self.manifest.geometry.axis) / ANGSTROM ** np.arange(1, 4)
            )

    def _estimates(self) -> dict[str, Estimate]:
        if not self._sizes:
            return {}
        mean = Jackknife({"sizes": np.array(self._sizes)}, np.ones(len(self._sizes))).estimate(
            lambda x: x["sizes"]
        )
        return {key: mean[index] for index, key in enumerate(_KEYS)}

    def summary(self, averages: Averages) -> dict[str, object]:
        return (
            {"cell": numbers(self._estimates()) or None}
            if self.manifest.geometry.cell_varies
            else {}
        )

    def compared(self, averages: Averages) -> dict[str, Estimate]:
        return {
            f"cell.{key}": value for key, value in self._estimates().items() if key == _KEYS[-1]
        }

    def warnings(self, averages: Averages) -> Iterator[str]:
        if 0 < len(self._sizes) < 3:
            yield (
                "Each branch keeps one cell of the barostat's, so with so few the errors leave out the cell's scatter."
            )

    def headline(self, averages: Averages) -> list[tuple[str, str]]:
        if not (sizes := self._estimates()):
            return []
        return [
            ("Mean cross-section", with_error(sizes[_KEYS[1]], "Å²")),
            ("Mean volume", with_error(sizes[_KEYS[2]], "Å³")),
        ]
