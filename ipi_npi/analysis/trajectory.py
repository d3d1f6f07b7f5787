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
_THERMAL_COLUMNS = 4  # of estimators.thermal_terms


def read_rings(
    positions: Sequence[str | PathLike[str]], momenta: Sequence[str | PathLike[str]]
) -> Iterator[list[Atoms]]:
    """Read i-PI's bead trajectories, one stored step at a time.

    Args:
        positions: The files of the `positions` trajectory, one for each bead.
        momenta: Those of the `momenta` trajectory, in the same order.

    Yields:
        One Atoms for each bead, in ASE's units. Rings that the cell's edge had cut are whole.

    Raises:
        InputError: If there is not one file of each kind per bead.
    """
    if len(positions) != len(momenta) or not positions:
        raise InputError(
            f"expected one file of each kind per bead, got {len(positions)} and {len(momenta)}"
        )
    nbeads = len(positions)
    for frames in read_together(positions, momenta, lenient=True):
        position_frames = frames[:nbeads]
        momentum_frames = frames[nbeads:]
        stored_positions = np.array([frame.values for frame in position_frames])
        joined_positions = join_rings(stored_positions, position_frames[0].cell)[0]

        ring = []
        for bead, frame in enumerate(position_frames):
            atoms = Atoms(
                symbols=[element(name) for name in frame.names],
                positions=joined_positions[bead].reshape(-1, 3) / ANGSTROM,
                momenta=momentum_frames[bead].values.reshape(-1, 3) / ASE_MOMENTUM,
                masses=frame.masses / DALTON,
                cell=frame.cell.T / ANGSTROM,
                pbc=True,
            )
            ring.append(atoms)
        yield ring


def profile(
    rings: Iterable[Ring], bins: int, axis: str = "z", species: str | None = None
) -> dict[str, Floats]:
    """Average the temperatures and the density in bins of the centroids' positions.

    With n free directions in a bin, its temperature is k T = sum p^2 / (m P^2 n), summed over its
    atoms and their P beads. The centroids' is k T = sum p_c^2 / (m n), with p_c the beads' mean
    momentum. Stored BAOAB momenta are those at the end of a step, which read low for stiff modes.

    Args:
        rings: The steps to average over, as `read_rings` gives them.
        bins: The number of equal bins across the cell.
        axis: "x", "y" or "z", for the cell's first, second or third vector.
        species: The symbol of the only element to count. By default all count.

    Returns:
        Arrays of shape (bins,) under the keys position_angstrom, temperature_K,
        centroid_temperature_K and atoms_per_angstrom. An empty bin's temperatures are NaN.

    Raises:
        InputError: If there are no rings.

    Example:
        profile(read_rings(sorted(glob("*.pos_*.xyz")), sorted(glob("*.mom_*.xyz"))), bins=20)
    """
    sums = np.zeros((bins, _THERMAL_COLUMNS))
    frames = 0
    for ring in rings:
        frame = _to_frame(ring)
        ruler = Ruler(frame.rings.cell, axis, frame.rings.masses)
        labels = estimators.bin_labels(ruler.fractions(frame.centroids), bins)
        if species:
            labels[np.array(frame.rings.names) != species] = NOWHERE
        estimators.add_by_label(sums, labels, estimators.thermal_terms(frame))
        frames += 1
    if frames == 0:
        raise InputError("the trajectory has no frames")

    bin_width = ruler.length / ANGSTROM / bins
    return {
        "position_angstrom": (np.arange(bins) + 0.5) * bin_width,
        "temperature_K": estimators.temperature(sums) / KELVIN,
        "centroid_temperature_K": estimators.temperature(sums, estimators.CENTROID) / KELVIN,
        "atoms_per_angstrom": sums[:, estimators.ATOMS] / (frames * bin_width),
    }


def heat_current(ring: Ring, slab: tuple[float, float], axis: str = "z") -> dict[str, float]:
    """Return the Irving-Kirkwood energy current through a slab, at one instant.

        J = sum_i < e_i (n . v_i) + n . W_i . v_i > / width

    The sum is over the atoms whose centroids lie in the slab, and < > is the mean over beads. n is
    the slab's normal, v a bead's velocity, e its kinetic and potential energy, and W its virial.
    Each atom's potential energy is counted from the mean of its element at this instant, so the
    result does not depend on the zero of energy.

    Args:
        ring: One Atoms for each bead, with the arrays "energies" (atoms,) and "virials" (atoms, 9)
            in eV. docs/forces.md defines them.
        slab: Its low and high edge, as cell fractions.
        axis: "x", "y" or "z", for the cell's first, second or third vector.

    Returns:
        The formula's two terms in watts, under the keys convective_W and virial_W.

    Raises:
        InputError: If the beads lack those arrays.
    """
    frame = _to_frame(ring)
    if frame.atom_energies is None:
        raise InputError(
            "the Irving-Kirkwood current needs the per-atom arrays 'energies' and 'virials'"
        )
    names = np.array(frame.rings.names)
    for species in frame.rings.species:
        frame.atom_energies[names == species] -= frame.atom_energies[names == species].mean()

    ruler = Ruler(frame.rings.cell, axis, frame.rings.masses)
    region = Slab(axis, *slab)
    inside = region.holds(ruler.fractions(frame.centroids))
    summed_terms = estimators.flux_terms(frame, ruler.normal)[inside].sum(axis=0)
    convective, virial, *_ = summed_terms / (region.width * ruler.length * WATT)
    return {"convective_W": float(convective), "virial_W": float(virial)}


def _to_frame(ring: Ring) -> Frame:
    """Convert a ring to what the estimators take: normal modes, in atomic units."""
    first = ring[0]
    masses = first.get_masses() * DALTON
    cell = first.cell.array.T * ANGSTROM
    rings = Rings.unconstrained(
        first.get_chemical_symbols(), masses, cell, len(ring), temperature=np.nan
    )
    positions = _beads_last([bead.positions for bead in ring]) * ANGSTROM
    momenta = _beads_last([bead.get_momenta() for bead in ring]) * ASE_MOMENTUM
    mode_momenta = along_beads(momenta, rings.to_modes)

    energies = None
    virials = None
    if "energies" in first.arrays and "virials" in first.arrays:
        energies = _beads_last([bead.arrays["energies"] for bead in ring]) * ELECTRONVOLT
        tensors = [bead.arrays["virials"].reshape(-1, 3, 3) for bead in ring]
        virials = _beads_last(tensors) * ELECTRONVOLT

    return Frame(
        rings=rings,
        mode_positions=along_beads(positions, rings.to_modes),
        mode_momenta=mode_momenta,
        thermal_momenta=mode_momenta,
        atom_energies=energies,
        atom_virials=virials,
    )


def _beads_last(arrays: list[Floats]) -> Floats:
    return np.stack(arrays, axis=-1)
