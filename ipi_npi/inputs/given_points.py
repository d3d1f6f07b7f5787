"""Branch points from the checkpoints or the bead trajectories of an earlier run."""

import glob
import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from ipi.inputs.beads import InputBeads
from ipi.inputs.cell import InputCell

from ipi_npi.base.arrays import Arrays, Floats
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.inputs.assembly import random_stream
from ipi_npi.inputs.document import Document, to_ipi_node
from ipi_npi.plugin.protocol import BranchPoints
from ipi_npi.plugin.trajectories import read_together
from ipi_npi.rings.ring import Rings

_CELL_TOLERANCE = 1e-4  # trajectories keep few digits
_Point = tuple[Sequence[str], Floats, Floats, Floats | None]  # names, cell, positions and momenta


class GivenPoints:
    """Reads one point at a time. `rings` describes the input's system, which each point must match."""

    def __init__(self, settings: BranchPoints, folder: Path, rings: Rings, seed: int) -> None:
        self._settings, self._rings, self._seed = settings, rings, seed
        self._main = _matching(folder, settings.files, "files")
        self._momenta = _matching(folder, settings.momenta, "momenta") if settings.momenta else []
        self.files = self._main + self._momenta
        for tag, files in (("files", self._main), ("momenta", self._momenta)):
            if settings.mode == "trajectory" and len(files) not in (0, rings.nbeads):
                raise InputError(f"<{tag}> matches {len(files)} files, but there are {rings.nbeads} beads", tag)

    def __iter__(self) -> Iterator[Arrays]:
        settings, rings = self._settings, self._rings
        try:
            for index, (names, cell, q, p) in enumerate(self._read(settings.skip, settings.stride)):
                self._check(index, names, cell, q)
                p = self._thermal_momenta(index) if p is None else p
                yield {"names": np.array(rings.names), "masses": rings.masses, "cell": rings.cell, "q": q, "p": p}
        except NPIError:
            raise
        except Exception as error:  # i-PI's readers fail in many ways
            raise InputError(f"{settings.files} cannot be read as a {settings.mode}: {error!r}", "files") from error

    def _read(self, skip: int, stride: int) -> Iterator[_Point]:
        if self._settings.mode == "checkpoint":
            yield from map(_read_checkpoint, self._main[skip::stride])
            return
        for frames in itertools.islice(read_together(self.files), skip, None, stride):
            q, p = np.split(np.array([frame.values for frame in frames]), [len(self._main)])
            yield frames[0].names, frames[0].cell, q, p if len(p) else None

    def _check(self, index: int, names: Sequence[str], cell: Floats, positions: Floats) -> None:
        rings = self._rings
        faults = {
            "other atoms than the input": list(np.asarray(names)) != list(rings.names),
            f"{len(positions)} beads, not {rings.nbeads}": len(positions) != rings.nbeads,
            "another cell than the input": np.abs(np.asarray(cell) - rings.cell).max()
            > _CELL_TOLERANCE * rings.cell.max(),
            "positions that are not finite": not np.isfinite(positions).all(),
        }
        for fault in (text for text, present in faults.items() if present):
            raise InputError(f"branch point {index} of {self._settings.files} has {fault}", "branch_points")

    def _thermal_momenta(self, index: int) -> Floats:
        rings = self._rings
        variances = np.outer(rings.mass_factors, rings.masses[:, None] * rings.free) * rings.nbeads * rings.temperature
        return rings.to_modes @ random_stream(self._seed, "momenta", index).normal(0, np.sqrt(variances))


def _matching(folder: Path, pattern: str, tag: str) -> list[Path]:
    def naturally(name: str) -> list[int | str]:
        return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

    names = sorted(glob.glob(pattern, root_dir=folder), key=naturally)  # noqa: PTH207  (it may be absolute)
    if not names:
        raise InputError(f"no file matches {pattern} in {folder}", "branch_points", tag)
    return [folder / name for name in names]


def _read_checkpoint(path: Path) -> _Point:
    root, parsed = Document.read(path).root, {"beads": InputBeads(), "cell": InputCell()}
    for tag, node in parsed.items():
        element = root.find(f"system/{tag}")
        if element is None:
            raise InputError(f"{path} is not a checkpoint: it has no <{tag}>", "branch_points")
        node.parse(to_ipi_node(element))
    beads = parsed["beads"].fetch()
    return beads.names, parsed["cell"].fetch().h, np.array(beads.q), np.array(beads.p)
