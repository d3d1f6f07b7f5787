"""Landauer's current and conductance, and harmonic systems from forces, beside closed forms."""

import numpy as np
import pytest
from ase import Atoms
from ase.calculators.morse import MorsePotential
from ase.constraints import FixAtoms
from scipy import constants
from scipy.integrate import quad

from ipi_npi import InputError, exact
from ipi_npi.base.units import WATT
from ipi_npi.exact import landauer

# 1 eV / angstrom² on 1 dalton, in 1/s².
STIFFNESS = constants.e / constants.angstrom**2 / constants.atomic_mass
# A Morse bond of 2 eV, 1.2 angstrom and a range of 1.2 / 3 has the spring 2 D (3 / 1.2)².
MORSE = {"epsilon": 2.0, "r0": 1.2, "rho0": 3.0}
SPRING_EV_PER_ANGSTROM2 = 25.0


def conductance_quantum(temperature_K):
    return np.pi**2 * constants.k**2 * temperature_K / (3 * constants.h)


def pair_transmission(omega, spring, friction):
    """Of two equal free masses on a spring, each in a bath; the spring is over the mass."""
    own = spring - omega**2 - 1j * friction * omega
    return abs(2 * friction * omega * spring / (own**2 - spring**2)) ** 2


def pair_conductance(spring, friction):
    """The classical integral of that transmission."""
    return constants.k * friction * spring / (2 * (spring + friction**2))


def pair(tau_fs):
    baths = [exact.Bath([0], 400, tau_fs), exact.Bath([1], 100, tau_fs)]
    return exact.HarmonicSystem([[1, -1], [-1, 1]], 1, baths)


def dimer():
    positions = [[0, 0, 0], [0.4, 0.8, 0.8]]
    return Atoms("C2", positions, masses=[12, 12], calculator=MorsePotential(**MORSE))


# With the last friction the bond is damped critically, and two of the poles coincide.
@pytest.mark.parametrize("friction", [1e11, 2e13, 2 * np.sqrt(2 * STIFFNESS)])
def test_a_free_pair_has_its_classical_conductance(friction):
    system = pair(1e15 / friction)
    expected = pair_conductance(STIFFNESS, friction)
    conductance = exact.landauer_conductance_W_per_K(system, 300, classical=True)
    assert conductance / expected == pytest.approx(1, rel=1e-5)
    power = exact.landauer_power_W(system, classical=True)
    assert power / expected == pytest.approx([300, -300], rel=1e-5)


@pytest.mark.parametrize("friction", [2e13, 2 * np.sqrt(2 * STIFFNESS)])
def test_a_free_pair_has_its_quantum_conductance(friction):
    thermal = constants.k * 300 / constants.hbar

    def integrand(x):
        capacity = (x / 2 / np.sinh(x / 2)) ** 2
        return capacity * pair_transmission(x * thermal, STIFFNESS, friction)

    expected = constants.k * thermal / (2 * np.pi) * quad(integrand, 0, 60, limit=200)[0]
    conductance = exact.landauer_conductance_W_per_K(pair(1e15 / friction), 300)
    assert conductance / expected == pytest.approx(1, rel=1e-5)


def test_a_cold_zero_mode_carries_one_quantum_at_any_bias():
    temperatures = np.array([0.05, 0.1, 0.1])
    conductances = exact.landauer_conductance_W_per_K(pair(20), temperatures, bias_K=[0, 0, 0.15])
    assert conductances / conductance_quantum(temperatures) == pytest.approx([1, 1, 1], rel=1e-4)


def test_a_frozen_chain_keeps_the_digits_of_its_tiny_current():
    """Between walls the transmission starts as omega², so the conductance does as T³."""
    system = exact.chain(4, 1500, 330, 280, 50)
    colder, warmer = exact.landauer_conductance_W_per_K(system, [0.01, 0.02])
    assert warmer / colder == pytest.approx(8, rel=1e-5)


def test_the_poles_give_what_quadrature_does_for_three_unlike_baths():
    hessian = [[1, -1, 0, 0], [-1, 3, -2, 0], [0, -2, 2.5, -0.5], [0, 0, -0.5, 0.5]]
    drude = exact.Bath([2], 100, 90, "drude", memory_fs=15)
    baths = [exact.Bath([0], 300, 40), drude, exact.Bath([3], 250, 20)]
    system = exact.HarmonicSystem(hessian, [1, 12, 2, 16], baths)
    assert landauer.Poles(system).resolves(system._temperatures.max())
    integrated = landauer._integrated_power(system, system._temperatures) / WATT
    assert exact.landauer_power_W(system) == pytest.approx(integrated, rel=1e-7, abs=0)


def test_a_mode_that_reaches_no_bath_carries_nothing():
    hessian = [[1, -1, 0, 0], [-1, 1, 0, 0], [0, 0, 2, 0], [0, 0, 0, 0]]
    system = exact.HarmonicSystem(hessian, 1, pair(50).baths)
    expected = exact.landauer_power_W(pair(50))
    assert exact.landauer_power_W(system) == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_calculators_dimer_conducts_through_its_bond_alone():
    atoms = dimer()
    system = exact.from_atoms(atoms, [0], [1], 400, 100, tau_fs=10)
    assert np.array_equal(atoms.positions, dimer().positions)
    assert (system._frequencies < 1e-7 * system._frequencies[-1]).sum() == 5
    expected = pair_conductance(STIFFNESS * SPRING_EV_PER_ANGSTROM2 / 12, 1e14)
    power = exact.landauer_power_W(system, classical=True)[0]
    assert power / 300 / expected == pytest.approx(1, rel=1e-4)


def test_a_force_function_in_a_trap_keeps_its_translations():
    """It is <ffchain ends='walls'> in each of three directions."""
    atoms = Atoms("H4", np.outer(range(4), [0, 0, 1.0]), masses=[1] * 4)
    spring = (2 * np.pi * constants.c * 100 * 500) ** 2 / STIFFNESS
    second_difference = 2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1)

    def forces(positions):
        return -spring * second_difference @ (positions - atoms.positions)

    system = exact.from_atoms(atoms, [0], [3], 330, 280, 50, forces=forces)
    expected = 3 * exact.landauer_power_W(exact.chain(4, 500, 330, 280, 50))
    assert exact.landauer_power_W(system) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda atoms: atoms.set_distance(0, 1, 1.3), "not at rest"),
        (lambda atoms: atoms.set_constraint(FixAtoms([0])), "constraints"),
        (lambda atoms: setattr(atoms, "calc", None), "no calculator"),
        (lambda atoms: atoms.pop(), "atoms from 0 to 0"),
    ],
)
def test_atoms_with_no_harmonic_system_are_refused(change, reason):
    atoms = dimer()
    change(atoms)
    with pytest.raises(InputError, match=reason):
        exact.from_atoms(atoms, [0], [1], 400, 100, 10)


def test_a_conductance_needs_two_baths_above_zero_kelvin():
    with pytest.raises(InputError, match="above 0 K"):
        exact.landauer_conductance_W_per_K(pair(50), [300, 50], bias_K=100)
    with pytest.raises(InputError, match="two baths, not 1"):
        exact.landauer_conductance_W_per_K(exact.HarmonicSystem(1, 1, pair(50).baths[:1]), 300)
