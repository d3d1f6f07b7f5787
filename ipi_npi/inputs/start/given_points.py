"""Branch points from the checkpoints or the bead trajectories of an earlier run."""

import glob
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ipi.inputs.beads import InputBeads
from ipi.inputs.cell import InputCell

from ipi_npi.base.arrays import Arrays, Floats, snapshot
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.inputs.assembly import random_stream
from ipi_npi.inputs.checks.plausibility import longest_links
from ipi_npi.inputs.xml.document import Document, to_ipi_node
from ipi_npi.plugin.protocol import BranchPoints
from ipi_npi.plugin.trajectories import StoredFrame, read_together
from ipi_npi.rings.atoms import element, join_rings
from ipi_npi.rings.ring import Rings

_CELL_TOLERANCE = 1e-4  # trajectories keep few digits
_MASS_TOLERANCE = 2e-3
_Point = tuple[
    bool, Floats, Floats, Floats | None
]  # whether the atoms are the input's; cell, positions and momenta


class GivenPoints:
    """Reads one point at a time. `rings` describes the input's system, which each point must match."""

    def __init__(
        self, settings: BranchPoints, folder: Path, rings: Rings, seed: int, cell_varies: bool
    ) -> None:
        self._cell_varies = cell_varies
        self._settings, self._rings, self._seed = settings, rings, seed
        self._main = _matching(folder, settings.files, "files")
        self._momenta = _matching(folder, settings.momenta, "momenta") if settings.momenta else []
        self.notes: list[str] = []
        self.files = self._main + self._momenta
        for tag, files in (("files", self._main), ("momenta", self._momenta)):
            if settings.mode == "trajectory" and len(files) not in (0, rings.nbeads):
                raise InputError(
                    f"<{tag}> matches {len(files)} files, but there are {rings.nbeads} beads", tag
                )

    def __iter__(self) -> Iterator[Arrays]:
        settings, rings = self._settings, self._rings
        try:
            for index, (same_atoms, cell, q, p) in enumerate(
                self._read(settings.skip, settings.stride)
            ):
                self._check(index, same_atoms, cell, q)
                cell = np.array(cell) if self._cell_varies else rings.cell
                q, split = join_rings(q, cell, longest_links(rings))
                if split:
                    self.notes = [
                        f"Rings of {settings.files} that the cell's edge splits are joined by nearest images."
                    ]
                p = self._thermal_momenta(index) if p is None else p
                yield {
                    "names": np.array(rings.names),
                    "masses": rings.masses,
                    "cell": cell,
                    "q": q,
                    "p": p,
                }
        except NPIError:
            raise
        except Exception as error:  # i-PI's readers fail in many ways
            raise InputError(
                f"{settings.files} cannot be read as a {settings.mode}: {error!r}", "files"
            ) from error

    def _read(self, skip: int, stride: int) -> Iterator[_Point]:
        if self._settings.mode == "checkpoint":
            yield from (_read_checkpoint(path, self._rings) for path in self._main[skip::stride])
            return
        for frames in itertools.islice(
            read_together(self._main, self._momenta, lenient=True), skip, None, stride
        ):
            q, p = np.split(np.array([frame.values for frame in frames]), [len(self._main)])
            yield (
                all(map(self._has_our_atoms, frames[: len(q)])),
                frames[0].cell,
                q,
                p if len(p) else None,
            )

    def _has_our_atoms(self, frame: StoredFrame) -> bool:
        """By their labels, or by their elements and masses: one format's D is another's heavy H."""
        names = list(self._rings.names)
        if names in (frame.labels, frame.names):
            return True
        same_elements = list(map(element, names)) == list(map(element, frame.names))
        return same_elements and np.allclose(frame.masses, self._rings.masses, rtol=_MASS_TOLERANCE)

    def _check(self, index: int, same_atoms: bool, cell: Floats, positions: Floats) -> None:
        rings = self._rings
        faults = {
            "other atoms than the input": not same_atoms,
            f"{len(positions)} beads, not {rings.nbeads}": len(positions) != rings.nbeads,
            "no cell": not np.linalg.det(cell) > 0,
            "another cell than the input, which only a trunk with a barostat allows": not self._cell_varies
            and np.abs(np.asarray(cell) - rings.cell).max() > _CELL_TOLERANCE * rings.cell.max(),
            "positions that are not finite": not np.isfinite(positions).all(),
        }
        for fault in (text for text, present in faults.items() if present):
            raise InputError(
                f"branch point {index} of {self._settings.files} has {fault}", "branch_points"
            )

    def _thermal_momenta(self, index: int) -> Floats:
        rings = self._rings
        variances = (
            np.outer(rings.mass_factors, rings.masses[:, None] * rings.free)
            * rings.nbeads
            * rings.temperature
        )
        return rings.to_modes @ random_stream(self._seed, "momenta", index).normal(
            0, np.sqrt(variances)
        )


def _matching(folder: Path, pattern: str, tag: str) -> list[Path]:
    def naturally(name: str) -> list[int | str]:
        return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

    names = sorted(glob.glob(pattern, root_dir=folder), key=naturally)  # noqa: PTH207  (it may be absolute)
    if not names:
        raise InputError(f"no file matches {pattern} in {folder}", "branch_points", tag)
    return [folder / name for name in names]


def _read_checkpoint(path: Path, rings: Rings) -> _Point:
    root, parsed = Document.read(path).root, {"beads": InputBeads(), "cell": InputCell()}
    for tag, node in parsed.items():
        found = root.find(f"system/{tag}")
        if found is None:
            raise InputError(f"{path} is not a checkpoint: it has no <{tag}>", "branch_points")
        node.parse(to_ipi_node(found))
    beads = parsed["beads"].fetch()
    same_atoms = list(np.asarray(beads.names)) == list(rings.names)
    if same_atoms and not np.allclose(np.asarray(beads.m), rings.masses, rtol=_MASS_TOLERANCE):
        raise InputError(
            f"{path} has other masses than the input, so its momenta do not fit", "branch_points"
        )
    return same_atoms, parsed["cell"].fetch().h, snapshot(beads.q), snapshot(beads.p)
