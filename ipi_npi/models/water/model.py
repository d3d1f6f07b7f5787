"""Puts the terms of the water model together, and chooses how to split its electrostatics."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base import limits, validate
from ipi_npi.base.arrays import Floats
from ipi_npi.base.kernels import kernel
from ipi_npi.base.tags import Attribute, Value
from ipi_npi.base.units import ANGSTROM
from ipi_npi.models.model import Evaluation, Model, ModelSettings, Resampled
from ipi_npi.models.water import qtip4pf
from ipi_npi.models.water.bonded import Bonded
from ipi_npi.models.water.mesh import Mesh
from ipi_npi.models.water.pairs import Pairs
from ipi_npi.models.water.reciprocal import Reciprocal
from ipi_npi.models.water.single import SingleWater
from ipi_npi.rings.atoms import element


@dataclass(frozen=True, kw_only=True)
class EwaldSplit:
    """How the Coulomb sum is shared between real and reciprocal space, in atomic units.

    Attributes:
        alpha: The inverse width of the screening charge, as in erf(alpha r) / r.
        switch: The O-O distances between which a pair of molecules fades out of real space.
        close_switch: The same for terms='close'. It lies between two shells of neighbours.
        degree: The degree of the polynomial that stands for the screening's force.
        skin: The margin of the neighbour list.
        largest_wave: The largest wave number across the cell, for `Reciprocal`.
        mesh_spacing: The widest spacing of the nodes along the cell, for `Reciprocal`.
    """

    alpha: float
    switch: tuple[float, float]
    close_switch: tuple[float, float]
    degree: int
    skin: float
    largest_wave: float
    mesh_spacing: float


# Each is as cheap as it can be with forces closer to the Ewald sum than those of PPPM at 1e-4.
_SINGLE_FILE = EwaldSplit(
    alpha=0.165 / ANGSTROM,
    switch=(12.5 * ANGSTROM, 15.0 * ANGSTROM),
    close_switch=(8.9 * ANGSTROM, 10.1 * ANGSTROM),
    degree=8,
    skin=3.0 * ANGSTROM,
    largest_wave=0.85 / ANGSTROM,
    mesh_spacing=2.4 * ANGSTROM,
)
_DENSE = EwaldSplit(
    alpha=0.405 / ANGSTROM,
    switch=(8.1 * ANGSTROM, 8.5 * ANGSTROM),
    close_switch=(4.0 * ANGSTROM, 5.5 * ANGSTROM),
    degree=14,
    skin=1.6 * ANGSTROM,
    largest_wave=2.45 / ANGSTROM,
    mesh_spacing=0.375 * ANGSTROM,
)
_DENSE_MESH_SPACING = 0.95 * ANGSTROM  # for `Mesh`

# What counts as a single file.
_MOST_MOLECULES_PER_ANGSTROM = 0.5
_NARROWEST_CELL = 15.5 * ANGSTROM

# Only in a file this long does PPPM err more than taking the far part on so few beads.
_LONG_FILE_MOLECULES = 200
_LONG_FILE_FAR_BEADS = 3

_ADVICE_ON_TILTED_CELLS = ". The client `i-pi-npi lammps` serves the same water in any cell"


def is_single_file(molecules: int, lengths: Floats) -> bool:
    """Return whether a cell, with its edges in bohr, holds a wire with empty space around it."""
    is_sparse = molecules <= _MOST_MOLECULES_PER_ANGSTROM * lengths.max() / ANGSTROM
    is_wide = lengths.min() >= _NARROWEST_CELL
    return bool(is_sparse and is_wide)


@dataclass(kw_only=True)
class WaterSettings(ModelSettings):
    """Compiled q-TIP4P/F water with long-range electrostatics. Atoms are in O, H, H order."""

    bond: Annotated[
        Literal["morse", "quartic"],
        Attribute("The full Morse O-H bond, or its fourth-order expansion in the original model."),
    ] = "morse"
    terms: Annotated[
        Literal["all", "intramolecular", "intermolecular", "close"],
        Attribute(
            "The part of the model, for contraction and multiple time steps. close is what "
            "intermolecular has within 10 angstrom in a single file, or 5.5 in a dense cell. With "
            "<mts_weights> of [-1, 1, 0] it moves those forces to a shorter step."
        ),
    ] = "all"
    precision: Annotated[
        Literal["double", "single"],
        Attribute(
            "single is faster: it takes bonds and pairs in single precision, and bulk cells on a "
            "mesh in three dimensions. Positions, momenta and totals stay in double."
        ),
    ] = "double"
    far_beads: Annotated[
        int,
        Value(
            "The beads of the contracted ring on which the smooth, far electrostatics are taken. "
            "0 takes 3 for a single file of 200 molecules or more, and all otherwise. Give nbeads "
            "where the beads are not a ring, as in NEB.",
            check=validate.between(0, limits.BEADS),
        ),
    ] = 0

    def beads_of_far_part(self, molecules: int, lengths: Floats, nbeads: int) -> int:
        """Return the number of beads that take the far electrostatics, for cell edges in bohr."""
        if self.far_beads:
            return min(self.far_beads, nbeads)
        if is_single_file(molecules, lengths) and molecules >= _LONG_FILE_MOLECULES:
            return min(_LONG_FILE_FAR_BEADS, nbeads)
        return nbeads

    def build(self, names: Sequence[str], masses: Floats, cell: Floats, nbeads: int) -> Model:
        """Return the chosen terms of the model, for O, H, H molecules in an orthorhombic cell."""
        qtip4pf.check_order([element(str(name)) for name in names])
        lengths = validate.orthorhombic_lengths(cell, "<ffwater>", _ADVICE_ON_TILTED_CELLS)
        natoms = len(names)
        molecules = natoms // 3
        split = _SINGLE_FILE if is_single_file(molecules, lengths) else _DENSE

        if self.terms == "intramolecular":
            return self._join(lengths, [Bonded(self.bond)], [], natoms, nbeads)
        if self.terms == "close":
            close_pairs = _pairs(lengths, split, near=True, far=False, close_only=True)
            return self._join(lengths, [close_pairs], [], natoms, nbeads)

        bonded = [Bonded(self.bond)] if self.terms == "all" else []
        far_beads = self.beads_of_far_part(molecules, lengths, nbeads)
        reciprocal = self._reciprocal_part(lengths, split, far_beads)
        if far_beads == nbeads:
            pairs = _pairs(lengths, split, near=True, far=True)
            return self._join(lengths, [*bonded, pairs], [reciprocal], natoms, nbeads)

        near_pairs = _pairs(lengths, split, near=True, far=False)
        far_pairs = _pairs(lengths, split, near=False, far=True)
        far_part = self._join(lengths, [far_pairs], [reciprocal], natoms, far_beads)
        contracted = Resampled(far_part, natoms, nbeads, far_beads)
        return self._join(lengths, [*bonded, near_pairs], [contracted], natoms, nbeads)

    def _reciprocal_part(self, lengths: Floats, split: EwaldSplit, nbeads: int) -> Model:
        if self.precision == "single" and split is _DENSE:
            return Mesh(lengths, split.alpha, _DENSE_MESH_SPACING)
        return Reciprocal(lengths, split.alpha, split.largest_wave, split.mesh_spacing, nbeads)

    def _join(
        self,
        lengths: Floats,
        local: Sequence[Bonded | Pairs],
        others: Sequence[Model],
        natoms: int,
        nbeads: int,
    ) -> Model:
        """Return the sum of some terms. The `local` ones are taken in the chosen precision."""
        if self.precision == "double":
            return Water(lengths, [*local, *others])
        # `SingleWater` hands the others atoms, but a mesh needs whole molecules.
        models: list[Model] = []
        for term in others:
            if isinstance(term, Resampled):
                models.append(term)
            else:
                models.append(Water(lengths, [term]))
        return SingleWater(lengths, local, models, natoms, nbeads)


def _pairs(
    lengths: Floats, split: EwaldSplit, *, near: bool, far: bool, close_only: bool = False
) -> Pairs:
    return Pairs(
        lengths,
        switch=split.close_switch if close_only else split.switch,
        alpha=split.alpha,
        degree=split.degree,
        near=near,
        far=far,
        skin=split.skin,
        fades_lennard_jones=close_only,
    )


@dataclass
class Water:
    """A sum of terms in double precision.

    Attributes:
        lengths: The cell's edges in bohr, of shape (3,).
        terms: The terms. They are given whole molecules, as (molecules, 9, beads).
    """

    lengths: Floats
    terms: list[Model]

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool) -> None:
        """Make whole any molecule that the cell's boundary cuts, and add each term."""
        molecules = positions.reshape(-1, 9, positions.shape[-1])
        if _any_is_cut(molecules, self.lengths):
            molecules = _made_whole(molecules, self.lengths)
        for term in self.terms:
            term.add(molecules, totals, per_atom)


def _made_whole(molecules: Floats, lengths: Floats) -> Floats:
    """Return a copy in which each hydrogen is the periodic image nearest to its oxygen."""
    atoms = molecules.reshape(len(molecules), 3, 3, -1)  # (molecules, atoms, axes, beads)
    from_oxygen = atoms - atoms[:, :1]
    edges = lengths[:, None]
    whole = atoms - edges * np.rint(from_oxygen / edges)
    return whole.reshape(molecules.shape)


@kernel
def _any_is_cut(molecules: Floats, lengths: Floats) -> bool:
    """Return whether some hydrogen's first bead is over half a cell from its oxygen's."""
    for molecule in range(len(molecules)):
        for hydrogen_row in range(3, 9):
            axis = hydrogen_row % 3
            bond = molecules[molecule, hydrogen_row, 0] - molecules[molecule, axis, 0]
            if abs(bond) > lengths[axis] / 2:
                return True
    return False
