"""The compiled water model."""

import numpy as np
import pytest
import structures
from helpers import add, run, wire
from structures import builtin_model, evaluate, lammps, rms, thermal

from ipi_npi.base.errors import BlowUpError
from ipi_npi.base.units import KCAL_PER_MOL
from ipi_npi.clients.lammps.water import water_deck

pytestmark = pytest.mark.slow


def system(name):
    """Return the cell and the thermal rings of "bulk", "short wire" or "long wire"."""
    if name == "bulk":
        return thermal("bulk-water", 216, 3)
    cell, rings = thermal("water-wire", 50, 32)
    copies = {"short wire": 1, "long wire": 7}[name]
    return structures.repeated(cell, rings, copies)


def evaluate_new_model(cell, rings, **settings):
    return evaluate(builtin_model(cell, rings, **settings), rings)


@pytest.mark.parametrize("name", ["short wire", "long wire", "bulk"])
def test_forces_are_closer_to_converged_pppm_than_those_of_pppm_at_1e_4(name):
    cell, rings = system(name)

    def on_two_beads(deck):
        forces = [lammps(cell, rings[..., bead], deck).forces for bead in range(2)]
        return np.stack(forces, axis=-1)

    double = evaluate_new_model(cell, rings, precision="double").forces[..., :2]
    single = evaluate_new_model(cell, rings, precision="single").forces[..., :2]
    converged = on_two_beads(structures.converged_deck(cell))
    usual = on_two_beads(water_deck())
    errors = [rms(forces - converged) for forces in (double, single, usual)]
    print(f"{name}: double, single and PPPM 1e-4 err by {np.round(errors, 4)} kcal/mol/angstrom")
    double_error, single_error, usual_error = errors
    assert double_error < usual_error
    assert single_error < usual_error


@pytest.mark.parametrize("name", ["long wire", "bulk"])
def test_single_precision_gives_the_per_atom_data_of_double_precision(name):
    cell, rings = system(name)
    double = evaluate_new_model(cell, rings, precision="double")
    single = evaluate_new_model(cell, rings, precision="single")
    for part in ("forces", "atom_energies", "atom_virials"):
        expected = getattr(double, part)
        tolerance = 1e-3 * expected.std()
        np.testing.assert_allclose(getattr(single, part), expected, atol=tolerance, err_msg=part)


@pytest.mark.parametrize("terms", ["all", "close"])
@pytest.mark.parametrize("name", ["short wire", "long wire", "bulk"])
def test_forces_are_the_gradient_of_the_energy(name, terms):
    cell, rings = system(name)
    model = builtin_model(cell, rings, terms=terms)
    move_of_atoms = np.random.default_rng(0).normal(0, 2e-7, rings.shape)
    # Moving whole molecules leaves out the bonds, whose forces would hide a mistake in the rest.
    move_of_molecules = move_of_atoms[::3].repeat(3, axis=0)
    for move in (move_of_atoms, move_of_molecules):
        ahead = evaluate(model, rings + move).energy.sum()
        behind = evaluate(model, rings - move).energy.sum()
        work = (evaluate(model, rings).forces * move).sum()
        assert (ahead - behind) / 2 == pytest.approx(-work, rel=1e-4)


@pytest.mark.parametrize("name", ["short wire", "bulk"])
def test_close_pairs_have_the_same_forces_in_single_precision(name):
    cell, rings = system(name)
    double = builtin_model(cell, rings, terms="close", precision="double")
    single = builtin_model(cell, rings, terms="close", precision="single")
    difference = evaluate(single, rings, per_atom=False).forces - evaluate(double, rings).forces
    assert rms(difference) < 1e-3


@pytest.mark.parametrize("bond", ["morse", "quartic"])
def test_a_dimer_follows_the_formulas(bond):
    cell, positions = structures.dimer()
    rings = positions[..., None]
    totals = evaluate(builtin_model(cell, rings, bond), rings)
    expected_energy = structures.written_out(positions, bond)
    assert totals.energy[0] == pytest.approx(expected_energy, abs=0.02 * KCAL_PER_MOL)
    assert rms(totals.forces[..., 0] - structures.written_out_forces(positions, bond)) < 0.01


@pytest.mark.parametrize("name", ["short wire", "bulk"])
def test_per_atom_data_sum_to_the_energy_and_to_lammps_virial(name):
    cell, rings = system(name)
    model = builtin_model(cell, rings)
    totals = evaluate(model, rings, per_atom=True)
    reference = lammps(cell, rings[..., 0], structures.converged_deck(cell))
    np.testing.assert_allclose(totals.atom_energies.sum(axis=0), totals.energy, rtol=1e-9)
    energy_tolerance = 0.001 * len(rings) * KCAL_PER_MOL
    assert totals.energy[0] == pytest.approx(reference.energy, abs=energy_tolerance)
    virial = totals.atom_virials.sum(axis=0)[..., 0]
    np.testing.assert_allclose(virial, reference.virial, atol=0.002 * abs(reference.virial).max())
    assert np.array_equal(totals.forces, evaluate(model, rings, per_atom=False).forces)


@pytest.mark.parametrize("far_beads", [0, 3])
def test_per_atom_data_give_the_exact_energy_current(far_beads):
    """For a cluster, sum(W v) is sum(r de/dt), where e is an atom's total energy."""
    _, rings = thermal("water-wire", 16, 8)
    cluster = rings[:12] - rings[:12].mean(axis=(0, 2))[:, None]
    model = builtin_model(np.eye(3) * 200, cluster, far_beads=far_beads)
    velocities = np.random.default_rng(0).normal(size=cluster.shape)
    dt = 1e-5
    now = evaluate(model, cluster, per_atom=True)
    later = evaluate(model, cluster + dt * velocities, per_atom=True)
    earlier = evaluate(model, cluster - dt * velocities, per_atom=True)

    potential_rate = (later.atom_energies - earlier.atom_energies) / (2 * dt)
    kinetic_rate = np.einsum("iab,iab->ib", now.forces, velocities)
    expected = np.einsum("iab,ib->a", cluster, potential_rate + kinetic_rate)
    current = np.einsum("iacb,icb->a", now.atom_virials, velocities)
    np.testing.assert_allclose(current, expected, atol=0.01 * abs(current).max())


def test_given_the_same_noise_a_run_follows_the_one_on_lammps():
    """Heat, profile and quantum kinetic energy over 0.1 ps, before chaos parts the two."""

    def summary_with(forces):
        path = wire(forces, forces=forces, molecules=16, beads=4, branches=1, duration=0.1)
        return run(add(path, "<observable name='k' kind='kinetic_cv'/>")).summary

    ours = summary_with("builtin")
    theirs = summary_with("lammps")
    for section, name in (("heat_current_W", "baths"), ("observables", "k_eV")):
        expected = theirs[section][name]
        assert abs(ours[section][name]["mean"] - expected["mean"]) < 0.1 * expected["sem"]
    np.testing.assert_allclose(
        ours["profile"]["temperature_K"], theirs["profile"]["temperature_K"], rtol=0.01
    )


def test_the_result_is_the_same_for_any_history_wrapping_axis_and_number_of_beads():
    cell, rings = thermal("water-wire", 16, 8)
    model = builtin_model(cell, rings)
    forces = evaluate(model, rings).forces

    move_of_molecules = np.random.default_rng(0).normal(size=(16, 3, 1)).repeat(3, axis=0)
    for distance in (0.4, 30):
        evaluate(model, rings + distance * move_of_molecules)
        assert np.array_equal(evaluate(model, rings).forces, forces)

    assert rms(evaluate(model, structures.wrapped(cell, rings)).forces - forces) < 0.005

    turned_cell = np.diag(np.roll(np.diag(cell), 1))
    turned = evaluate_new_model(turned_cell, np.roll(rings, 1, axis=1))
    assert rms(turned.forces - np.roll(forces, 1, axis=1)) < 1e-8

    for nbeads in (1, 3, 7):
        fewer = evaluate_new_model(cell, rings[..., :nbeads])
        assert rms(fewer.forces - forces[..., :nbeads]) < 1e-8


def test_the_two_parts_for_contraction_add_up():
    cell, rings = thermal("water-wire", 16, 8)
    whole = evaluate_new_model(cell, rings, terms="all").forces
    inner = evaluate_new_model(cell, rings, terms="intramolecular").forces
    outer = evaluate_new_model(cell, rings, terms="intermolecular").forces
    assert rms(inner + outer - whole) < 1e-9
    reference = lammps(cell, rings[..., 0], water_deck(terms="intermolecular"))
    assert rms(reference.forces - outer[..., 0]) < 0.05


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_a_lost_atom_is_reported(value):
    cell, rings = thermal("water-wire", 16, 8)
    rings = rings.copy()
    rings[3, 2, 5] = value
    with np.errstate(all="ignore"), pytest.raises(BlowUpError):
        evaluate_new_model(cell, rings)
