"""The settings of <observable> and <correlation>. The measurements give each kind its meaning."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from ipi_npi.base import validate
from ipi_npi.base.arrays import Mask
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Child, Tag, Value, no_floats, no_ints
from ipi_npi.rings.atoms import Charges, ChosenAtoms, ChosenSpecies, choose_atoms
from ipi_npi.rings.regions import Slab


@dataclass(kw_only=True)
class Observable(Tag):
    """`measurements.catalogue` completes this tag with the kinds that there are."""

    name: Annotated[str, Attribute("Its name in the results, where its unit is appended.")]
    kind: Annotated[str, Attribute("What it measures.")]
    axis: Annotated[
        Literal["z", "x", "y"], Attribute("The component of a position or a velocity.")
    ] = "z"
    each: Annotated[
        bool, Attribute("Whether correlations take each atom with itself, and then the mean.")
    ] = False
    unit: Annotated[str, Attribute("The unit that a python function returns, as a label.")] = ""
    atoms: ChosenAtoms = no_ints()
    species: ChosenSpecies = ()
    power: Annotated[
        int,
        Value(
            "The moment of a position: (position - origin)^power.", check=validate.between(1, 12)
        ),
    ] = 1
    origin: Annotated[float, Value("Where a position is counted from.", "length")] = 0.0
    charges: Charges = no_floats()
    property: Annotated[
        str, Value("An i-PI property as in <properties>, such as potential{electronvolt}.")
    ] = ""
    file: Annotated[str, Value("The Python file that defines the function.")] = ""
    function: Annotated[
        str, Value("A function that takes one bead as ASE Atoms, and returns a number or an array.")
    ] = ""
    slab: Annotated[
        Slab | None, Child("Only the atoms whose centroids are in this slab at the time.")
    ] = None

    def check(self) -> None:
        """Refuse a bad name, and correlations of single atoms in a set that changes."""
        validate.name(self.name, "observable")
        if self.each and self.slab:
            raise InputError("each='True' needs a fixed set of atoms, not a <slab>", "slab")

    def where(self) -> str:
        """Return the place of this tag in the input, as an `InputError` takes it."""
        return f"observable:{self.name}"

    def chosen(self, names: Sequence[str]) -> Mask:
        """Return which atoms it measures before any <slab> applies, given their labels."""
        return choose_atoms(names, self.atoms, self.species, self.where())


@dataclass(kw_only=True)
class Correlation(Tag):
    """The branch average of A(0) B(t).

    Vectors are multiplied component by component, and summed.
    """

    name: Annotated[str, Attribute("Its name in the results.")]
    first: Annotated[str, Attribute("The name of observable A.")]
    second: Annotated[str, Attribute("The name of observable B.")]

    def check(self) -> None:
        """Refuse a name that results cannot carry."""
        validate.name(self.name, "correlation")
