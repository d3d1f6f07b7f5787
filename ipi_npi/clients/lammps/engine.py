"""LAMMPS as a force calculator: set up once, then one cheap time step without motion per structure."""

import contextlib
import ctypes
import tempfile
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
import numpy as np

from ipi_npi.base.arrays import Floats, Ints
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.base.resources import data_folder
from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.flux_identity import flux_mismatch
from ipi_npi.clients.lammps.box import Box
from ipi_npi.clients.lammps.deck_contents import (
    EXTERNAL,
    IDLE,
    PROJECTIONS,
    UNITS,
    fixes_of,
    refuse_unfit,
)
from ipi_npi.clients.lammps.deck_reader import DeckReader, Transcript, complaint
from ipi_npi.clients.lammps.flux import LARGEST_MISMATCH, doubtful_styles, fault_of_fixes
from ipi_npi.clients.socket_client import Result
from ipi_npi.models.water import qtip4pf

# Where LAMMPS's six- and nine-component tensors keep each element of a 3 x 3 matrix.
_SYMMETRIC = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
_GENERAL = np.array([[0, 3, 4], [6, 1, 5], [7, 8, 2]])
_GLOBAL, _ATOM = 0, 1
_SCALAR, _VECTOR, _ARRAY = 0, 1, 2

# centroid/stress/atom refuses TIP4P and its PPPM, and plain stress/atom misplaces every many-body term.
_PER_ATOM_COMPUTES = """
compute npi_energy all pe/atom {energy}
compute npi_pairwise all stress/atom NULL {pairwise}
compute npi_centroid all centroid/stress/atom NULL {centroid}
"""
_BONDED = "bond angle dihedral improper"
_PLAIN = _PER_ATOM_COMPUTES.format(energy="", pairwise="pair kspace fix", centroid=_BONDED)
_CENTROID = _PER_ATOM_COMPUTES.format(energy="", pairwise="kspace fix", centroid=f"pair {_BONDED}")
# The pair style alone, to test it. Bonds are switched off by then.
_PLAIN_PAIRS = _PER_ATOM_COMPUTES.format(energy="pair", pairwise="pair", centroid="bond")
_CENTROID_PAIRS = _PER_ATOM_COMPUTES.format(energy="pair", pairwise="bond", centroid="pair")
_SETTINGS = """
compute npi_virial all pressure NULL virial
thermo_style custom step pe c_npi_virial[1]
thermo_modify norm no
thermo 0
atom_modify sort 0 0
neigh_modify every 1 delay 0 check yes once no
run_style verlet
"""

if TYPE_CHECKING:
    from lammps import lammps as Lammps

Loader = Callable[["Lammps", Floats, Floats], Transcript]


def start_lammps() -> "Lammps":
    """A silent LAMMPS instance. The wheel does not find the MPI wheel's library by itself."""
    with contextlib.suppress(metadata.PackageNotFoundError):
        for file in metadata.files("mpich") or []:
            if file.name in ("libmpi.so.12", "libmpi.12.dylib"):
                ctypes.CDLL(str(file.locate()), ctypes.RTLD_GLOBAL)
    try:
        import lammps

        return lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"])
    except (ImportError, OSError) as error:
        raise NPIError(
            f"LAMMPS could not be loaded ({error}); try: pip install 'lammps[mpi]'"
        ) from error


def water_deck(
    bond: str = "morse",
    coulomb_cutoff: float = qtip4pf.CUTOFF,
    accuracy: float = 1e-4,
    terms: str = "all",
) -> str:
    """The LAMMPS commands that define q-TIP4P/F."""
    template = jinja2.Template((data_folder("drivers") / "qtip4pf.lmp").read_text())
    return template.render(
        vars(qtip4pf), bond=bond, coulomb_cutoff=coulomb_cutoff, accuracy=accuracy, terms=terms
    )


def water_data(positions_angstrom: Floats, lengths_angstrom: Floats) -> str:
    """A LAMMPS data file for water in O, H, H order."""
    count = len(positions_angstrom) // 3
    lines = ["water", "", f"{3 * count} atoms", f"{2 * count} bonds", f"{count} angles"]
    lines += ["2 atom types", "1 bond types", "1 angle types"]
    lines += [
        f"0 {length:.17g} {axis}lo {axis}hi"
        for axis, length in zip("xyz", lengths_angstrom, strict=True)
    ]
    lines += ["", "Masses", "", "1 15.9994", "2 1.00794", "", "Atoms # full", ""]
    for atom, (x, y, z) in enumerate(positions_angstrom):
        lines.append(
            f"{atom + 1} {atom // 3 + 1} {2 if atom % 3 else 1} 0 {x:.17g} {y:.17g} {z:.17g}"
        )
    lines += ["", "Bonds", ""]
    lines += [f"{2 * m + h} 1 {3 * m + 1} {3 * m + 1 + h}" for m in range(count) for h in (1, 2)]
    lines += ["", "Angles", ""]
    lines += [f"{m + 1} 1 {3 * m + 2} {3 * m + 1} {3 * m + 3}" for m in range(count)]
    return "\n".join(lines) + "\n"


def check_water(positions: Floats, cell: Floats) -> None:
    """Refuse O-H bonds that cannot be, in a cell of any shape."""
    oxygens = positions[np.arange(len(positions)) // 3 * 3]
    whole = positions - np.rint((positions - oxygens) @ np.linalg.inv(cell).T) @ cell.T
    qtip4pf.check_molecules(whole / ANGSTROM, np.diag(cell) / ANGSTROM)


def load_water(deck: str) -> Loader:
    """Builds the topology from the first structure, so that no data file is needed."""

    def load(lmp: "Lammps", positions: Floats, cell_or_lengths: Floats) -> Transcript:
        cell = cell_or_lengths if cell_or_lengths.ndim == 2 else np.diag(cell_or_lengths)
        check_water(positions, cell)
        # LAMMPS mangles a path with letters outside ASCII.
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            Path("water.data").write_text(
                water_data(positions / ANGSTROM, np.diag(cell) / ANGSTROM)
            )
            lmp.commands_string("units real\natom_style full\nread_data water.data")
        return DeckReader(lmp).read(deck, "the water model")

    return load


def load_deck(text: str, name: str = "the deck", variables: Sequence[Sequence[str]] = ()) -> Loader:
    """A deck for stock `lmp` serves as it is. Each of `variables` is a name and its values."""

    def load(lmp: "Lammps", positions: Floats, cell: Floats) -> Transcript:
        # After a `shell cd`, the second instance must start where the first did.
        with contextlib.chdir("."):
            return DeckReader(lmp).read(text, name, variables)

    return load


class LammpsEngine:
    """Evaluates structures in turn. Atoms are taken in the order of their LAMMPS IDs.

    Per-atom data come from a second instance: once such a compute exists, LAMMPS tallies it at the end of
    every run, which triples the cost of a step. They are withheld unless they give the heat flux, or are `trusted`.
    """

    def __init__(self, loader: Loader, trusted: bool = False) -> None:
        self._loader, self._trusted = loader, trusted
        self._plain = _Instance(loader, lambda lmp: "")
        self._per_atom = _Instance(loader, self._choose_computes)
        self._withheld = ""
        self._positions = np.zeros((0, 3))

    def evaluate(self, cell: Floats, positions: Floats, per_atom: bool = False) -> Result:
        """`cell` has the cell vectors as columns; `positions` is (atoms, 3); both in bohr."""
        self._positions = positions
        result = (self._per_atom if per_atom else self._plain).evaluate(cell, positions)
        result.withheld = self._withheld if per_atom else ""
        return result

    def _choose_computes(self, lmp: "Lammps") -> str:
        fault, computes = fault_of_fixes(fixes_of(lmp)), _PLAIN
        if not fault and (styles := " and ".join(doubtful_styles(lmp))):
            try:
                mismatch = pair_flux_mismatch(self._loader, self._positions, centroid=True)
            except NPIError as error:
                fault = (
                    f"the per-atom virials of the pair style {styles} could not be tested ({error})"
                )
                if "centroid/stress/atom" in str(error):
                    fault = (
                        f"LAMMPS has no centroid/stress/atom for the pair style {styles}, and plain stress/atom gives "
                        "a wrong heat flux for many-body forces"
                    )
            else:
                computes = _CENTROID
                if not mismatch < LARGEST_MISMATCH:
                    size = (
                        "cannot be tested on these atoms"
                        if np.isnan(mismatch)
                        else f"miss it by {mismatch:.0%}"
                    )
                    fault = f"the per-atom virials of the pair style {styles} must give the heat flux, but {size}"
        self._withheld = "" if self._trusted else fault
        return "" if self._withheld else computes


def pair_flux_mismatch(loader: Loader, positions: Floats, centroid: bool) -> float:
    """How far the pair style's centroid/stress/atom, or its stress/atom, is from the heat flux of a cluster."""

    def pairs_alone(lmp: "Lammps") -> str:
        # Bonds may reach across the cell that the cluster is cut from, and walls stand where that cell was.
        lines = [f"unfix {fix.id}" for fix in fixes_of(lmp) if fix.style in EXTERNAL + PROJECTIONS]
        lines += ["delete_bonds all multi"] * bool(
            lmp.extract_setting("molecule_flag") and lmp.extract_global("nbonds")
        )
        return "\n".join([*lines, _CENTROID_PAIRS if centroid else _PLAIN_PAIRS])

    def evaluate(cell: Floats, cluster: Floats) -> tuple[Floats, Floats]:
        result = instance.evaluate(cell, cluster)
        return np.asarray(result.atom_energies), np.asarray(result.atom_virials)

    instance = _Instance(loader, pairs_alone)
    with contextlib.closing(instance.lmp):
        return flux_mismatch(evaluate, positions)


class _Instance:
    """Once the deck is read, `per_atom_commands` gives those that make the per-atom computes, or none."""

    def __init__(self, loader: Loader, per_atom_commands: Callable[["Lammps"], str]) -> None:
        self._loader, self._per_atom_commands = loader, per_atom_commands
        self.lmp = start_lammps()
        self.cell = np.zeros((3, 3))

    def evaluate(self, cell: Floats, positions: Floats) -> Result:
        try:
            if not np.array_equal(cell, self.cell):
                self.set_up(cell, positions)
            return self.step(positions)
        except NPIError:
            raise
        except Exception as error:  # LAMMPS raises plain Exception
            raise NPIError(f"LAMMPS: {complaint(error)}") from error

    def _load(self, cell: Floats, positions: Floats) -> None:
        lmp = self.lmp
        transcript = self._loader(lmp, positions, cell)
        fixes = fixes_of(lmp)
        refuse_unfit(lmp, transcript, fixes)
        for fix in fixes:
            if fix.style in IDLE:
                lmp.command(f"unfix {fix.id}")
        self._natoms = lmp.get_natoms()
        commands = self._per_atom_commands(lmp)
        self._per_atom = bool(commands)
        lmp.commands_string(_SETTINGS + commands)
        self._energy_unit, self._length_unit = UNITS[lmp.extract_global("units")]
        self._virial_unit = self._energy_unit / lmp.extract_global("nktv2p")
        self._box = Box(
            lmp, transcript, placed=any(fix.style in EXTERNAL + PROJECTIONS for fix in fixes)
        )

    def set_up(self, cell: Floats, positions: Floats) -> None:
        if not self.cell.any():
            self._load(cell, positions)
        if self._natoms != len(positions):
            raise InputError(
                f"the deck defines {self._natoms} atoms, but i-PI sent {len(positions)}"
            )
        self._box.fit(cell / self._length_unit, positions / self._length_unit)
        self._box.impose()
        self._local("x")[:], self._local("image")[:] = self._box.folded(
            positions[self._order()] / self._length_unit
        )
        self.lmp.command("run 0 post no")
        self.cell = cell.copy()

    def _local(self, name: str) -> np.ndarray:
        return self.lmp.numpy.extract_atom(name)[: self._natoms]

    def _order(self) -> Ints:
        """For each of LAMMPS's atoms, its index in i-PI."""
        ids = self._local("id")
        return ids - 1 if ids.max() == len(ids) else np.argsort(np.argsort(ids))

    def step(self, positions: Floats) -> Result:
        lmp = self.lmp
        if not np.isfinite(positions).all():
            raise NPIError("the positions are not finite")
        if not self._box.holds(positions / self._length_unit):
            self.set_up(self.cell, positions)
        local = self._local("x")
        wanted = positions[self._order()] / self._length_unit
        if self._box.placed:
            local[:], self._local("image")[:] = self._box.folded(wanted)
        else:
            # The image nearest to the last structure keeps the neighbour list valid from bead to bead.
            local[:] = self._box.nearest(wanted, local)
        if self._per_atom:
            lmp.addstep_compute_all(lmp.extract_global("ntimestep") + 1)
        lmp.command("run 1 pre no post no")
        order = self._order()

        def in_ipi_order(values: Floats) -> Floats:
            ordered = np.empty((self._natoms, *values.shape[1:]))
            ordered[order] = values[: self._natoms]
            return ordered

        compute = lmp.numpy.extract_compute
        result = Result(
            energy=compute("thermo_pe", _GLOBAL, _SCALAR) * self._energy_unit,
            forces=in_ipi_order(self._local("f")) * (self._energy_unit / self._length_unit),
            virial=compute("npi_virial", _GLOBAL, _VECTOR)[_SYMMETRIC]
            * self._box.volume
            * self._virial_unit,
        )
        if self._per_atom:
            result.atom_energies = (
                in_ipi_order(compute("npi_energy", _ATOM, _VECTOR)) * self._energy_unit
            )
            stress = in_ipi_order(compute("npi_pairwise", _ATOM, _ARRAY))[:, _SYMMETRIC]
            stress += in_ipi_order(compute("npi_centroid", _ATOM, _ARRAY))[:, _GENERAL]
            result.atom_virials = -stress * self._virial_unit
        return result
