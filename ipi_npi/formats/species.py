"""Decides each atom's element and mass, for every format."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from ase.data import atomic_masses, chemical_symbols
from ipi.utils.units import Elements

from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import InputError
from ipi_npi.formats.snapshot import Snapshot
from ipi_npi.rings.atoms import MASSLESS_SITE, element, nearest_neighbours, readings

# In dalton: the isotopes that i-PI's table lacks.
_MORE_ISOTOPES = {
    **{
        "He3": 3.016029,
        "He4": 4.002603,
        "Li6": 6.015123,
        "Li7": 7.016003,
        "B10": 10.012937,
        "B11": 11.009305,
    },
    **{
        "C12": 12.0,
        "N14": 14.003074,
        "N15": 15.000109,
        "O16": 15.994915,
        "Ne20": 19.99244,
        "Ne22": 21.991385,
    },
    **{"Si28": 27.976927, "Si29": 28.976495, "Si30": 29.97377, "S34": 33.967867, "Cl35": 34.968853},
    **{"Ar36": 35.967545, "Ar40": 39.962383},
}
MASSES: dict[str, float] = {
    **dict(zip(chemical_symbols, atomic_masses.tolist(), strict=True)),
    **_MORE_ISOTOPES,
    **Elements.mass_list,
}
_ISOTOPES = [
    label for label in MASSES if label in ("D", "T") or (label[-1].isdigit() and label != "H2")
]
# In angstrom. No metal or noble gas whose symbol starts like H, C, N, O, S or P has a neighbour this close.
_BOND = (0.5, 1.58)
_MOST_SHOWN = 8


@dataclass
class Species:
    labels: list[str]  # each a key of MASSES
    masses: Floats  # dalton
    notes: list[str]


def fits(symbol: str, mass: float) -> bool:
    """Whether an isotope, a united atom or repartitioning could give the element this mass."""
    return 0.9 < mass < 4.1 if symbol == "H" else 0.7 < mass / MASSES[symbol] < 1.35


def decide(
    frame: Snapshot, to_angstrom: float, masses: Floats | None = None, lenient: bool = False
) -> Species:
    """`masses` overrule the file's. With `lenient`, the input supplies what the file leaves open."""
    masses = frame.masses if masses is None else masses
    if frame.masses is not None and not (frame.masses > 0).all():
        raise InputError(
            f"{frame.place(int(np.argmin(frame.masses > 0)))}: a mass must be positive"
        )
    blank = [""] * len(frame.labels)
    weights = [0.0] * len(blank) if masses is None else masses.tolist()
    groups = defaultdict(list)
    for atom, key in enumerate(
        zip(frame.labels, frame.elements or blank, weights, frame.residues or blank, strict=True)
    ):
        groups[key].append(atom)
    judge, labels = _Judge(frame, to_angstrom, lenient), list(blank)
    taken: dict[str, dict[str, None]] = defaultdict(dict)
    for (name, column, mass, _), atoms in groups.items():
        label, reason = judge.label(name, column, mass, atoms)
        for atom in atoms:
            labels[atom] = label
        if reason:
            called = f"type {name}" if name.isdecimal() and mass else name
            taken[reason][f"{called} as {label} of {mass or MASSES[label]:.5g} dalton"] = None
    notes = [
        f"{frame.path.name}: read {', '.join(list(cases)[:_MOST_SHOWN])}{' and more' * (len(cases) > _MOST_SHOWN)}, "
        f"{reason}."
        for reason, cases in taken.items()
    ]
    return Species(
        labels, np.array([MASSES[label] for label in labels]) if masses is None else masses, notes
    )


@dataclass
class _Judge:
    """Gives a label, and the reason if there was a choice."""

    frame: Snapshot
    to_angstrom: float
    lenient: bool

    def label(self, name: str, column: str, mass: float, atoms: list[int]) -> tuple[str, str]:
        spelled = name.capitalize()
        if (
            column in MASSES
            and column != "X"
            and (spelled not in _ISOTOPES or element(spelled) != column)
        ):
            return column, ""
        if self.frame.has_types and mass:
            return self._by_mass(name, mass)
        if name.isdecimal():
            return self._number(name, mass, atoms)
        if spelled in MASSES and spelled[-1].isdigit():
            return self._isotope_or_name(spelled, column in MASSES, mass, atoms)
        if name in MASSES:
            return name, ""
        if re.fullmatch(r"(D|T)W?\d*", name, re.IGNORECASE):
            return name[0].upper(), "taking the labels as atom names"
        found = readings(name)
        if len(found) == 1:
            return found[0], "" if spelled == found[0] else "taking the labels as atom names"
        if mass:
            return self._by_mass(name, mass)
        if found:
            return self._by_bonds(name, found, atoms)
        if MASSLESS_SITE.fullmatch(name):
            return self._refuse(
                atoms[0], f"{name} is a massless site, which the force field must place; remove it"
            )
        return self._refuse(
            atoms[0], f"{name!r} names no element; write its symbol, or add <masses> after <file>"
        )

    def _refuse(self, atom: int, message: str) -> tuple[str, str]:
        if self.lenient:
            return "X", ""
        raise InputError(f"{self.frame.place(atom)}: {message}")

    @cached_property
    def _names(self) -> set[str]:
        return {name.capitalize() for name in self.frame.labels}

    @cached_property
    def _bonded(self) -> Floats:
        cell = self.frame.cell
        # Programs write a unit cube for a cell that they do not know.
        cell = (
            cell.T * self.to_angstrom
            if cell is not None and abs(np.linalg.det(cell)) > 1.01
            else None
        )
        distances = nearest_neighbours(self.frame.values * self.to_angstrom, cell)[0]
        return ((distances > _BOND[0]) & (distances < _BOND[1])).astype(float)

    def _by_bonds(self, name: str, found: list[str], atoms: list[int]) -> tuple[str, str]:
        bonded = self._bonded[atoms]
        if bonded.all():
            return found[0], f"since these atoms have a neighbour within {_BOND[1]} angstrom"
        if not bonded.any():
            return found[1], f"since these atoms have no neighbour within {_BOND[1]} angstrom"
        return self._refuse(
            atoms[int(bonded.argmin())], f"{name} may be {found[0]} or {found[1]}; give its element"
        )

    def _by_mass(self, name: str, mass: float) -> tuple[str, str]:
        def miss(label: str) -> float:
            return abs(MASSES[label] - mass)

        nearest = (
            "H" if mass < 3.1 else chemical_symbols[int(np.abs(atomic_masses - mass).argmin())]
        )
        named = min(
            (symbol for symbol in readings(name) if fits(symbol, mass)), key=miss, default=None
        )
        is_standard = miss(nearest) < 0.012 + 2e-4 * mass
        if named and (not is_standard or miss(named) < 2.1):
            return named, ""
        if is_standard:
            return nearest, "" if name.isdecimal() else "going by the mass, not the name"
        isotope = min(_ISOTOPES, key=miss)
        if miss(isotope) < 0.02 and mass > 3.1:
            nearest = element(isotope)
        return nearest, "guessing the element from the mass"

    def _number(self, name: str, mass: float, atoms: list[int]) -> tuple[str, str]:
        used = {int(label) for label in self._names if label.isdecimal()}
        symbol = chemical_symbols[int(name)] if 0 < int(name) < len(chemical_symbols) else "X"
        if mass:
            return self._by_mass(name, mass)
        are_types = (
            self.frame.has_types
            or "Timestep" in self.frame.comment
            or max(used) <= max(5, len(used))
        )
        if self.lenient:
            return symbol, ""
        if are_types or symbol == "X":
            return self._refuse(
                atoms[0],
                f"{name} may be an atom type, which names no element. Write symbols (in LAMMPS: dump_modify element, "
                "or a Masses section), or add <masses> and <labels> after <file>",
            )
        return symbol, "taking the labels as atomic numbers"

    def _isotope_or_name(
        self, label: str, has_column: bool, mass: float, atoms: list[int]
    ) -> tuple[str, str]:
        """C13 is an isotope, unless the file numbers its atoms."""
        symbol = element(label)
        if mass:
            return label if abs(
                mass - MASSES[label]
            ) < 0.003 and label in Elements.mass_list else symbol, ""
        index = int(label.removeprefix(symbol))
        for other in sorted(self._names - MASSES.keys()):
            digits = re.search(r"\d+$", other)
            if digits and has_column:
                return symbol, ""
            if digits and (element(other) == symbol or abs(int(digits[0]) - index) == 1):
                return symbol, "taking the labels as atom names"
        if label != "H2":
            return label, "taking the number as a mass number" if self.frame.rows is None else ""
        if (
            any(element(other) == "H" for other in self._names - {label})
            and self._bonded[atoms].any()
        ):
            return "H", f"since these atoms have a neighbour within {_BOND[1]} angstrom"
        return (
            label,
            "which is i-PI's hydrogen molecule, since no H1 or bond marks it as an atom's name",
        )
