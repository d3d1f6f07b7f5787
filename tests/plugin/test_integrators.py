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
    rows,
    run,
    wire,
    with_ipi_integrator,
    without_baths,
)

pytestmark = pytest.mark.slow

DRIVE = "<drive shape='oscillating'><force>[0, 0, 1e-3]</force><frequency>1e-3</frequency></drive>"
KINETIC = """<observable name='k' kind='kinetic_cv'/>
<observable name='t' kind='property'><property>temperature</property></observable>"""
LANGEVIN = "<thermostat mode='langevin'><tau>2000</tau></thermostat>"
RAMP = "<quench units='kelvin'>150</quench><quench_time units='picosecond'>0.03</quench_time>"
CMD = "<normal_modes><frequencies style='pa-cmd' units='inversecm'>[3000]</frequencies></normal_modes>"
STOCK_FIELD = (
    "<ffdirect name='chain'><pes>harmonic</pes><parameters>{k1: 1e-5}</parameters></ffdirect>"
)


def nested(**options):
    """The templates' sub-steps, in double precision."""
    path = wire(scheme="fast", **options)
    path.write_text(path.read_text().replace(" precision='single'", ""))
    return path


CASES = {
    "baoab": lambda: add(chain(), KINETIC),
    "obabo with pile baths": lambda: edit(chain(bath="pile", beads=5), "baoab", "obabo"),
    "drude baths and a sine": lambda: chain(bath="drude", memory_time=0.01, sine=50.0, period=0.03),
    "a ramped quench": lambda: add(without_baths(chain(), LANGEVIN), RAMP),
    "a ramped quench and a step": lambda: add(chain(bath="pile", step_at=0.01), RAMP),
    "quantum baths": lambda: chain(bath="quantum"),
    "drive and fixed atoms": lambda: edit(
        add(chain(), DRIVE), "<fixcom>", "<fixatoms>[3]</fixatoms><fixcom>"
    ),
    "centroid MD": lambda: edit(chain(bath="pile"), "<normal_modes transform='matrix'/>", CMD),
    "langevin and fixcom": lambda: edit(
        without_baths(chain(), LANGEVIN), "<fixcom>False", "<fixcom>True"
    ),
    "nve": lambda: edit(without_baths(chain()), "mode='nvt'", "mode='nve'"),
    "cayley and weights": lambda: edit(
        wire(forces="builtin", beads=8, propagator="cayley"), "'tube'/>", "'tube' weight='1.5'/>"
    ),
    "three levels": lambda: add(nested(forces="builtin", beads=12), KINETIC),
    "three levels and obabo": lambda: edit(nested(forces="builtin"), "baoab", "obabo"),
    "even levels and a drive": lambda: add(
        edit(nested(forces="builtin"), "[1, 5, 3]", "[2, 2, 3]"), DRIVE
    ),
    # With a tube, what fixcom books would depend on how the kicks are grouped.
    "levels with fixcom": lambda: edit(
        without_baths(nested(forces="builtin", template="bulk-water", molecules=64), LANGEVIN),
        "<fixcom>False",
        "<fixcom>True",
    ),
    "levels on LAMMPS": lambda: nested(branches=1),
    "two levels and pile baths": lambda: nested(forces="builtin", bath="pile"),
    "ffdirect": lambda: between(chain(), "<ffchain", "</ffchain>", STOCK_FIELD),
    "contraction on LAMMPS": lambda: wire(
        template="contracted-wire", beads=6, contracted=3, branches=1
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_tuned_integrator_follows_ipi(case):
    path = CASES[case]()
    tuned, general = (
        run(path).path,
        run(with_ipi_integrator(shutil.copy(path, path.with_name("ipi.xml")))).path,
    )
    for task in ("trunk", "branches/0000"):
        assert "using the tuned integrator" in (tuned / task / "log.txt").read_text()
        assert (
            "using i-PI's integrator (as the input asks)"
            in (general / task / "log.txt").read_text()
        )
    expected = rows(general)
    for name, values in rows(tuned).items():
        np.testing.assert_allclose(
            values, expected[name], atol=1e-8 * np.abs(expected[name]).max(initial=0), err_msg=name
        )
    assert np.ptp(expected["potential"]) > 0


DIRECT = "<ffdirect name='chain'><pes>custom</pes><pes_path>well.py</pes_path></ffdirect>"
WELL = """from ipi.pes.dummy import Dummy_driver
__DRIVER_NAME__, __DRIVER_CLASS__ = "well", "Well"
class Well(Dummy_driver):
    def compute_structure(self, cell, pos):
        return 5e-8 * (pos**2).sum(), -1e-7 * pos, 0 * cell, ""
"""


def test_a_users_own_pes_takes_the_tuned_integrator():
    path = between(chain(), "<ffchain", "</ffchain>", DIRECT)
    path.with_name("well.py").write_text(WELL)
    results = run(path)
    assert "using the tuned integrator" in (results.path / "branches/0001/log.txt").read_text()
    assert results.summary["potential_eV"]["mean"] == pytest.approx(
        5e-8 * 17000 * 1.8897**2 * 27.211, rel=0.05
    )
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
    single = add(wire("single", scheme="fast", **options), KINETIC.splitlines()[0])
    double = add(nested(**options), KINETIC.splitlines()[0])
    general = with_ipi_integrator(shutil.copy(single, single.with_name("ipi.xml")))
    expected = rows(run(double).path)
    for path in (single, general):
        for name, values in rows(run(path).path).items():
            tolerance = 0.01 * np.abs(expected[name]).max(initial=0)
            np.testing.assert_allclose(values, expected[name], atol=tolerance, err_msg=name)


def test_the_trunk_is_stock_ipi():
    path = between(chain(equilibration=0.04), "<ffchain", "</ffchain>", STOCK_FIELD)
    between(
        path,
        "<properties",
        "</properties>",
        "<properties filename='out' stride='5'>[step, time, conserved, kinetic_cv]</properties>",
    )
    trunk = run(path).path / "trunk"
    between(edit(path, "mode='dnemd'", "mode='dynamics'"), "<dnemd>", "</dnemd>")
    edit(path, "<prng>", "<total_steps>100</total_steps><prng>")
    subprocess.run(
        [SCRIPTS / "i-pi", "input.xml"], cwd=path.parent, check=True, capture_output=True
    )
    assert (trunk / "npi.out").read_text() == path.with_name("npi.out").read_text()
