"""The ASE client sends per-atom virials only where they give the heat flux, and else energies."""

import numpy as np
import pytest
from ase.build import bulk
from ase.calculators.emt import EMT
from ase.calculators.lj import LennardJones
from ase.stress import full_3x3_to_voigt_6_stress
from calorine.calculators import CPUNEP

from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.ase.engine import AseEngine
from ipi_npi.clients.socket_client import Wanted
from validation.nep import write_nep

PAIRS = {"sigma": 1.4, "epsilon": 0.4, "rc": 3, "smooth": True}
# Ways to rewrite calorine's nine components, xx xy xz yx yy yz zx zy zz.
SPELLINGS = {
    "as they are": lambda nine: nine,
    "by columns": lambda nine: nine[:, [0, 3, 6, 1, 4, 7, 2, 5, 8]],
    "with the diagonal first": lambda nine: nine[:, [0, 4, 8, 1, 2, 5, 3, 6, 7]],
    "as matrices with ASE's sign": lambda nine: -nine.reshape(-1, 3, 3),
}


def diamond():
    atoms = bulk("C", cubic=True).repeat((2, 1, 2))
    atoms.rattle(0.08)
    return atoms


def evaluate(engine, wanted=Wanted.VIRIALS):
    atoms = diamond()
    return engine.evaluate(atoms.cell.array.T * ANGSTROM, atoms.positions * ANGSTROM, wanted)


def nep(rewrite):
    class Rewritten(CPUNEP):
        def calculate(self, *arguments):
            super().calculate(*arguments)
            self.results["stresses"] = rewrite(self.results["stresses"])

    return Rewritten(write_nep())


def symmetrised(nine):
    return -full_3x3_to_voigt_6_stress(nine.reshape(-1, 3, 3))


@pytest.mark.parametrize("trusted", [False, True])
def test_the_virials_of_nep_give_the_flux_of_a_cluster_and_their_transposes_do_not(trusted):
    engine = AseEngine(diamond(), CPUNEP(write_nep()), trusted)
    cluster = diamond().positions * ANGSTROM
    velocities = np.random.default_rng(1).normal(size=cluster.shape)
    now, later, earlier = (
        engine.evaluate(60 * np.eye(3), cluster + t * velocities, True) for t in (0, 1e-5, -1e-5)
    )
    potential_gain = (later.atom_energies - earlier.atom_energies) / 2e-5
    flux = (potential_gain + (now.forces * velocities).sum(axis=1)) @ cluster
    size = np.linalg.norm(flux)
    assert np.linalg.norm(np.einsum("iab,ib->a", now.atom_virials, velocities) - flux) < 1e-5 * size
    assert np.linalg.norm(np.einsum("iba,ib->a", now.atom_virials, velocities) - flux) > 0.05 * size


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_nine_components_are_read_in_any_order_and_with_either_sign(spelling):
    expected = evaluate(AseEngine(diamond(), CPUNEP(write_nep())))
    result = evaluate(AseEngine(diamond(), nep(SPELLINGS[spelling])), Wanted.EXACT_VIRIALS)
    np.testing.assert_allclose(result.atom_virials, expected.atom_virials, atol=1e-12)
    np.testing.assert_allclose(result.atom_virials.sum(axis=0), result.virial, atol=1e-10)


def test_six_components_of_a_many_body_potential_are_withheld_unless_trusted():
    result = evaluate(AseEngine(diamond(), nep(symmetrised)))
    assert result.atom_virials is None
    assert "must give the heat flux, but miss it by" in result.withheld
    assert result.atom_energies.sum() == pytest.approx(result.energy)
    trusted = evaluate(AseEngine(diamond(), nep(symmetrised), trusted=True))
    np.testing.assert_allclose(trusted.atom_virials.sum(axis=0), trusted.virial, atol=1e-10)


@pytest.mark.parametrize(
    ("rewrite", "reason"),
    [
        (lambda nine: 2 * nine, "miss it by"),
        (lambda nine: 0 * nine, "miss it by 100%"),
        (lambda nine: nine[:, :5], "6 or 9 components"),
    ],
)
def test_trust_does_not_guess_what_other_components_mean(rewrite, reason):
    result = evaluate(AseEngine(diamond(), nep(rewrite), trusted=True))
    assert result.atom_virials is None
    assert reason in result.withheld


def test_a_pair_potential_that_is_not_known_by_name_passes_the_test():
    class Unknown(LennardJones):
        pass

    known = evaluate(AseEngine(diamond(), LennardJones(**PAIRS)))
    tested = evaluate(AseEngine(diamond(), Unknown(**PAIRS)))
    np.testing.assert_allclose(tested.atom_virials, known.atom_virials, atol=1e-12)
    np.testing.assert_allclose(tested.atom_virials.sum(axis=0), tested.virial, atol=1e-10)


def test_a_calculator_that_refuses_the_cluster_still_gives_its_energies():
    class Picky(LennardJones):
        def calculate(self, atoms, *arguments):
            if atoms.get_volume() > 1000:
                raise MemoryError("too large a cell")
            super().calculate(atoms, *arguments)

    result = evaluate(AseEngine(diamond(), Picky(**PAIRS)))
    assert "could not be tested (MemoryError: too large a cell)" in result.withheld
    assert result.atom_energies.sum() == pytest.approx(result.energy)


def test_stresses_are_not_asked_for_where_they_are_not_sent():
    asked = []
    calculator = nep(symmetrised)
    get_property = calculator.get_property
    calculator.get_property = lambda name, atoms: asked.append(name) or get_property(name, atoms)
    engine = AseEngine(diamond(), calculator)
    assert evaluate(engine, Wanted.ENERGIES).withheld == ""
    assert "stresses" not in asked
    evaluate(engine)
    asked.clear()
    assert evaluate(engine).atom_energies is not None
    assert "stresses" not in asked


def test_a_calculator_is_named_with_what_it_lacks():
    class NoEnergies(EMT):
        implemented_properties = ["energy", "forces"]

    result = evaluate(AseEngine(diamond(), EMT()))
    assert "EMT has no per-atom `stresses`" in result.withheld
    assert result.atom_energies.sum() == pytest.approx(result.energy)
    assert "no per-atom `energies`" in evaluate(AseEngine(diamond(), NoEnergies())).withheld
