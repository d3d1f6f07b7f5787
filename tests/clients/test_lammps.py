"""The LAMMPS client's numbers."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import structures
from helpers import SCRIPTS
from structures import STOCK_DECK, lammps, rms, thermal, write_data

from ipi_npi import InputError
from ipi_npi.base.units import ANGSTROM, KCAL_PER_MOL
from ipi_npi.clients.lammps.engine import LammpsEngine, load_deck
from ipi_npi.clients.lammps.water import load_water, water_deck

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("cut", [False, True])
def test_energy_and_forces_are_those_of_stock_lmp(cut):
    cell, rings = thermal("water-wire", 16, 8)
    positions = (structures.wrapped(cell, rings) if cut else rings)[:, :, 0]
    write_data(cell, positions)
    dump = "dump f all custom 1 forces.txt fx fy fz\ndump_modify f sort id format float %.14g\n"
    Path("in.lmp").write_text(f"{STOCK_DECK}{dump}run 0\nprint $(pe:%.14g) file energy.txt\n")
    subprocess.run([SCRIPTS / "lmp", "-in", "in.lmp"], check=True, capture_output=True)
    result = lammps(cell, positions)
    assert result.energy / KCAL_PER_MOL == pytest.approx(
        float(Path("energy.txt").read_text()), abs=1e-3
    )
    assert rms(result.forces - np.loadtxt("forces.txt", skiprows=9) * structures.FORCE_UNIT) < 1e-4


def test_forces_are_the_gradient_and_do_not_depend_on_wrapping():
    cell, rings = thermal("water-wire", 16, 8)
    engine = LammpsEngine(load_water(structures.converged_deck(cell)))
    positions = structures.wrapped(cell, rings)[..., 0]
    forces = engine.evaluate(cell, positions).forces
    step = np.random.default_rng(0).normal(0, 1e-5, positions.shape)
    rise = (
        engine.evaluate(cell, positions + step).energy
        - engine.evaluate(cell, positions - step).energy
    )
    assert rise / 2 == pytest.approx(-(forces * step).sum(), rel=1e-4)
    assert rms(engine.evaluate(cell, rings[..., 0]).forces - forces) < 1e-3


@pytest.mark.parametrize("bond", ["morse", "quartic"])
@pytest.mark.parametrize("shift", [0, 39.9])
def test_a_dimer_follows_the_formulas(bond, shift):
    cell, positions = structures.dimer()
    moved = (positions + shift * ANGSTROM) % np.diag(cell)
    result = lammps(
        cell, moved, water_deck(bond, accuracy=1e-6, coulomb_cutoff=14) + "\npair_modify table 0"
    )
    assert result.energy == pytest.approx(
        structures.written_out(positions, bond), abs=0.02 * KCAL_PER_MOL
    )
    assert rms(result.forces - structures.written_out_forces(positions, bond)) < 0.005


def test_the_longer_coulomb_cutoff_of_the_wire_templates_loses_no_accuracy():
    cell, rings = structures.repeated(*thermal("water-wire", 50, 32), 7)
    converged = lammps(cell, rings[..., 0], structures.converged_deck(cell)).forces
    usual, longer = (
        rms(lammps(cell, rings[..., 0], water_deck(coulomb_cutoff=r)).forces - converged)
        for r in (9, 12)
    )
    print(f"9 angstrom: {usual:.4f}, 12 angstrom: {longer:.4f} kcal/mol/angstrom")
    assert longer < usual


def test_one_instance_serves_distant_structures_in_turn():
    cell, rings = thermal("water-wire", 16, 8)
    engine = LammpsEngine(load_water(water_deck()))
    for positions in (
        rings[..., 0],
        rings[..., 4],
        rings[..., 2] + [0, 0, 9],
        rings[..., 1] + 7 * np.diag(cell),
    ):
        assert rms(engine.evaluate(cell, positions).forces - lammps(cell, positions).forces) < 1e-6


def test_per_atom_data_sum_to_the_totals_and_come_only_when_asked():
    cell, rings = thermal("water-wire", 16, 8)
    result = lammps(cell, rings[..., 0], per_atom=True)
    assert result.atom_energies.sum() == pytest.approx(result.energy, rel=1e-6)
    np.testing.assert_allclose(result.atom_virials.sum(axis=0), result.virial, atol=1e-6)
    assert np.abs(result.atom_virials - result.atom_virials.transpose(0, 2, 1)).max() > 1e-4
    assert lammps(cell, rings[..., 0]).atom_energies is None


def test_per_atom_data_give_the_energy_current():
    """LAMMPS leaves out the arm of the M site's force, which is a few per cent."""
    cluster = thermal("water-wire", 16, 8)[1][:12, :, 0]
    cluster = cluster - cluster.mean(axis=0)
    cell = np.eye(3) * 100
    engine = LammpsEngine(load_water(water_deck() + "\npair_modify table 0"))
    currents = []
    expected = []
    for velocities in np.random.default_rng(0).normal(size=(4, *cluster.shape)):
        now, later, earlier = (
            engine.evaluate(cell, 50 + cluster + time * velocities, True)
            for time in (0, 1e-5, -1e-5)
        )
        potential_gain = (later.atom_energies - earlier.atom_energies) / 2e-5
        power = potential_gain + (now.forces * velocities).sum(axis=1)
        currents.append(np.einsum("iac,ic->a", now.atom_virials, velocities))
        expected.append(power @ cluster)
    assert np.linalg.norm(np.subtract(currents, expected)) < 0.1 * np.linalg.norm(expected)


def test_a_users_deck_in_metal_units():
    deck = """units metal
region box block 0 20 0 20 0 20
create_box 1 box
create_atoms 1 random 2 1 box overlap 3
mass 1 40
pair_style lj/cut 8
pair_coeff 1 1 0.01 3.4
fix driver all ipi address 0 unix
run 1000000"""
    cell = np.eye(3) * 20 * ANGSTROM
    positions = np.array([[1, 5, 5], [17.4, 5, 5]]) * ANGSTROM
    electronvolts = 0.04 * ((3.4 / 3.6) ** 12 - (3.4 / 3.6) ** 6)
    assert LammpsEngine(load_deck(deck)).evaluate(cell, positions).energy == pytest.approx(
        electronvolts / 27.211386
    )
    with pytest.raises(InputError, match="fix nve moves atoms"):
        LammpsEngine(load_deck(deck.replace("run ", "fix 1 all nve\nrun "))).evaluate(
            cell, positions
        )
    with pytest.raises(InputError, match="defines 2 atoms"):
        LammpsEngine(load_deck(deck)).evaluate(cell, positions[:1])
