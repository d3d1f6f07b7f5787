"""Decides each atom's element and mass, for every format.

A label may be a symbol (O), an isotope (O18), an atom's name (OW, CA), an atomic number or a type
of LAMMPS. Where it could be several things, the masses or the bonds decide, and a note says so.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from ase.data import atomic_masses, chemical_symbols
from ipi.utils.units import Elements

from ipi_npi.base.arrays import Floats, Mask
from ipi_npi.base.errors import InputError
from ipi_npi.formats.snapshot import Guess, Snapshot
from ipi_npi.rings.atoms import MASSLESS_SITE, element, nearest_neighbours, readings

# All masses in this file are in dalton. These are the isotopes that i-PI's table lacks.
_MORE_ISOTOPES = {
    "He3": 3.016029,
    "He4": 4.002603,
    "Li6": 6.015123,
    "Li7": 7.016003,
    "B10": 10.012937,
    "B11": 11.009305,
    "C12": 12.0,
    "N14": 14.003074,
    "N15": 15.000109,
    "O16": 15.994915,
    "Ne20": 19.99244,
    "Ne22": 21.991385,
    "Si28": 27.976927,
    "Si29": 28.976495,
    "Si30": 29.97377,
    "S34": 33.967867,
    "Cl35": 34.968853,
    "Ar36": 35.967545,
    "Ar40": 39.962383,
}
_ASE_MASSES = dict(zip(chemical_symbols, atomic_masses.tolist(), strict=True))
# The mass of every label that we know. Where i-PI has one, it stands.
MASSES: dict[str, float] = _ASE_MASSES | _MORE_ISOTOPES | Elements.mass_list

_NO_ELEMENT = "X"
_HYDROGEN_MOLECULE = "H2"  # as one particle, in i-PI's table
_ISOTOPES = [
    label
    for label in MASSES
    if label in ("D", "T") or (label[-1].isdigit() and label != _HYDROGEN_MOLECULE)
]
# Names of deuterium or tritium atoms, such as D1 and DW2.
_HEAVY_HYDROGEN_NAME = re.compile(r"(D|T)W?\d*", re.IGNORECASE)
_FINAL_DIGITS = re.compile(r"\d+$")

# Up to this mass, which is just above tritium's, an atom is taken for hydrogen.
_HEAVIEST_HYDROGEN = 3.1
# How far a mass may lie from a table's, and still be that of the element or the isotope.
_STANDARD_MASS_TOLERANCE = 0.012
_STANDARD_MASS_RELATIVE_TOLERANCE = 2e-4
_GUESSED = "guessing the element from the mass"
_GUESSED_ISOTOPE_TOLERANCE = 0.02
_NAMED_ISOTOPE_TOLERANCE = 0.003
# Two neutrons or two united hydrogens add this much, and can give another element's mass.
_NAMED_ELEMENT_TOLERANCE = 2.1
# Labels that are numbers up to this are taken for types, even if some are not used.
_FEW_TYPES = 5

# No metal or noble gas whose symbol starts like H, C, N, O, S or P has a neighbour this close.
_LONGEST_BOND_ANGSTROM = 1.58
_SHORTEST_BOND_ANGSTROM = 0.5
# Programs write a unit cube for a cell that they do not know.
_DUMMY_CELL_VOLUME = 1.01

_AS_ATOM_NAMES = "taking the labels as atom names"
_AS_BONDED = f"since these atoms have a neighbour within {_LONGEST_BOND_ANGSTROM} angstrom"
_AS_UNBONDED = f"since these atoms have no neighbour within {_LONGEST_BOND_ANGSTROM} angstrom"
_MOST_CASES_SHOWN = 8


@dataclass
class Species:
    """What each atom of a frame is.

    Attributes:
        labels: Each atom's element or isotope, as a key of MASSES.
        masses: Of shape (atoms,), in dalton.
        notes: The choices that were made, for the user.
    """

    labels: list[str]
    masses: Floats
    notes: list[str]


class _Kind(NamedTuple):
    """All that is stated about an atom. What is not stated is "", or 0."""

    name: str
    element_column: str
    mass: float
    residue: str


class _Choice(NamedTuple):
    """The label for a kind of atom, and the reason for it if another was possible."""

    label: str
    reason: str = ""


def fits(symbol: str, mass: float) -> bool:
    """Return whether an isotope, a united atom or repartitioning could give an element this mass.

    Args:
        symbol: The element.
        mass: In dalton.
    """
    if symbol == "H":
        return 0.9 < mass < 4.1
    return 0.7 < mass / MASSES[symbol] < 1.35


def decide(
    frame: Snapshot, to_angstrom: float, masses: Floats | None = None, lenient: bool = False
) -> Species:
    """Decide the element or isotope, and the mass, of each atom in a frame.

    Args:
        frame: What the file states.
        to_angstrom: The frame's unit of length, in angstrom.
        masses: Of shape (atoms,), in dalton. They overrule the file's.
        lenient: Whether the input supplies what the file leaves open. An atom that cannot be told
            then gets the label X.

    Raises:
        InputError: If a mass in the file is not positive, or an atom cannot be told.
    """
    if frame.masses is not None:
        is_positive = frame.masses > 0
        if not is_positive.all():
            first_bad_atom = int(np.argmin(is_positive))
            raise InputError(f"{frame.place(first_bad_atom)}: a mass must be positive")
    if masses is None:
        masses = frame.masses

    judge = _Judge(frame, to_angstrom, lenient)
    labels = [""] * len(frame.labels)
    cases_by_reason: dict[str, list[str]] = defaultdict(list)
    for kind, atoms in _atoms_by_kind(frame, masses).items():
        choice = judge.choose(kind, atoms)
        for atom in atoms:
            labels[atom] = choice.label
        if choice.reason:
            cases_by_reason[choice.reason].append(_describe(kind, choice.label))

    if masses is None:
        masses = np.array([MASSES[label] for label in labels])
    notes = [_note(frame, reason, cases) for reason, cases in cases_by_reason.items()]
    return Species(labels, masses, notes)


def _atoms_by_kind(frame: Snapshot, masses: Floats | None) -> dict[_Kind, list[int]]:
    """Group the indices of the atoms about which the same is stated."""
    natoms = len(frame.labels)
    elements = frame.elements or [""] * natoms
    residues = frame.residues or [""] * natoms
    stated_masses = [0.0] * natoms if masses is None else masses.tolist()
    statements = zip(frame.labels, elements, stated_masses, residues, strict=True)
    groups = defaultdict(list)
    for atom, statement in enumerate(statements):
        groups[_Kind(*statement)].append(atom)
    return groups


def _describe(kind: _Kind, label: str) -> str:
    """Return text such as "OW as O of 15.999 dalton"."""
    called = kind.name
    if kind.name.isdecimal() and kind.mass:
        called = f"type {kind.name}"
    mass = kind.mass or MASSES[label]
    return f"{called} as {label} of {mass:.5g} dalton"


def _note(frame: Snapshot, reason: str, cases: list[str]) -> str:
    distinct = list(dict.fromkeys(cases))
    listing = ", ".join(distinct[:_MOST_CASES_SHOWN])
    if len(distinct) > _MOST_CASES_SHOWN:
        listing += " and more"
    text = f"{frame.path.name}: read {listing}, {reason}."
    if reason == _GUESSED:
        return Guess(f"{text} If that is wrong, add <labels> after <file>.")
    return text


def _by_mass(name: str, mass: float) -> _Choice:
    """Choose the element that the name suggests if the mass allows it, and else go by the mass."""

    def distance(label: str) -> float:
        return abs(MASSES[label] - mass)

    if mass < _HEAVIEST_HYDROGEN:
        nearest = "H"
    else:
        atomic_number = int(np.argmin(np.abs(atomic_masses - mass)))
        nearest = chemical_symbols[atomic_number]
    tolerance = _STANDARD_MASS_TOLERANCE + _STANDARD_MASS_RELATIVE_TOLERANCE * mass
    is_standard_mass = distance(nearest) < tolerance

    suggested = [symbol for symbol in readings(name) if fits(symbol, mass)]
    if suggested:
        named = min(suggested, key=distance)
        if not is_standard_mass or distance(named) < _NAMED_ELEMENT_TOLERANCE:
            return _Choice(named)

    if is_standard_mass:
        if name.isdecimal():
            return _Choice(nearest)
        return _Choice(nearest, "going by the mass, not the name")

    isotope = min(_ISOTOPES, key=distance)
    if distance(isotope) < _GUESSED_ISOTOPE_TOLERANCE and mass > _HEAVIEST_HYDROGEN:
        nearest = element(isotope)
    return _Choice(nearest, _GUESSED)


def _element_column_decides(kind: _Kind) -> bool:
    """Return whether that column names an element, and the name is no isotope of the same."""
    if kind.element_column not in MASSES or kind.element_column == _NO_ELEMENT:
        return False
    spelled = kind.name.capitalize()
    name_says_more = spelled in _ISOTOPES and element(spelled) == kind.element_column
    return not name_says_more


@dataclass
class _Judge:
    """Chooses the labels of one frame, with an eye on its other labels and its bonds."""

    frame: Snapshot
    to_angstrom: float
    lenient: bool

    def choose(self, kind: _Kind, atoms: list[int]) -> _Choice:
        """Choose the label for the atoms of one kind, by the surest evidence that there is."""
        name = kind.name
        spelled = name.capitalize()
        if _element_column_decides(kind):
            return _Choice(kind.element_column)
        if kind.mass and (self.frame.has_types or name.isdecimal()):
            return _by_mass(name, kind.mass)
        if name.isdecimal():
            return self._type_or_atomic_number(name, atoms)
        if spelled in MASSES and spelled[-1].isdigit():
            return self._isotope_or_numbered_atom(kind, atoms)
        if name in MASSES:
            return _Choice(name)
        if _HEAVY_HYDROGEN_NAME.fullmatch(name):
            return _Choice(name[0].upper(), _AS_ATOM_NAMES)
        return self._atom_name(kind, atoms)

    def _atom_name(self, kind: _Kind, atoms: list[int]) -> _Choice:
        """Choose the element behind a name such as OW or CA."""
        name = kind.name
        symbols = readings(name)
        if len(symbols) == 1:
            symbol = symbols[0]
            if name.capitalize() == symbol:
                return _Choice(symbol)
            return _Choice(symbol, _AS_ATOM_NAMES)
        if kind.mass:
            return _by_mass(name, kind.mass)
        if symbols:
            return self._by_bonds(name, symbols, atoms)

        if MASSLESS_SITE.fullmatch(name):
            fault = f"{name} is a massless site, which the force field must place; remove it"
        else:
            fault = f"{name!r} names no element; write its symbol, or add <masses> after <file>"
        return self._refuse(atoms[0], fault)

    def _by_bonds(self, name: str, symbols: list[str], atoms: list[int]) -> _Choice:
        """Choose between two readings: CA is carbon if it has a bond, and calcium if not."""
        one_letter, two_letters = symbols
        is_bonded = self._is_bonded[atoms]
        if is_bonded.all():
            return _Choice(one_letter, _AS_BONDED)
        if not is_bonded.any():
            return _Choice(two_letters, _AS_UNBONDED)
        first_unbonded = atoms[int(np.argmin(is_bonded))]
        fault = f"{name} may be {one_letter} or {two_letters}; give its element"
        return self._refuse(first_unbonded, fault)

    def _type_or_atomic_number(self, name: str, atoms: list[int]) -> _Choice:
        """Choose for a label that is a number, of atoms whose mass is not stated."""
        atomic_number = int(name)
        symbol = _NO_ELEMENT
        if 0 < atomic_number < len(chemical_symbols):
            symbol = chemical_symbols[atomic_number]
        if self.lenient:
            return _Choice(symbol)
        if symbol == _NO_ELEMENT or self._numbers_may_be_types():
            return self._refuse(
                atoms[0],
                f"{name} may be an atom type, which names no element. Write symbols (in LAMMPS: "
                "dump_modify element, or a Masses section), or add <masses> and <labels> after "
                "<file>",
            )
        return _Choice(symbol, "taking the labels as atomic numbers")

    def _numbers_may_be_types(self) -> bool:
        # LAMMPS writes "Timestep" in the comment of an xyz file.
        if self.frame.has_types or "Timestep" in self.frame.comment:
            return True
        # Types count up from 1.
        used = {int(name) for name in self._names if name.isdecimal()}
        return max(used) <= max(_FEW_TYPES, len(used))

    def _isotope_or_numbered_atom(self, kind: _Kind, atoms: list[int]) -> _Choice:
        """Choose for a label such as C13, which is an isotope unless the file numbers its atoms."""
        label = kind.name.capitalize()
        symbol = element(label)
        if kind.mass:
            has_its_mass = abs(kind.mass - MASSES[label]) < _NAMED_ISOTOPE_TOLERANCE
            if has_its_mass and label in Elements.mass_list:
                return _Choice(label)
            return _Choice(symbol)

        number = int(label.removeprefix(symbol))
        for other_name, other_number in self._numbered_names.items():
            if kind.element_column in MASSES:
                return _Choice(symbol)
            if element(other_name) == symbol or abs(other_number - number) == 1:
                return _Choice(symbol, _AS_ATOM_NAMES)

        if label == _HYDROGEN_MOLECULE:
            return self._molecule_or_second_hydrogen(atoms)
        # In a file that i-PI itself reads, an isotope is no surprise.
        if self.frame.rows is not None:
            return _Choice(label)
        return _Choice(label, "taking the number as a mass number")

    def _molecule_or_second_hydrogen(self, atoms: list[int]) -> _Choice:
        other_names = self._names - {_HYDROGEN_MOLECULE}
        has_other_hydrogen = any(element(name) == "H" for name in other_names)
        if has_other_hydrogen and self._is_bonded[atoms].any():
            return _Choice("H", _AS_BONDED)
        # Alone in a file that i-PI itself reads, the label can mean nothing else.
        if not other_names and self.frame.rows is not None:
            return _Choice(_HYDROGEN_MOLECULE)
        return _Choice(
            _HYDROGEN_MOLECULE,
            "which is i-PI's hydrogen molecule, since no H1 or bond marks it as an atom's name",
        )

    def _refuse(self, atom: int, fault: str) -> _Choice:
        """Raise InputError about an atom, unless the input will say what it is."""
        if self.lenient:
            return _Choice(_NO_ELEMENT)
        raise InputError(f"{self.frame.place(atom)}: {fault}")

    @cached_property
    def _names(self) -> set[str]:
        """The frame's labels, spelled like symbols."""
        return {name.capitalize() for name in self.frame.labels}

    @cached_property
    def _numbered_names(self) -> dict[str, int]:
        """The names such as C7, which end in a number but are no isotope, with that number."""
        numbered = {}
        for name in sorted(self._names - MASSES.keys()):
            digits = _FINAL_DIGITS.search(name)
            if digits:
                numbered[name] = int(digits[0])
        return numbered

    @cached_property
    def _is_bonded(self) -> Mask:
        """Whether each atom's nearest neighbour is a covalent bond's length away."""
        cell = self.frame.cell
        cell_columns = None
        if cell is not None and abs(np.linalg.det(cell)) > _DUMMY_CELL_VOLUME:
            cell_columns = cell.T * self.to_angstrom
        distances, _ = nearest_neighbours(self.frame.values * self.to_angstrom, cell_columns)
        return (distances > _SHORTEST_BOND_ANGSTROM) & (distances < _LONGEST_BOND_ANGSTROM)
