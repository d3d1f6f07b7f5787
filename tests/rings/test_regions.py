"""Slabs and molecules."""

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ipi_npi.base.units import ANGSTROM
from ipi_npi.inputs.generate.builders import water_wire
from ipi_npi.rings.atoms import find_molecules
from ipi_npi.rings.regions import Ruler, Slab

any_examples = settings(deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
# Multiples of 1/64 are exact, so that the edges of slabs can be tested.
fractions = st.integers(-256, 256).map(lambda count: count / 64)


@any_examples
@given(low=fractions, width=st.integers(1, 63), place=fractions, cells=st.integers(-50, 50))
def test_a_slab_and_its_complement_share_out_every_periodic_image(low, width, place, cells):
    slab = Slab("z", low, low + width / 64)
    rest = Slab("z", low + width / 64, low + 1)
    ruler = Ruler(np.diag([3.0, 5.0, 8.0]), "z", np.ones(1))
    where = ruler.fractions(np.array([[1, 1, 8 * (place + cells)]]))
    is_in_slab = (place - low) % 1 < width / 64
    assert slab.holds(where)[0] == is_in_slab
    assert rest.holds(where)[0] != is_in_slab
    assert not slab.overlaps(rest)
    assert slab.overlaps(Slab("z", low + cells - 1 / 64, low + cells + 1 / 64))


@any_examples
@given(shift=st.floats(-100, 100))
def test_a_molecule_is_placed_whole_however_its_atoms_are_wrapped(shift):
    atoms = water_wire(4)
    atoms.translate([0, 0, shift])
    heights = [atoms[oxygen : oxygen + 3].get_center_of_mass()[2] for oxygen in range(0, 12, 3)]
    centres = np.array(heights) / atoms.cell[2, 2]
    atoms.wrap()
    cell = atoms.cell.array * ANGSTROM
    positions = atoms.positions * ANGSTROM
    molecules = find_molecules(list(atoms.symbols), positions, cell)
    ruler = Ruler(cell, "z", atoms.get_masses(), molecules)
    errors = ruler.fractions(positions) - centres.repeat(3)
    # The sine forgives whole cells.
    np.testing.assert_allclose(np.sin(np.pi * errors), 0, atol=1e-9)
