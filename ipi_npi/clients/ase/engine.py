"""Any ASE calculator as a force calculator."""

import contextlib
import functools
import importlib
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from ase import Atoms
from ase.calculators.calculator import BaseCalculator
from ase.calculators.lj import LennardJones
from ase.stress import voigt_6_to_full_3x3_stress

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.base.units import ANGSTROM, ELECTRONVOLT
from ipi_npi.clients.ase.call import AseCall
from ipi_npi.clients.options import START_VARIABLE, TRUST_FLAG
from ipi_npi.clients.socket_client import Result
from ipi_npi.rings.atoms import element
from ipi_npi.store.files import read_arrays


@contextlib.contextmanager
def _as_one_line(kind: type[NPIError], what: str) -> Iterator[None]:
    """Others' code may raise anything."""
    try:
        yield
    except NPIError:
        raise
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        is_theirs = frame.filename != __file__ and not frame.filename.startswith("<")
        place = f" ({frame.filename}, line {frame.lineno})" if is_theirs else ""
        raise kind(f"{what}: {type(error).__name__}: {error}{place}") from error


def make_calculator(call: AseCall) -> BaseCalculator:
    if call.is_local:
        sys.path.insert(0, str(call.folder))
        sys.dont_write_bytecode = True  # the input's folder stays as it is
    with _as_one_line(InputError, f"{call.name} cannot be loaded"):
        found = functools.reduce(
            getattr, call.attribute.split("."), importlib.import_module(call.module)
        )
    is_made = hasattr(found, "get_forces") and not isinstance(found, type)
    if is_made and call.keywords:
        raise InputError(f"{call.name} is a calculator already, and takes no arguments")
    with _as_one_line(InputError, f"{call.name} cannot be called with these arguments"):
        calculator = found if is_made or not callable(found) else found(**call.keywords)
    if isinstance(calculator, Atoms) or not hasattr(calculator, "get_forces"):
        raise InputError(
            f"{call.name} gives a {type(calculator).__name__}, which is no ASE calculator"
        )
    return calculator


def read_structure(path: Path) -> Atoms:
    """Its charges, moments and `info` reach the calculator. It is periodic unless it has a cell and says otherwise."""
    from ase.io import read

    if not path.is_file():
        raise InputError(f"--structure {path} is not a file")
    with _as_one_line(InputError, f"ASE cannot read --structure {path}"):
        atoms = read(path, index=0, do_not_split_by_at_sign=True)
    if not atoms.cell.any():
        atoms.pbc = True
    return atoms


def atoms_named(names: Sequence[str]) -> Atoms:
    symbols = {name: element(name) for name in dict.fromkeys(map(str, names))}
    for name in (name for name, symbol in symbols.items() if symbol == "X"):
        raise InputError(
            f"the label {name!r} does not tell its element; give the ASE client --structure FILE"
        )
    return Atoms([symbols[name] for name in names], pbc=True)


def atoms_for(call: AseCall) -> Atoms:
    if call.structure:
        return read_structure(call.structure)
    if not (start := os.environ.get(START_VARIABLE)):
        raise InputError(
            "i-PI sends no elements, so the client needs --structure FILE, unless a <dnemd> run starts it"
        )
    return atoms_named(list(read_arrays(Path(start))["names"]))


def _tensors(stress: Floats) -> Floats:
    return stress if stress.shape[-1] == 3 else voigt_6_to_full_3x3_stress(stress)


class AseEngine:
    """Evaluates structures in turn. `trusted` vouches that the calculator's `stresses` give its heat flux."""

    def __init__(self, atoms: Atoms, calculator: BaseCalculator, trusted: bool = False) -> None:
        self._atoms, self._calculator = atoms, calculator
        self._name = f"the ASE calculator {type(calculator).__name__}"
        self._trusted = trusted or type(calculator) is LennardJones
        self._lacks: set[str] = set()
        atoms.set_constraint()  # holding atoms is i-PI's job
        with _as_one_line(InputError, f"{self._name} refuses the atoms"):
            atoms.calc = calculator

    def evaluate(self, cell: Floats, positions: Floats, per_atom: bool = False) -> Result:
        """`cell` has the cell vectors as columns; `positions` is (atoms, 3); both in bohr."""
        atoms = self._atoms
        if len(atoms) != len(positions):
            raise InputError(
                f"the ASE client has {len(atoms)} atoms, but i-PI sent {len(positions)}; see --structure"
            )
        if not np.isfinite(positions).all():
            raise NPIError("the positions are not finite")
        atoms.cell, atoms.positions = cell.T / ANGSTROM, positions / ANGSTROM
        with _as_one_line(NPIError, f"{self._name} failed"):
            result = self._compute(per_atom)
        if not (np.isfinite(result.energy) and np.isfinite(result.forces).all()):
            raise NPIError(f"{self._name} gave an energy or forces that are not finite")
        return result

    def _optional(self, name: str) -> Floats | None:
        if name not in self._lacks and name in getattr(
            self._calculator, "implemented_properties", [name]
        ):
            # ASE's own PropertyNotImplementedError is one of these.
            with contextlib.suppress(NotImplementedError):
                if hasattr(self._calculator, "get_property"):
                    return np.array(self._calculator.get_property(name, self._atoms), float)
                if getter := getattr(self._calculator, f"get_{name}", None):
                    return np.array(getter(self._atoms), float)
        self._lacks.add(name)
        return None

    def _compute(self, per_atom: bool) -> Result:
        atoms = self._atoms
        to_virial = -atoms.get_volume() * ELECTRONVOLT
        # The rarest property comes first, since a calculator may work out no more than it is asked for.
        stresses = self._optional("stresses") if per_atom else None
        stress = self._optional("stress")
        forces = np.array(atoms.get_forces(), float).reshape(len(atoms), 3)
        # With smeared occupations, the forces are the gradient of the free energy.
        energy = self._optional("free_energy")
        result = Result(
            energy=np.asarray(
                atoms.get_potential_energy() if energy is None else energy, float
            ).item()
            * ELECTRONVOLT,
            forces=forces * (ELECTRONVOLT / ANGSTROM),
            # A zero would pass for a pressure.
            virial=np.full((3, 3), np.nan)
            if stress is None
            else _tensors(stress).reshape(3, 3) * to_virial,
        )
        if not per_atom:
            return result
        if stresses is None or (energies := self._optional("energies")) is None:
            result.withheld = (
                f"{self._name} has no per-atom `{'stresses' if stresses is None else 'energies'}`"
            )
        elif not self._trusted:
            result.withheld = (
                f"{self._name} is not known to be pairwise, and the per-atom `stresses` of a many-body potential give "
                f"a wrong heat flux ({TRUST_FLAG} vouches for them)"
            )
        else:
            result.atom_energies = energies.reshape(len(atoms)) * ELECTRONVOLT
            result.atom_virials = _tensors(stresses).reshape(len(atoms), 3, 3) * to_virial
        return result
