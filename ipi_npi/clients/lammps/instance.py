"""One LAMMPS instance: set up once, then one cheap time step without motion for each structure."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.clients.lammps.box import Box
from ipi_npi.clients.lammps.fixes import IDLE, fixes_of
from ipi_npi.clients.lammps.library import UNITS, complaint, start_lammps
from ipi_npi.clients.lammps.refusals import refuse_unfit
from ipi_npi.clients.lammps.transcript import Transcript
from ipi_npi.clients.socket_client import Result

if TYPE_CHECKING:
    from lammps import lammps as Lammps

# Defines the atoms and their forces in a new instance, given the first positions and cell in bohr.
Loader = Callable[["Lammps", Floats, Floats], Transcript]

# Where LAMMPS's six- and nine-component tensors keep each element of a 3 x 3 matrix.
_SYMMETRIC = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
_GENERAL = np.array([[0, 3, 4], [6, 1, 5], [7, 8, 2]])
# The styles and the types of data that `extract_compute` takes.
_GLOBAL, _ATOM = 0, 1
_SCALAR, _VECTOR, _ARRAY = 0, 1, 2

# The compute of an instance that gives per-atom energies and no virials.
ENERGY_COMPUTE = "compute npi_energy all pe/atom\n"

_SETTINGS = """
compute npi_virial all pressure NULL virial
thermo_style custom step pe c_npi_virial[1]
thermo_modify norm no
thermo 0
atom_modify sort 0 0
neigh_modify every 1 delay 0 check yes once no
run_style verlet
"""


def per_atom_computes(*, energy: str, pairwise: str, centroid: str) -> str:
    """Return the commands for the three computes from which an instance takes per-atom data.

    Args:
        energy: The terms of pe/atom, or "" for all.
        pairwise: The terms whose virials come from stress/atom.
        centroid: The terms whose virials come from centroid/stress/atom.
    """
    return (
        f"compute npi_energy all pe/atom {energy}\n"
        f"compute npi_pairwise all stress/atom NULL {pairwise}\n"
        f"compute npi_centroid all centroid/stress/atom NULL {centroid}\n"
    )


class Instance:
    """A LAMMPS instance that loads its deck when it gets its first structure.

    Args:
        loader: What defines the atoms and their forces.
        per_atom_commands: It is called once the deck is read, and returns commands that include
            `per_atom_computes` or `ENERGY_COMPUTE`, or "" for no per-atom data.
    """

    def __init__(
        self, loader: Loader, per_atom_commands: Callable[["Lammps", Transcript], str] | None = None
    ) -> None:
        self._loader = loader
        self._per_atom_commands = per_atom_commands
        self._lmp = start_lammps()
        self._cell = np.zeros((3, 3))  # until the first structure comes
        self._transcript: Transcript | None = None

    def close(self) -> None:
        """Free the instance's memory."""
        self._lmp.close()

    def loaded(self, cell: Floats, positions: Floats) -> tuple["Lammps", Transcript]:
        """Return LAMMPS with the deck read, and the record of that reading."""
        if self._transcript is None:
            with _reporting_errors():
                self._transcript = self._load(cell, positions)
        return self._lmp, self._transcript

    def evaluate(self, cell: Floats, positions: Floats) -> Result:
        """Return the result for a cell (3, 3) and positions (atoms, 3), in atomic units."""
        self.loaded(cell, positions)
        with _reporting_errors():
            if not np.array_equal(cell, self._cell):
                self._set_cell(cell, positions)
            self._step(positions)
            return self._result()

    def _load(self, cell: Floats, positions: Floats) -> Transcript:
        lmp = self._lmp
        transcript = self._loader(lmp, positions, cell)
        fixes = fixes_of(lmp)
        refuse_unfit(lmp, transcript, fixes)
        for fix in fixes:
            if fix.style in IDLE:
                lmp.command(f"unfix {fix.id}")
        self._natoms = lmp.get_natoms()

        commands = self._per_atom_commands(lmp, transcript) if self._per_atom_commands else ""
        lmp.commands_string(_SETTINGS + commands)
        self._has_energies = lmp.has_id("compute", "npi_energy")
        self._has_virials = lmp.has_id("compute", "npi_pairwise")

        self._energy_unit, self._length_unit = UNITS[lmp.extract_global("units")]
        # nktv2p turns an energy per volume into LAMMPS's unit of pressure.
        self._virial_unit = self._energy_unit / lmp.extract_global("nktv2p")
        is_anchored = any(fix.depends_on_place for fix in fixes)
        self._box = Box(lmp, transcript, is_anchored)
        return transcript

    def _set_cell(self, cell: Floats, positions: Floats) -> None:
        """Give LAMMPS a new box, and let it set up its neighbour lists and k-space again."""
        if self._natoms != len(positions):
            raise InputError(
                f"the deck defines {self._natoms} atoms, but i-PI sent {len(positions)}"
            )
        self._box.fit(cell / self._length_unit, positions / self._length_unit)
        self._box.impose()
        self._place_inside_box(positions[self._order()] / self._length_unit)
        self._lmp.command("run 0 post no")
        self._cell = cell.copy()

    def _step(self, positions: Floats) -> None:
        """Move the atoms, and take a step in which LAMMPS only computes their forces."""
        lmp = self._lmp
        if not np.isfinite(positions).all():
            raise NPIError("the positions are not finite")
        if not self._box.holds(positions / self._length_unit):
            self._set_cell(self._cell, positions)
        wanted = positions[self._order()] / self._length_unit
        if self._box.is_anchored:
            self._place_inside_box(wanted)
        else:
            # The image nearest to the last structure keeps the neighbour list valid from bead to
            # bead.
            current = self._atom_array("x")
            current[:] = self._box.nearest(wanted, current)
        if self._has_energies:
            lmp.addstep_compute_all(lmp.extract_global("ntimestep") + 1)
        lmp.command("run 1 pre no post no")

    def _result(self) -> Result:
        compute = self._lmp.numpy.extract_compute
        order = self._order()
        energy = compute("thermo_pe", _GLOBAL, _SCALAR)
        forces = _in_ipi_order(self._atom_array("f"), order)
        pressure = compute("npi_virial", _GLOBAL, _VECTOR)[_SYMMETRIC]
        result = Result(
            energy=energy * self._energy_unit,
            forces=forces * (self._energy_unit / self._length_unit),
            virial=pressure * self._box.volume * self._virial_unit,
        )
        if self._has_energies:
            energies = _in_ipi_order(compute("npi_energy", _ATOM, _VECTOR), order)
            result.atom_energies = energies * self._energy_unit
        if self._has_virials:
            # LAMMPS's per-atom stress is minus a pressure times a volume.
            stress = _in_ipi_order(compute("npi_pairwise", _ATOM, _ARRAY), order)[:, _SYMMETRIC]
            stress += _in_ipi_order(compute("npi_centroid", _ATOM, _ARRAY), order)[:, _GENERAL]
            result.atom_virials = -stress * self._virial_unit
        return result

    def _place_inside_box(self, positions: Floats) -> None:
        inside, image_flags = self._box.folded(positions)
        self._atom_array("x")[:] = inside
        self._atom_array("image")[:] = image_flags

    def _atom_array(self, name: str) -> np.ndarray:
        """Return a view of one of LAMMPS's per-atom arrays, without its ghost atoms."""
        return self._lmp.numpy.extract_atom(name)[: self._natoms]

    def _order(self) -> Ints:
        """Return, for each of LAMMPS's atoms, its index in i-PI: the rank of its ID."""
        ids = self._atom_array("id")
        if ids.max() == len(ids):
            return ids - 1
        return np.argsort(np.argsort(ids))


@contextlib.contextmanager
def _reporting_errors() -> Iterator[None]:
    try:
        yield
    except NPIError:
        raise
    except Exception as error:  # LAMMPS raises plain Exception
        raise NPIError(f"LAMMPS: {complaint(error)}") from error


def _in_ipi_order(values: Floats, order: Ints) -> Floats:
    natoms = len(order)
    ordered = np.empty((natoms, *values.shape[1:]))
    ordered[order] = values[:natoms]
    return ordered
