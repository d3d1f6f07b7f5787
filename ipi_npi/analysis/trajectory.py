"""The live estimators, applied to stored bead trajectories read as ASE Atoms.

A ring is a list of Atoms, one for each bead, with momenta. Its beads run at P times the physical
temperature, as in i-PI, and have their physical masses (not those of centroid MD).
"""

from collections.abc import Iterable, Iterator, Sequence
from os import PathLike

import numpy as np
from ase import Atoms

from ipi_npi.base.arrays import Floats, along_beads
from ipi_npi.base.errors import InputError
from ipi_npi.base.units import ANGSTROM, ASE_MOMENTUM, DALTON, ELECTRONVOLT, KELVIN, WATT
from ipi_npi.measurements.kit import estimators
from ipi_npi.plugin.trajectories import read_together
from ipi_npi.rings.atoms import element, join_rings
from ipi_npi.rings.regions import NOWHERE, Ruler, Slab
from ipi_npi.rings.ring import Frame, Rings

__all__ = ["heat_current", "profile", "read_rings"]
Ring = Sequence[Atoms]


def read_rings(
    positions: Sequence[str | PathLike[str]], momenta: Sequence[str | PathLike[str]]
) -> Iterator[list[Atoms]]:
    """The rings in i-PI's `positions` and `momenta` trajectories, given as one file per bead."""
    if len(positions) != len(momenta) or not positions:
        raise InputError(
            f"expected one file of each kind per bead, got {len(positions)} and {len(momenta)}"
        )
    for frames in read_together(positions, momenta, lenient=True):
        beads = frames[: len(positions)]
        joined = join_rings(np.array([bead.values for bead in beads]), beads[0].cell)[0]
        yield [
            Atoms(
                [element(name) for name in q.names],
                values.reshape(-1, 3) / ANGSTROM,
                momenta=p.values.reshape(-1, 3) / ASE_MOMENTUM,
                masses=q.masses / DALTON,
                cell=q.cell.T / ANGSTROM,
                pbc=True,
            )
            for q, values, p in zip(beads, joined, frames[len(positions) :], strict=True)
        ]


def _frame(ring: Ring) -> Frame:
    def stacked(arrays: Iterable[Floats], unit: float) -> Floats:
        return np.stack(list(arrays), axis=-1) * unit

    first, nbeads = ring[0], len(ring)
    masses, cell = first.get_masses() * DALTON, first.cell.array.T * ANGSTROM
    rings = Rings.unconstrained(
        first.get_chemical_symbols(), masses, cell, nbeads, temperature=np.nan
    )
    positions = stacked((bead.positions for bead in ring), ANGSTROM)
    momenta = along_beads(
        stacked((bead.get_momenta() for bead in ring), ASE_MOMENTUM), rings.to_modes
    )
    energies = virials = None
    if "energies" in first.arrays and "virials" in first.arrays:
        energies = stacked((bead.arrays["energies"] for bead in ring), ELECTRONVOLT)
        virials = stacked((bead.arrays["virials"].reshape(-1, 3, 3) for bead in ring), ELECTRONVOLT)
    modes = along_beads(positions, rings.to_modes)
    return Frame(rings, modes, momenta, momenta, None, energies, virials)


def profile(
    rings: Iterable[Ring], bins: int, axis: str = "z", species: str | None = None
) -> dict[str, Floats]:
    """Temperatures and density in bins of the centroid's position, averaged over the rings.

    The keys are position_angstrom, temperature_K, centroid_temperature_K and atoms_per_angstrom. Stored
    BAOAB momenta are those at the end of a step, which read low for stiff modes.

        profile(read_rings(sorted(glob("*.pos_*.xyz")), sorted(glob("*.mom_*.xyz"))), bins=20)
    """
    sums, count = np.zeros((bins, 4)), 0
    for frame in map(_frame, rings):
        ruler = Ruler(frame.rings.cell, axis, frame.rings.masses)
        labels = estimators.bin_labels(ruler.fractions(frame.centroids), bins)
        if species:
            labels[np.array(frame.rings.names) != species] = NOWHERE
        estimators.add_by_label(sums, labels, estimators.thermal_terms(frame))
        count += 1
    if count == 0:
        raise InputError("the trajectory has no frames")
    width = ruler.length / ANGSTROM / bins
    return {
        "position_angstrom": (np.arange(bins) + 0.5) * width,
        "temperature_K": estimators.temperature(sums) / KELVIN,
        "centroid_temperature_K": estimators.temperature(sums, estimators.CENTROID) / KELVIN,
        "atoms_per_angstrom": sums[:, estimators.ATOMS] / (count * width),
    }


def heat_current(ring: Ring, slab: tuple[float, float], axis: str = "z") -> dict[str, float]:
    """The Irving-Kirkwood current through a slab of cell fractions, as convective_W and virial_W.

    Each bead needs the arrays "energies" (atoms,) and "virials" (atoms, 9) in eV; docs/forces.md defines them.
    """
    frame = _frame(ring)
    if frame.atom_energies is None:
        raise InputError(
            "the Irving-Kirkwood current needs the per-atom arrays 'energies' and 'virials'"
        )
    ruler, region = Ruler(frame.rings.cell, axis, frame.rings.masses), Slab(axis, *slab)
    inside = region.holds(ruler.fractions(frame.centroids))
    parts = estimators.flux_terms(frame, ruler.normal)[inside].sum(axis=0) / (
        region.width * ruler.length * WATT
    )
    return {"convective_W": float(parts[0]), "virial_W": float(parts[1])}
