"""Branch points from the checkpoints or the bead trajectories of an earlier run."""

import glob
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from ipi.inputs.beads import InputBeads
from ipi.inputs.cell import InputCell
from ipi.utils.inputvalue import Input

from ipi_npi.base.arrays import Arrays, Floats, snapshot
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.inputs.assembly import random_stream
from ipi_npi.inputs.start.point_ensemble import StatedEnsemble, Thermometer, for_ring_masses
from ipi_npi.inputs.start.split_rings import longest_links
from ipi_npi.inputs.xml.document import Document, to_ipi_node
from ipi_npi.plugin.branch_points import BranchPoints
from ipi_npi.plugin.trajectories import StoredFrame, read_together
from ipi_npi.rings.atoms import element, join_rings
from ipi_npi.rings.ring import Rings

# Both are relative.
_CELL_TOLERANCE = 1e-4  # Trajectories keep few digits.
_MASS_TOLERANCE = 2e-3


@dataclass(frozen=True)
class _StoredPoint:
    """A point as its files hold it, in atomic units. Vectors have the shape (beads, 3 atoms)."""

    has_our_atoms: bool
    cell: Floats
    positions: Floats
    momenta: Floats | None
    ensemble: StatedEnsemble | None = None


class GivenPoints:
    """The points that <branch_points> names. Iterating reads and checks them one at a time.

    Args:
        settings: The content of <branch_points>.
        folder: The folder from which its patterns start.
        rings: The input's system, which each point must match.
        seed: The run's seed, for the momenta of points that have none.
        cell_varies: Whether a point may have its own cell, as under a barostat.

    Attributes:
        files: All files that the patterns match.
        notes: What the points read so far needed to have repaired, for the user.
        stated_mismatch: Why a checkpoint read so far belongs to another ensemble, or "".
    """

    def __init__(
        self, settings: BranchPoints, folder: Path, rings: Rings, seed: int, cell_varies: bool
    ) -> None:
        self._settings = settings
        self._rings = rings
        self._seed = seed
        self._cell_varies = cell_varies
        self._position_files = _matching_files(folder, settings.files, "files")
        self._momentum_files = []
        if settings.momenta:
            self._momentum_files = _matching_files(folder, settings.momenta, "momenta")
        self.files = self._position_files + self._momentum_files
        self.notes: list[str] = []
        self.stated_mismatch = ""
        self._thermometer = Thermometer(rings)
        if settings.mode == "trajectory":
            self._check_a_file_for_each_bead(self._position_files, "files")
            self._check_a_file_for_each_bead(self._momentum_files, "momenta")

    @property
    def measured_mismatch(self) -> str:
        """Why the trajectories read so far belong to another ensemble, or "" if they may not."""
        mismatch = self._thermometer.mismatch()
        return f"{self._settings.files} {mismatch}" if mismatch else ""

    def __iter__(self) -> Iterator[Arrays]:
        settings = self._settings
        self._thermometer = Thermometer(self._rings)
        try:
            for index, point in enumerate(self._stored_points()):
                fault = self._fault_of(point)
                if fault:
                    message = f"branch point {index} of {settings.files} has {fault}"
                    raise InputError(message, "branch_points")
                yield self._phase_point(index, point)
        except NPIError:
            raise
        except Exception as error:  # i-PI's readers fail in many ways.
            message = f"{settings.files} cannot be read as a {settings.mode}: {error!r}"
            raise InputError(message, "files") from error

    def _check_a_file_for_each_bead(self, files: list[Path], tag: str) -> None:
        nbeads = self._rings.nbeads
        if files and len(files) != nbeads:
            message = f"<{tag}> matches {len(files)} files, but there are {nbeads} beads"
            raise InputError(message, tag)

    def _stored_points(self) -> Iterator[_StoredPoint]:
        skip = self._settings.skip
        stride = self._settings.stride
        if self._settings.mode == "checkpoint":
            for path in self._position_files[skip::stride]:
                yield _read_checkpoint(path, self._rings)
            return
        instants = read_together(self._position_files, self._momentum_files, lenient=True)
        for frames in itertools.islice(instants, skip, None, stride):
            # There is a frame of positions for each bead, and then perhaps one of momenta.
            nbeads = len(self._position_files)
            values = np.array([frame.values for frame in frames])
            yield _StoredPoint(
                has_our_atoms=all(self._has_our_atoms(frame) for frame in frames[:nbeads]),
                cell=frames[0].cell,
                positions=values[:nbeads],
                momenta=values[nbeads:] if self._momentum_files else None,
            )

    def _has_our_atoms(self, frame: StoredFrame) -> bool:
        """Compare labels, or else elements and masses: one format's D is another's heavy H."""
        names = list(self._rings.names)
        if names in (frame.labels, frame.names):
            return True
        if [element(name) for name in names] != [element(name) for name in frame.names]:
            return False
        return np.allclose(frame.masses, self._rings.masses, rtol=_MASS_TOLERANCE)

    def _fault_of(self, point: _StoredPoint) -> str | None:
        """Return what a point has that does not fit the input, or None if it fits."""
        rings = self._rings
        if not point.has_our_atoms:
            return "other atoms than the input"
        if len(point.positions) != rings.nbeads:
            return f"{len(point.positions)} beads, not {rings.nbeads}"
        if not np.linalg.det(point.cell) > 0:
            return "no cell"
        cell_difference = np.abs(np.asarray(point.cell) - rings.cell).max()
        if not self._cell_varies and cell_difference > _CELL_TOLERANCE * rings.cell.max():
            return "another cell than the input, which only a trunk with a barostat allows"
        if not np.isfinite(point.positions).all():
            return "positions that are not finite"
        return None

    def _phase_point(self, index: int, point: _StoredPoint) -> Arrays:
        rings = self._rings
        cell = np.array(point.cell) if self._cell_varies else rings.cell
        positions, split = join_rings(point.positions, cell, longest_links(rings))
        if split:
            self._note(
                f"Rings of {self._settings.files} that the cell's edge splits "
                "are joined by nearest images."
            )
        momenta = point.momenta
        if point.ensemble and momenta is not None:
            momenta = self._from_ensemble(index, point.ensemble, momenta)
        else:
            self._thermometer.add(positions, momenta)
        if momenta is None:
            momenta = self._thermal_momenta(index)
        return {
            "names": np.array(rings.names),
            "masses": rings.masses,
            "cell": cell,
            "q": positions,
            "p": momenta,
        }

    def _from_ensemble(self, index: int, ensemble: StatedEnsemble, momenta: Floats) -> Floats:
        """Hold a checkpoint's ensemble against the input's, and return momenta that fit."""
        rings = self._rings
        files = self._settings.files
        mismatch = ensemble.mismatch(rings)
        if mismatch and not self.stated_mismatch:
            self.stated_mismatch = f"branch point {index} of {files} {mismatch}"
        rescaled = for_ring_masses(momenta, ensemble.mass_factors(rings.nbeads), rings)
        if rescaled is None:
            return momenta
        self._note(
            f"The momenta of {files} are rescaled from the ring masses of its "
            f"<frequencies style='{ensemble.style}'> to those of the input."
        )
        return rescaled

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _thermal_momenta(self, index: int) -> Floats:
        """Draw (beads, 3 atoms) momenta of the beads, in atomic units.

        Mode k of an atom of mass m gets the variance f_k m P kT, where f_k is the mode's mass
        factor and P the number of beads. Fixed coordinates get none.
        """
        rings = self._rings
        free_masses = rings.masses[:, None] * rings.free
        variances = np.outer(rings.mass_factors, free_masses) * rings.nbeads * rings.temperature
        stream = random_stream(self._seed, "momenta", index)
        return rings.to_modes @ stream.normal(0, np.sqrt(variances))


def _matching_files(folder: Path, pattern: str, tag: str) -> list[Path]:
    # Path.glob takes no absolute pattern.
    names = glob.glob(pattern, root_dir=folder)  # noqa: PTH207
    if not names:
        raise InputError(f"no file matches {pattern} in {folder}", "branch_points", tag)
    return [folder / name for name in sorted(names, key=_natural_order)]


def _natural_order(name: str) -> list[int | str]:
    """Return a key that sorts chk_9 before chk_10."""
    parts = re.split(r"(\d+)", name)
    return [int(part) if part.isdigit() else part for part in parts]


def _read_checkpoint(path: Path, rings: Rings) -> _StoredPoint:
    document = Document.read(path)
    beads_reader = _parse_tag(document, "beads", InputBeads())
    cell_reader = _parse_tag(document, "cell", InputCell())
    beads = beads_reader.fetch()
    has_our_atoms = list(np.asarray(beads.names)) == list(rings.names)
    if has_our_atoms and not np.allclose(np.asarray(beads.m), rings.masses, rtol=_MASS_TOLERANCE):
        message = f"{path} has other masses than the input, so its momenta do not fit"
        raise InputError(message, "branch_points")
    return _StoredPoint(
        has_our_atoms=has_our_atoms,
        cell=cell_reader.fetch().h,
        positions=snapshot(beads.q),
        momenta=snapshot(beads.p),
        ensemble=StatedEnsemble.of(document, rings),
    )


def _parse_tag(checkpoint: Document, tag: str, reader: Input) -> Input:
    found = checkpoint.root.find(f"system/{tag}")
    if found is None:
        message = f"{checkpoint.path} is not a checkpoint: it has no <{tag}>"
        raise InputError(message, "branch_points")
    reader.parse(to_ipi_node(found))
    return reader
