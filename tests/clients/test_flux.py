"""The LAMMPS client sends per-atom virials only where they give the heat flux."""

from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk
from helpers import add, run, with_ipi_integrator

from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.lammps.engine import LammpsEngine, load_deck
from ipi_npi.clients.socket_client import Wanted
from validation.crystals import POTENTIALS, crystal, deck, write_input

pytestmark = pytest.mark.slow

SILICON, NIOBIUM = "Stillinger-Weber silicon", "UF3 niobium"
PAIRS = "pair_coeff * * lj/cut 0.01 2.4"


def evaluate(name, more="", trusted=False):
    atoms = crystal(name, 2)
    atoms.rattle(0.05)
    engine = LammpsEngine(load_deck(deck(name, atoms) + more), trusted)
    return engine.evaluate(atoms.cell.array.T * ANGSTROM, atoms.positions * ANGSTROM, True)


@pytest.mark.parametrize(
    ("name", "more", "reason"),
    [
        (SILICON, "", "no centroid/stress/atom for the pair style sw"),
        (
            SILICON,
            f"pair_style hybrid/overlay lj/cut 4 sw\n{PAIRS}\n"
            f"pair_coeff * * sw {POTENTIALS}/Si.sw Si",
            "sw",
        ),
        ("EAM copper", "fix r all restrain bond 1 2 1 1 2.5", "fix restrain"),
    ],
)
def test_virials_that_miss_the_flux_are_withheld_unless_trusted(name, more, reason):
    result = evaluate(name, more)
    trusted = evaluate(name, more, trusted=True)
    assert result.atom_virials is None
    assert reason in result.withheld
    np.testing.assert_allclose(result.atom_energies, trusted.atom_energies, atol=1e-12)
    assert trusted.atom_virials is not None
    np.testing.assert_allclose(result.forces, trusted.forces, atol=1e-12)


@pytest.mark.parametrize(
    "more",
    [
        "",
        f"pair_style hybrid/overlay lj/cut 4 uf3 3\n{PAIRS}\n"
        f"pair_coeff * * uf3 {POTENTIALS}/Nb.uf3 Nb",
    ],
)
def test_a_three_body_style_with_centroid_virials_gives_the_flux_of_a_cluster(more):
    atoms = crystal(NIOBIUM, 2)
    atoms.rattle(0.05)
    engine = LammpsEngine(load_deck(deck(NIOBIUM, atoms) + more))
    cluster = atoms.positions * ANGSTROM
    velocities = np.random.default_rng(0).normal(size=cluster.shape)
    now, later, earlier = (
        engine.evaluate(60 * np.eye(3), cluster + t * velocities, True) for t in (0, 1e-5, -1e-5)
    )
    potential_gain = (later.atom_energies - earlier.atom_energies) / 2e-5
    power = potential_gain + (now.forces * velocities).sum(axis=1)
    np.testing.assert_allclose(
        np.einsum("iac,ic->a", now.atom_virials, velocities), power @ cluster, rtol=1e-4
    )


def test_a_pairwise_style_that_is_not_known_by_name_passes_the_test():
    pairs = "pair_style beck 5\npair_coeff * * 399 0.0000867 0.675 4.39 0.0003746"
    result = evaluate("EAM copper", f"{pairs}\nfix w all addforce 0 0 0")
    np.testing.assert_allclose(result.atom_virials.sum(axis=0), result.virial, atol=1e-9)


@pytest.mark.parametrize("prepare", [Path, with_ipi_integrator])
def test_where_virials_are_demanded_the_reason_reaches_the_warnings(prepare):
    atoms = crystal(SILICON, 4)
    path = write_input(Path("si"), atoms, "i-pi-npi lammps --deck in.lmp --address {address}", 50)
    path.with_name("in.lmp").write_text(deck(SILICON, atoms))
    summary = run(prepare(add(path, "<heat_flux route='virials'/>"))).summary
    assert summary["heat_current_W"]["irving_kirkwood"] is None
    assert np.isfinite(summary["heat_current_W"]["baths"]["mean"])
    assert any(
        "Irving-Kirkwood current is missing" in text and "pair style sw" in text
        for text in summary["warnings"]
    )


@pytest.mark.parametrize("order", [1, -1])
def test_eam_sends_its_virials_only_where_rough_ones_will_do(order):
    atoms = crystal("EAM copper", 2)
    engine = LammpsEngine(load_deck(deck("EAM copper", atoms)))
    for wanted in 2 * list(Wanted)[::order]:
        atoms.rattle(0.02, seed=int(wanted))
        result = engine.evaluate(atoms.cell.array.T * ANGSTROM, atoms.positions * ANGSTROM, wanted)
        assert (result.atom_virials is not None) == (wanted is Wanted.VIRIALS)
        assert ("only roughly" in result.withheld) == (wanted is Wanted.EXACT_VIRIALS)
        if wanted:
            assert result.atom_energies.sum() == pytest.approx(result.energy, rel=1e-12)
        else:
            assert result.atom_energies is None


@pytest.mark.parametrize(
    "fix",
    [
        "addforce 0.1 0.2 0.3",
        "efield 0.1 0.2 0.3",
        "wall/harmonic zlo $(v_o-2) 0.1 1 4 units box pbc yes",
        "wall/region ball harmonic 0.1 1 9",
    ],
)
def test_an_outer_field_adds_nothing_to_the_flux_wherever_the_origin_is(fix):
    atoms = bulk("Ar", cubic=True).repeat(2)
    atoms.rattle(0.05)
    atoms.translate([0.3, 0.3, 0.3])

    def at(origin, with_fix):
        text = f"""units metal\natom_style charge\nvariable o equal {origin}
        lattice fcc 5.26\nregion box block 0 2 0 2 0 2\ncreate_box 1 box\ncreate_atoms 1 box
        change_box all x delta $o $o y delta $o $o z delta $o $o remap units box
        mass 1 40\nset type 1 charge 1\npair_style lj/cut 5\npair_coeff * * 0.0104 3.4
        region ball sphere $(v_o+5) $(v_o+5) $(v_o+5) 12 units box\n"""
        if with_fix:
            text += f"fix f all {fix}\nfix_modify f energy yes virial yes"
        positions = (atoms.positions + origin) * ANGSTROM
        return LammpsEngine(load_deck(text)).evaluate(atoms.cell.array * ANGSTROM, positions, True)

    bare = at(0, with_fix=False)
    for origin in (0, 100):
        result = at(origin, with_fix=True)
        assert np.abs(result.virial - bare.virial).max() > 1e-3
        np.testing.assert_allclose(result.atom_virials, bare.atom_virials, atol=1e-12)
        np.testing.assert_allclose(result.atom_energies, bare.atom_energies, atol=1e-12)


def test_trust_does_not_let_the_virial_of_an_outer_field_in():
    fixes = "fix r all restrain bond 1 2 1 1 2.5\nfix f all addforce 1 0 0\nfix_modify f virial yes"
    result = evaluate("EAM copper", fixes, trusted=True)
    assert result.atom_virials is None
    assert "fix_modify f virial yes" in result.withheld


@pytest.mark.parametrize(
    ("lacking", "boundary", "solver"),
    [
        ("virials", "p", "pppm/dipole 1e-2"),
        ("energies", "f", "ewald/dipole 1e-2\nkspace_modify slab 3"),
    ],
)
def test_computes_that_a_style_lacks_do_not_stop_the_forces(lacking, boundary, solver):
    text = f"""units metal\natom_style hybrid sphere dipole\nboundary p p {boundary}
    region box block 0 9 0 9 0 9\ncreate_box 1 box\ncreate_atoms 1 random 2 1 NULL\nmass 1 1
    set type 1 dipole 0 0 1\npair_style lj/cut/dipole/long 4\npair_coeff * * 0.01 2
    kspace_style {solver}"""
    engine = LammpsEngine(load_deck(text))
    structure = 9 * ANGSTROM * np.eye(3), ANGSTROM * np.array([[3.0, 3, 3], [5, 4, 5]])
    for _ in range(2):
        result = engine.evaluate(*structure, True)
        assert f"its per-atom {lacking} failed (LAMMPS: " in result.withheld
        assert (result.atom_energies is None) == (lacking == "energies")
        np.testing.assert_allclose(result.forces, engine.evaluate(*structure).forces, atol=1e-12)
