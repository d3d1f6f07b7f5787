"""The compiled water model."""

import numpy as np
import pytest
import structures
from helpers import add, run, wire
from structures import builtin_model, evaluate, lammps, rms, thermal

from ipi_npi.base.errors import BlowUpError
from ipi_npi.base.units import KCAL_PER_MOL
from ipi_npi.clients.lammps.engine import water_deck

pytestmark = pytest.mark.slow


def system(name):
    if name == "bulk":
        return thermal("bulk-water", 216, 3)
    return structures.repeated(
        *thermal("water-wire", 50, 32), {"short wire": 1, "long wire": 7}[name]
    )


@pytest.mark.parametrize("name", ["short wire", "long wire", "bulk"])
def test_forces_are_closer_to_converged_pppm_than_those_of_pppm_at_1e_4(name):
    cell, rings = system(name)
    ours = [
        evaluate(builtin_model(cell, rings, precision=kind), rings).forces[..., :2]
        for kind in ("double", "single")
    ]
    converged, usual = (
        np.stack([lammps(cell, rings[..., bead], deck).forces for bead in range(2)], axis=-1)
        for deck in (structures.converged_deck(cell), water_deck())
    )
    errors = [rms(forces - converged) for forces in (*ours, usual)]
    print(f"{name}: double, single and PPPM 1e-4 err by {np.round(errors, 4)} kcal/mol/angstrom")
    assert max(errors[:2]) < errors[2]


@pytest.mark.parametrize("name", ["long wire", "bulk"])
def test_single_precision_gives_the_per_atom_data_of_double_precision(name):
    cell, rings = system(name)
    double, single = (
        evaluate(builtin_model(cell, rings, precision=kind), rings) for kind in ("double", "single")
    )
    for part in ("forces", "atom_energies", "atom_virials"):
        expected = getattr(double, part)
        np.testing.assert_allclose(
            getattr(single, part), expected, atol=1e-3 * expected.std(), err_msg=part
        )


@pytest.mark.parametrize("terms", ["all", "close"])
@pytest.mark.parametrize("name", ["short wire", "long wire", "bulk"])
def test_forces_are_the_gradient_of_the_energy(name, terms):
    cell, rings = system(name)
    model, step = (
        builtin_model(cell, rings, terms=terms),
        np.random.default_rng(0).normal(0, 2e-7, rings.shape),
    )
    # Moving whole molecules leaves out the bonds, whose forces would hide a mistake in the rest.
    for move in (step, step[::3].repeat(3, axis=0)):
        rise = (
            evaluate(model, rings + move).energy.sum() - evaluate(model, rings - move).energy.sum()
        )
        assert rise / 2 == pytest.approx(-(evaluate(model, rings).forces * move).sum(), rel=1e-4)


@pytest.mark.parametrize("name", ["short wire", "bulk"])
def test_close_pairs_have_the_same_forces_in_single_precision(name):
    cell, rings = system(name)
    double, single = (
        builtin_model(cell, rings, terms="close", precision=kind) for kind in ("double", "single")
    )
    assert rms(evaluate(single, rings, False).forces - evaluate(double, rings).forces) < 1e-3


@pytest.mark.parametrize("bond", ["morse", "quartic"])
def test_a_dimer_follows_the_formulas(bond):
    cell, positions = structures.dimer()
    rings = positions[..., None]
    totals = evaluate(builtin_model(cell, rings, bond), rings)
    assert totals.energy[0] == pytest.approx(
        structures.written_out(positions, bond), abs=0.02 * KCAL_PER_MOL
    )
    assert rms(totals.forces[..., 0] - structures.written_out_forces(positions, bond)) < 0.01


@pytest.mark.parametrize("name", ["short wire", "bulk"])
def test_per_atom_data_sum_to_the_energy_and_to_lammps_virial(name):
    cell, rings = system(name)
    model = builtin_model(cell, rings)
    totals, reference = (
        evaluate(model, rings, True),
        lammps(cell, rings[..., 0], structures.converged_deck(cell)),
    )
    np.testing.assert_allclose(totals.atom_energies.sum(axis=0), totals.energy, rtol=1e-9)
    assert totals.energy[0] == pytest.approx(
        reference.energy, abs=0.001 * len(rings) * KCAL_PER_MOL
    )
    np.testing.assert_allclose(
        totals.atom_virials.sum(axis=0)[..., 0],
        reference.virial,
        atol=0.002 * abs(reference.virial).max(),
    )
    assert np.array_equal(totals.forces, evaluate(model, rings, per_atom=False).forces)


@pytest.mark.parametrize("far_beads", [0, 3])
def test_per_atom_data_give_the_exact_energy_current(far_beads):
    """For a cluster, sum(W v) is the rate at which sum(r e) changes with the atoms' places held still."""
    cell, rings = thermal("water-wire", 16, 8)
    rings = rings[:12] - rings[:12].mean(axis=(0, 2))[:, None]
    model, velocities = (
        builtin_model(np.eye(3) * 200, rings, far_beads=far_beads),
        np.random.default_rng(0).normal(size=rings.shape),
    )
    now, later, earlier = (
        evaluate(model, rings + time * velocities, True) for time in (0, 1e-5, -1e-5)
    )
    power = (later.atom_energies - earlier.atom_energies) / 2e-5 + np.einsum(
        "iab,iab->ib", now.forces, velocities
    )
    current = np.einsum("iacb,icb->a", now.atom_virials, velocities)
    np.testing.assert_allclose(
        current, np.einsum("iab,ib->a", rings, power), atol=0.01 * abs(current).max()
    )


def test_given_the_same_noise_a_run_follows_the_one_on_lammps():
    """Heat, profile and quantum kinetic energy over 0.1 ps, before chaos parts the two."""
    kinetic = "<observable name='k' kind='kinetic_cv'/>"
    paths = (
        wire(forces, forces=forces, molecules=16, beads=4, branches=1, duration=0.1)
        for forces in ("builtin", "lammps")
    )
    ours, theirs = (run(add(path, kinetic)).summary for path in paths)
    for first, second in (
        (ours[key][name], theirs[key][name])
        for key, name in (("heat_current_W", "baths"), ("observables", "k_eV"))
    ):
        assert abs(first["mean"] - second["mean"]) < 0.1 * second["sem"]
    np.testing.assert_allclose(
        ours["profile"]["temperature_K"], theirs["profile"]["temperature_K"], rtol=0.01
    )


def test_the_result_is_the_same_for_any_history_wrapping_axis_and_number_of_beads():
    cell, rings = thermal("water-wire", 16, 8)
    model = builtin_model(cell, rings)
    forces = evaluate(model, rings).forces
    for shift in (0.4, 30):
        evaluate(
            model,
            rings + shift * np.random.default_rng(0).normal(size=(16, 3, 1)).repeat(3, axis=0),
        )
        assert np.array_equal(evaluate(model, rings).forces, forces)
    assert rms(evaluate(model, structures.wrapped(cell, rings)).forces - forces) < 0.005
    turned = np.roll(rings, 1, axis=1)
    assert (
        rms(
            evaluate(builtin_model(np.diag(np.roll(np.diag(cell), 1)), turned), turned).forces
            - np.roll(forces, 1, axis=1)
        )
        < 1e-8
    )
    for count in (1, 3, 7):
        assert (
            rms(
                evaluate(builtin_model(cell, rings[..., :count]), rings[..., :count]).forces
                - forces[..., :count]
            )
            < 1e-8
        )


def test_the_two_parts_for_contraction_add_up():
    cell, rings = thermal("water-wire", 16, 8)
    whole, inner, outer = (
        evaluate(builtin_model(cell, rings, terms=t), rings).forces
        for t in ("all", "intramolecular", "intermolecular")
    )
    assert rms(inner + outer - whole) < 1e-9
    assert (
        rms(lammps(cell, rings[..., 0], water_deck(terms="intermolecular")).forces - outer[..., 0])
        < 0.05
    )


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200])
def test_a_lost_atom_is_reported(value):
    cell, rings = thermal("water-wire", 16, 8)
    rings = rings.copy()
    rings[3, 2, 5] = value
    with np.errstate(all="ignore"), pytest.raises(BlowUpError):
        evaluate(builtin_model(cell, rings), rings)
