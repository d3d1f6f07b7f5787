"""The physics of regional baths."""

import numpy as np
import pytest
from helpers import add, assert_within_errors, between, chain, edit, rows, run, wire

from ipi_npi import InputError, exact
from ipi_npi.plugin.extensions import FIXCOM_NOTE

pytestmark = pytest.mark.slow


def long_chain(*folder, **options):
    defaults = {"branches": 1, "equilibration": 0.5, "duration": 8.0, "discard": 0.5, "copies": 8}
    return chain(*folder, **(defaults | options))


def chain_at_300_K(**options):
    return long_chain(hot=300.0, cold=300.0, **options)


def profile_of(summary, part=""):
    return {
        "mean": summary["profile"][f"{part}temperature_K"],
        "sem": summary["profile"][f"{part}sem_K"],
    }


@pytest.mark.parametrize("splitting", ["obabo", "baoab"])
@pytest.mark.parametrize("beads", [1, 4])
def test_equal_baths_give_a_flat_profile_and_no_current(beads, splitting):
    path = chain_at_300_K(beads=beads, branches=16, spacing=0.3, duration=2.0)
    summary = run(edit(path, "baoab", splitting)).summary
    assert_within_errors(profile_of(summary), 300, resolution=30)
    for current in ("baths", "irving_kirkwood"):
        # 330 K against 280 K would drive 19 nW at P = 1, and 63 nW at P = 4.
        assert_within_errors(summary["heat_current_W"][current], 0, resolution=19e-9 * beads**0.85)


def test_baoab_reads_true_where_its_end_of_step_momenta_read_low():
    """With omega dt = 1.3 for the stiffest mode, those would average a fifth too little."""
    path = chain_at_300_K(beads=1, frequency=1500.0, timestep=0.0023, duration=100.0, discard=5.0)
    assert_within_errors(run(path).summary["temperature_K"], 300, resolution=15)


@pytest.mark.parametrize("splitting", ["obabo", "baoab"])
def test_the_conserved_quantity_fluctuates_as_dt_squared(splitting):
    spreads = []
    for timestep in (0.001, 0.0005, 0.00025):
        path = long_chain(f"{timestep}", beads=4, timestep=timestep, duration=2.0, hot=500.0)
        edit(path, "baoab", splitting)
        edit(path, "<length>", "<quartic>0.02</quartic><length>")
        edit(path, "<sample_stride>10<", f"<sample_stride>{round(0.005 / timestep)}<")
        conserved = rows(run(path).path)["conserved"]
        spreads.append(np.diff(conserved).std())
    # 400 differences give each spread to about 5%, so 0.3 is three standard errors of an exponent.
    assert -np.diff(np.log2(spreads)) == pytest.approx([2, 2], abs=0.3)


def test_centroid_md_reads_the_baths_temperature():
    path = chain_at_300_K(beads=4, timestep=0.00025)
    frequencies = "<frequencies style='pa-cmd' units='inversecm'>[4000]</frequencies>"
    scaled = f"<normal_modes>{frequencies}</normal_modes>"
    summary = run(edit(path, "<normal_modes transform='matrix'/>", scaled)).summary
    for bath in summary["baths"].values():
        assert_within_errors(bath["temperature_K"], 300, resolution=30)


def test_the_profile_and_the_centroids_share_match_the_exact_solution():
    path = long_chain(beads=4, hot=550.0, cold=50.0, timestep=0.00025, duration=30.0, discard=6.0)
    summary = run(path).summary
    state = exact.npi_steady_state(exact.chain(8, 500, 550, 50, 50), 4, 300)
    assert_within_errors(profile_of(summary), state.temperature_K, resolution=40)
    for key, watts in (
        ("baths", state.power_W),
        ("irving_kirkwood", state.power_W),
        ("centroid", state.mode_power_W[0]),
        ("irving_kirkwood_centroid", state.mode_power_W[0]),
    ):
        assert_within_errors(summary["heat_current_W"][key], 3 * watts[0], resolution=watts[0])
    assert_within_errors(
        summary["baths"]["cold"]["power_W"],
        8 * 3 * state.power_W[1],
        resolution=8 * state.power_W[0],
    )


def test_fixed_atoms_stay_and_have_no_temperature():
    path = chain_at_300_K(beads=2, copies=1, duration=20.0)
    edit(path, "<fixcom>", "<fixatoms>[0, 4]</fixatoms><fixcom>")
    edit(path, "<atoms>[0]</atoms>", "<atoms>[0, 1]</atoms>")
    add(path, "<observable name='z' kind='position'><atoms>[0, 4]</atoms></observable>")
    summary = run(path).summary
    assert summary["observables"]["z_angstrom"] == pytest.approx({"mean": 25, "sem": 0}, abs=1e-9)
    temperatures = summary["profile"]["temperature_K"]
    assert [index for index, value in enumerate(temperatures) if value is None] == [0, 4]
    assert_within_errors(summary["baths"]["hot"]["temperature_K"], 300, resolution=60)


@pytest.mark.parametrize(
    ("membership", "by"), [("following", "atom"), ("following", "molecule"), ("frozen", "atom")]
)
def test_membership_while_the_wire_slides(membership, by):
    path = wire(forces="builtin", branches=1, duration=0.3, tau=100.0)
    edit(path, "by='molecule'", f"by='{by}' membership='{membership}'")
    results = run(add(path, "<kick><velocity units='m/s'>[0, 0, 3000]</velocity></kick>"))
    counts = set(rows(results.path)["bath_thermal"][:, 0, 3])
    labels = np.load(results.path / "branches/0000/checkpoint.npz")["thermostat.labels"]
    cuts_a_molecule = any(count % 3 != 0 for count in counts)
    assert cuts_a_molecule == ((membership, by) == ("following", "atom"))
    # Atom 0 starts in the hot bath, and slides 9 angstrom into the cold one.
    assert labels[0] == (0 if membership == "frozen" else 1)


def test_fixcom_is_switched_off_aloud_or_refused(call):
    path = between(chain(), "<fixcom>", "</fixcom>")
    assert FIXCOM_NOTE in call("check", path)[1]
    with pytest.raises(InputError, match="fixcom"):
        run(edit(chain("explicit"), "<fixcom>False", "<fixcom>True"))


@pytest.mark.parametrize("zero_point", [False, True])
def test_a_quantum_bath_gives_an_oscillator_its_quantum_energy(zero_point):
    path = chain_at_300_K(bath="quantum", atoms=2, tau=0.5, copies=32, duration=25.0, discard=4.0)
    edit(path, "</tau>\n          </bath>", f"</tau><zero_point>{zero_point}</zero_point></bath>")
    quanta = 1.438777 * 500 * np.sqrt([1, 3])  # the two modes, in kelvin
    expected = np.mean(quanta / np.expm1(quanta / 300) + zero_point * quanta / 2)
    summary = run(path).summary
    assert_within_errors(summary["temperature_K"], expected, resolution=expected / 4)
    assert not summary["lindblad"]["established"]
