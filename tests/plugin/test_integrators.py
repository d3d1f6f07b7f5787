"""The tuned integrator against i-PI's, given the same noise."""

import shutil
import subprocess

import numpy as np
import pytest
from helpers import (
    SCRIPTS,
    add,
    between,
    chain,
    edit,
    harmonic_well,
    rows,
    run,
    wire,
    with_force_field,
    with_ipi_integrator,
    without_baths,
)

pytestmark = pytest.mark.slow

DRIVE = "<drive shape='oscillating'><force>[0, 0, 1e-3]</force><frequency>1e-3</frequency></drive>"
KINETIC = "<observable name='k' kind='kinetic_cv'/>"
PROPERTY = "<observable name='t' kind='property'><property>temperature</property></observable>"
LANGEVIN = "<thermostat mode='langevin'><tau>2000</tau></thermostat>"
RAMP = "<quench units='kelvin'>150</quench><quench_time units='picosecond'>0.03</quench_time>"
CMD = """<normal_modes>
  <frequencies style='pa-cmd' units='inversecm'>[3000]</frequencies>
</normal_modes>"""


def nested(**options):
    """The templates' sub-steps, in double precision."""
    path = wire(scheme="fast", **options)
    path.write_text(path.read_text().replace(" precision='single'", ""))
    return path


def with_fixcom(path):
    """Hold the centre of mass still, which needs a thermostat other than the baths."""
    without_baths(path, LANGEVIN)
    return edit(path, "<fixcom>False", "<fixcom>True")


def copy_for_ipi(path):
    """Return a copy of an input that asks for i-PI's integrator."""
    return with_ipi_integrator(shutil.copy(path, path.with_name("ipi.xml")))


CASES = {
    "baoab": lambda: add(chain(), KINETIC + PROPERTY),
    "obabo with pile baths": lambda: edit(chain(bath="pile", beads=5), "baoab", "obabo"),
    "drude baths and a sine": lambda: chain(bath="drude", memory_time=0.01, sine=50.0, period=0.03),
    "a ramped quench": lambda: add(without_baths(chain(), LANGEVIN), RAMP),
    "a ramped quench and a step": lambda: add(chain(bath="pile", step_at=0.01), RAMP),
    "quantum baths": lambda: chain(bath="quantum"),
    "drive and fixed atoms": lambda: edit(
        add(chain(), DRIVE), "<fixcom>", "<fixatoms>[3]</fixatoms><fixcom>"
    ),
    "centroid MD": lambda: edit(chain(bath="pile"), "<normal_modes transform='matrix'/>", CMD),
    "langevin and fixcom": lambda: with_fixcom(chain()),
    "nve": lambda: edit(without_baths(chain()), "mode='nvt'", "mode='nve'"),
    "cayley and weights": lambda: edit(
        wire(forces="builtin", beads=8, propagator="cayley"), "'tube'/>", "'tube' weight='1.5'/>"
    ),
    "three levels": lambda: add(nested(forces="builtin", beads=12), KINETIC + PROPERTY),
    "three levels and obabo": lambda: edit(nested(forces="builtin"), "baoab", "obabo"),
    "even levels and a drive": lambda: add(
        edit(nested(forces="builtin"), "[1, 5, 3]", "[2, 2, 3]"), DRIVE
    ),
    # With a tube, what fixcom books would depend on how the kicks are grouped.
    "levels with fixcom": lambda: with_fixcom(
        nested(forces="builtin", template="bulk-water", molecules=64)
    ),
    "levels on LAMMPS": lambda: nested(branches=1),
    "two levels and pile baths": lambda: nested(forces="builtin", bath="pile"),
    "ffdirect": lambda: with_force_field(chain(), harmonic_well()),
    "contraction on LAMMPS": lambda: wire(
        template="contracted-wire", beads=6, contracted=3, branches=1
    ),
}


def assert_same_rows(found, expected, tolerance):
    """The tolerance is relative to the largest value in each block."""
    for name, values in found.items():
        largest = np.abs(expected[name]).max(initial=0)
        np.testing.assert_allclose(values, expected[name], atol=tolerance * largest, err_msg=name)


@pytest.mark.parametrize("case", CASES)
def test_the_tuned_integrator_follows_ipi(case):
    path = CASES[case]()
    tuned = run(path).path
    general = run(copy_for_ipi(path)).path
    for task in ("trunk", "branches/0000"):
        tuned_log = (tuned / task / "log.txt").read_text()
        general_log = (general / task / "log.txt").read_text()
        assert "using the tuned integrator" in tuned_log
        assert "using i-PI's integrator (as the input asks)" in general_log
    expected = rows(general)
    assert_same_rows(rows(tuned), expected, tolerance=1e-8)
    assert np.ptp(expected["potential"]) > 0


DIRECT = "<ffdirect name='chain'><pes>custom</pes><pes_path>well.py</pes_path></ffdirect>"
WELL = """from ipi.pes.dummy import Dummy_driver
__DRIVER_NAME__, __DRIVER_CLASS__ = "well", "Well"
class Well(Dummy_driver):
    def compute_structure(self, cell, pos):
        return 5e-8 * (pos**2).sum(), -1e-7 * pos, 0 * cell, ""
"""


def test_a_users_own_pes_takes_the_tuned_integrator():
    path = with_force_field(chain(), DIRECT)
    path.with_name("well.py").write_text(WELL)
    results = run(path)
    assert "using the tuned integrator" in (results.path / "branches/0001/log.txt").read_text()
    # The atoms stay near their sites, whose squared distances from the origin add up to this.
    squares_bohr2 = 17000 * 1.8897**2
    expected_eV = 5e-8 * squares_bohr2 * 27.211
    assert results.summary["potential_eV"]["mean"] == pytest.approx(expected_eV, rel=0.05)
    assert any("Irving-Kirkwood current is missing" in text for text in results.summary["warnings"])


@pytest.mark.parametrize(
    ("template", "molecules", "beads"), [("water-wire", 16, 16), ("bulk-water", 64, 1)]
)
def test_single_precision_follows_double_precision_and_ipi(template, molecules, beads):
    options = {
        "template": template,
        "molecules": molecules,
        "beads": beads,
        "forces": "builtin",
        "branches": 1,
    }
    single = add(wire("single", scheme="fast", **options), KINETIC)
    double = add(nested(**options), KINETIC)
    general = copy_for_ipi(single)
    expected = rows(run(double).path)
    for path in (single, general):
        assert_same_rows(rows(run(path).path), expected, tolerance=0.01)


FIXED_MOLECULE = "<fixatoms>[0, 1, 2]</fixatoms><fixcom>"
WITHOUT_FUSED_STEPS = {
    "an even number of sub-steps": lambda path: edit(path, "[1, 3, 3]", "[1, 3, 4]"),
    "a fixed molecule": lambda path: edit(path, "<fixcom>", FIXED_MOLECULE),
    "a fixed centre of mass": with_fixcom,
}


@pytest.mark.parametrize("name", WITHOUT_FUSED_STEPS)
def test_a_sample_leaves_the_forces_of_single_precision_alone(name):
    options = {"molecules": 16, "beads": 4, "forces": "builtin", "branches": 1}
    single = WITHOUT_FUSED_STEPS[name](wire("single", scheme="fast", **options))
    double = WITHOUT_FUSED_STEPS[name](nested(**options))
    assert_same_rows(rows(run(single).path), rows(run(double).path), tolerance=0.01)


def test_the_trunk_is_stock_ipi():
    path = with_force_field(chain(equilibration=0.04), harmonic_well())
    output = (
        "<properties filename='out' stride='5'>[step, time, conserved, kinetic_cv]</properties>"
    )
    between(path, "<properties", "</properties>", output)
    trunk = run(path).path / "trunk"

    edit(path, "mode='dnemd'", "mode='dynamics'")
    between(path, "<dnemd>", "</dnemd>")
    edit(path, "<prng>", "<total_steps>100</total_steps><prng>")
    command = [SCRIPTS / "i-pi", "input.xml"]
    subprocess.run(command, cwd=path.parent, check=True, capture_output=True)
    assert (trunk / "npi.out").read_text() == path.with_name("npi.out").read_text()
