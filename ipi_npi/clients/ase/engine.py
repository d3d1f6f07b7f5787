"""Computes forces with any ASE calculator, in i-PI's units."""

import contextlib

import numpy as np
from ase import Atoms
from ase.calculators.calculator import BaseCalculator
from ase.calculators.lj import LennardJones
from ase.stress import voigt_6_to_full_3x3_stress

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.base.units import ANGSTROM, ELECTRONVOLT
from ipi_npi.clients.ase.errors import reported_as
from ipi_npi.clients.options import TRUST_FLAG
from ipi_npi.clients.socket_client import Result, Wanted


class AseEngine:
    """Evaluates structures in turn with an ASE calculator.

    Args:
        atoms: The atoms in i-PI's order. Their cell and positions are overwritten.
        calculator: The calculator.
        trusted: Whether the calculator's `stresses` are vouched for to give its heat flux.
    """

    def __init__(self, atoms: Atoms, calculator: BaseCalculator, trusted: bool = False) -> None:
        self._atoms = atoms
        self._calculator = calculator
        self._name = f"the ASE calculator {type(calculator).__name__}"
        self._trusted = trusted or type(calculator) is LennardJones
        self._missing_properties: set[str] = set()
        atoms.set_constraint()  # holding atoms is i-PI's job
        with reported_as(InputError, f"{self._name} refuses the atoms"):
            atoms.calc = calculator

    def evaluate(self, cell: Floats, positions: Floats, per_atom: Wanted | bool = False) -> Result:
        """Return the energy, forces and virial of a structure, in atomic units.

        The virial is -V times ASE's stress, for the volume V, and so is each atom's. It is NaN if
        the calculator has no stress, since a zero would pass for a pressure.

        Args:
            cell: (3, 3) in bohr, with the cell vectors as columns.
            positions: (atoms, 3) in bohr.
            per_atom: Which per-atom data are wanted too.
        """
        atoms = self._atoms
        if len(atoms) != len(positions):
            raise InputError(
                f"the ASE client has {len(atoms)} atoms, but i-PI sent {len(positions)}; "
                "see --structure"
            )
        if not np.isfinite(positions).all():
            raise NPIError("the positions are not finite")
        atoms.cell = cell.T / ANGSTROM
        atoms.positions = positions / ANGSTROM
        with reported_as(NPIError, f"{self._name} failed"):
            result = self._compute(Wanted(per_atom))
        if not (np.isfinite(result.energy) and np.isfinite(result.forces).all()):
            raise NPIError(f"{self._name} gave an energy or forces that are not finite")
        return result

    def _compute(self, wanted: Wanted) -> Result:
        atoms = self._atoms
        stress_to_virial = -atoms.get_volume() * ELECTRONVOLT
        wants_virials = wanted in (Wanted.VIRIALS, Wanted.EXACT_VIRIALS)
        # The rarest property comes first: a calculator may work out no more than it is asked for.
        stresses = self._property("stresses") if wants_virials and self._trusted else None
        energies = self._property("energies") if wanted else None
        stress = self._property("stress")
        forces = np.array(atoms.get_forces(), float).reshape(len(atoms), 3)
        # With smeared occupations, the forces are the gradient of the free energy.
        energy = self._property("free_energy")
        if energy is None:
            energy = np.asarray(atoms.get_potential_energy(), float)

        if stress is None:
            virial = np.full((3, 3), np.nan)
        else:
            virial = _as_matrices(stress).reshape(3, 3) * stress_to_virial
        result = Result(energy.item() * ELECTRONVOLT, forces * (ELECTRONVOLT / ANGSTROM), virial)
        if energies is None:
            if wanted:
                result.withheld = f"{self._name} has no per-atom `energies`"
            return result
        result.atom_energies = energies.reshape(len(atoms)) * ELECTRONVOLT
        if stresses is not None:
            result.atom_virials = _as_matrices(stresses).reshape(-1, 3, 3) * stress_to_virial
        elif wants_virials:
            result.withheld = self._why_no_virials()
        return result

    def _why_no_virials(self) -> str:
        is_listed = "stresses" in getattr(self._calculator, "implemented_properties", ["stresses"])
        if self._trusted or not is_listed:
            return f"{self._name} has no per-atom `stresses`"
        return (
            f"{self._name} is not known to be pairwise, and the per-atom `stresses` of a "
            f"many-body potential give a wrong heat flux ({TRUST_FLAG} vouches for them)"
        )

    def _property(self, name: str) -> Floats | None:
        """Return a property, or None if the calculator lacks it. Then it is not asked again."""
        calculator = self._calculator
        is_listed = name in getattr(calculator, "implemented_properties", [name])
        if is_listed and name not in self._missing_properties:
            # ASE's own PropertyNotImplementedError is one of these.
            with contextlib.suppress(NotImplementedError):
                if hasattr(calculator, "get_property"):
                    return np.array(calculator.get_property(name, self._atoms), float)
                getter = getattr(calculator, f"get_{name}", None)
                if getter:
                    return np.array(getter(self._atoms), float)
        self._missing_properties.add(name)
        return None


def _as_matrices(stress: Floats) -> Floats:
    """Return stresses as (..., 3, 3). A calculator may give them so, or in Voigt's (..., 6)."""
    if stress.shape[-1] == 3:
        return stress
    return voigt_6_to_full_3x3_stress(stress)
