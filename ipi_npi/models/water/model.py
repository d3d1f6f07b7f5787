"""Puts the parts of the water model together, and chooses how to split its electrostatics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

import numpy as np

from ipi_npi.base import limits, validate
from ipi_npi.base.arrays import Floats
from ipi_npi.base.kernels import kernel
from ipi_npi.base.tags import Attribute, Value
from ipi_npi.base.units import ANGSTROM
from ipi_npi.base.validate import orthorhombic_lengths
from ipi_npi.models.model import Evaluation, Model, ModelSettings, Resampled
from ipi_npi.models.water import qtip4pf
from ipi_npi.models.water.bonded import Bonded
from ipi_npi.models.water.mesh import Mesh
from ipi_npi.models.water.pairs import Pairs
from ipi_npi.models.water.reciprocal import Reciprocal
from ipi_npi.models.water.single import SingleWater
from ipi_npi.rings.atoms import element


@dataclass(frozen=True)
class Split:
    """An Ewald split, in angstrom."""

    switch_start: float  # the O-O distances between which a pair of molecules fades out
    switch_end: float
    alpha: float  # the inverse width of the screening charge
    largest_wave: float
    mesh_spacing: float
    degree: int  # of the polynomial that stands for the screening
    skin: float  # of the list of pairs
    close: tuple[
        float, float
    ]  # the switch of terms='close', which lies between two shells of neighbours


# Each is as cheap as it can be while its forces are closer to the Ewald sum than those of PPPM at 1e-4.
_SINGLE_FILE = Split(12.5, 15.0, 0.165, 0.85, 2.4, 8, 3.0, (8.9, 10.1))
_DENSE = Split(8.1, 8.5, 0.405, 2.45, 0.375, 14, 1.6, (4.0, 5.5))
# Only in a file this long does PPPM err more than taking the far part on so few beads.
_LONG_FILE_MOLECULES, _FAR_BEADS = 200, 3
_MOST_MOLECULES_PER_ANGSTROM = 0.5
_NARROWEST_CELL = 15.5
_MESH_SPACING = 0.95 * ANGSTROM
_TILTED = ". The client `i-pi-npi lammps` serves the same water in any cell"


def is_single_file(molecules: int, lengths: Floats) -> bool:
    sparse = molecules <= _MOST_MOLECULES_PER_ANGSTROM * lengths.max() / ANGSTROM
    return bool(sparse and lengths.min() >= _NARROWEST_CELL * ANGSTROM)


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
            "The part of the model, for contraction and multiple time steps. close is what intermolecular has within "
            "10 angstrom in a single file, or 5.5 in a dense cell. With <mts_weights> of [-1, 1, 0] it moves those "
            "forces to a shorter step."
        ),
    ] = "all"
    precision: Annotated[
        Literal["double", "single"],
        Attribute(
            "single is faster: it takes bonds and pairs in single precision, and bulk cells on a mesh in three "
            "dimensions. Positions, momenta and totals stay in double."
        ),
    ] = "double"
    far_beads: Annotated[
        int,
        Value(
            "The beads of the contracted ring on which the smooth, far electrostatics are taken. 0 takes 3 for a "
            "single file of 200 molecules or more, and all otherwise. Give nbeads where the beads are not a ring, "
            "as in NEB.",
            check=validate.between(0, limits.BEADS),
        ),
    ] = 0

    def beads_of_far_part(self, molecules: int, lengths: Floats, nbeads: int) -> int:
        is_long_file = is_single_file(molecules, lengths) and molecules >= _LONG_FILE_MOLECULES
        return min(self.far_beads or (_FAR_BEADS if is_long_file else nbeads), nbeads)

    def build(self, names: Sequence[str], masses: Floats, cell: Floats, nbeads: int) -> Model:
        qtip4pf.check_order([element(str(name)) for name in names])
        lengths, molecules = orthorhombic_lengths(cell, "<ffwater>", _TILTED), len(names) // 3
        split = _SINGLE_FILE if is_single_file(molecules, lengths) else _DENSE
        alpha, switch = (
            split.alpha / ANGSTROM,
            (split.switch_start * ANGSTROM, split.switch_end * ANGSTROM),
        )
        pairs = partial(
            Pairs, lengths, alpha=alpha, degree=split.degree, skin=split.skin * ANGSTROM
        )
        far_beads = self.beads_of_far_part(molecules, lengths, nbeads)

        def mesh() -> Model:
            if self.precision == "single" and split is _DENSE:
                return Mesh(lengths, alpha, _MESH_SPACING)
            return Reciprocal(
                lengths,
                alpha,
                split.largest_wave / ANGSTROM,
                split.mesh_spacing * ANGSTROM,
                far_beads,
            )

        def joined(local: Sequence[Bonded | Pairs], others: list[Model], beads: int) -> Model:
            if self.precision == "double":
                return Water(lengths, [*local, *others])
            whole = [
                model if isinstance(model, Resampled) else Water(lengths, [model])
                for model in others
            ]
            return SingleWater(lengths, local, whole, len(names), beads)

        if self.terms == "close":
            inner = split.close[0] * ANGSTROM, split.close[1] * ANGSTROM
            return joined([pairs(inner, near=True, far=False, fades_all=True)], [], nbeads)
        local: list[Bonded | Pairs] = [] if self.terms == "intermolecular" else [Bonded(self.bond)]
        if self.terms == "intramolecular":
            return joined(local, [], nbeads)
        # Near is Lennard-Jones and the bare Coulomb energy of close molecules. Far is the rest of the Ewald sum.
        local.append(pairs(switch, near=True, far=far_beads == nbeads))
        if far_beads == nbeads:
            return joined(local, [mesh()], nbeads)
        contracted = joined([pairs(switch, near=False, far=True)], [mesh()], far_beads)
        return joined(local, [Resampled(contracted, len(names), nbeads, far_beads)], nbeads)


@dataclass
class Water:
    """The terms get whole molecules, as (molecules, 9, beads)."""

    lengths: Floats
    terms: list[Model]

    def add(self, positions: Floats, totals: Evaluation, per_atom: bool) -> None:
        molecules = positions.reshape(-1, 9, positions.shape[-1])
        if _any_is_cut(molecules, self.lengths):
            atoms = molecules.reshape(len(molecules), 3, 3, -1)
            lengths = self.lengths[:, None]
            molecules = (atoms - lengths * np.rint((atoms - atoms[:, :1]) / lengths)).reshape(
                molecules.shape
            )
        for term in self.terms:
            term.add(molecules, totals, per_atom)


@kernel
def _any_is_cut(molecules: Floats, lengths: Floats) -> bool:
    for molecule in range(len(molecules)):
        for row in range(3, 9):
            if (
                abs(molecules[molecule, row, 0] - molecules[molecule, row % 3, 0])
                > lengths[row % 3] / 2
            ):
                return True
    return False
