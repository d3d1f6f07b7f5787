"""Inputs without branches, and i-PI's own loop."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import COMMAND, SCRIPTS, between, chain, edit, finish, start

pytestmark = pytest.mark.slow

STOCK = """<simulation verbosity='quiet'>
  <output prefix='sim'>
    <properties filename='out' stride='2'>[step, conserved, potential, kinetic_cv]</properties>
    <trajectory filename='pos' stride='10'>positions</trajectory>
    <checkpoint filename='chk' stride='20'/>
  </output>
  <total_steps>40</total_steps>
  <prng><seed>7</seed></prng>
  <ffdirect name='well'><pes>harmonic</pes><parameters>{k1: 0.01}</parameters></ffdirect>
  <system>
    <initialize nbeads='3'><file mode='xyz'>structure.xyz</file>
      <velocities mode='thermal' units='kelvin'>300</velocities></initialize>
    <forces><force forcefield='well'/></forces>
    <ensemble><temperature units='kelvin'>300</temperature></ensemble>
    <motion mode='dynamics'><dynamics mode='nvt'><timestep units='femtosecond'>0.5</timestep>
      <thermostat mode='pile_g'><tau units='femtosecond'>50</tau></thermostat></dynamics></motion>
  </system>
</simulation>"""


def test_a_stock_input_runs_as_under_ipi():
    written = {}
    for name, command in (("stock", [SCRIPTS / "i-pi"]), ("ours", [COMMAND, "run"])):
        chain(name).write_text(STOCK)
        subprocess.run([*command, "input.xml"], cwd=name, check=True, capture_output=True)
        # A checkpoint's opening comment has the folder and the time.
        written[name] = {
            path.name: path.read_text().rpartition("-->")[2] for path in Path(name).iterdir()
        }
    assert {"RESTART", "sim.out", "sim.pos_2.xyz", "sim.chk"} <= written["stock"].keys()
    assert written["ours"] == written["stock"]


def test_regions_under_plain_dynamics_book_their_heat_and_restart():
    path = chain(beads=4, hot=900.0, timestep=0.00025)
    regions = re.search(r"<thermostat mode='regions'.*?</thermostat>", path.read_text(), re.DOTALL)
    edit(path, "mode='dnemd'", "mode='dynamics'")
    between(path, "<dnemd>", "</dnemd>")
    between(path, "<thermostat", "</thermostat>", regions.group())
    edit(path, "<prng>", "<total_steps>400</total_steps><prng>")
    edit(path, "stride='1000'", "stride='100'")
    last_column = "bath_heat(cold){electronvolt}"
    parts = "bath_heat_centroid(hot){electronvolt}, bath_heat_internal(hot){electronvolt}"
    edit(path, last_column, f"{last_column}, {parts}")

    assert finish(start("run", "input.xml", cwd="chain"))[0] == 0
    edit(Path("chain/RESTART"), "<total_steps>400<", "<total_steps>500<")
    assert finish(start("run", "RESTART", cwd="chain"))[0] == 0
    step, _, conserved, _, _, hot, _, centroid, internal = np.loadtxt("chain/npi.out").T
    assert step[-1] == 500
    assert hot[-1] > 0.3
    assert np.ptp(conserved) < 0.01 * hot[-1]
    np.testing.assert_allclose(centroid + internal, hot, atol=1e-7)


def test_register_enables_the_tags_in_the_scripting_api():
    path = chain()
    script = """
import ipi_npi, sys
ipi_npi.register()
from ipi.scripting import InteractiveSimulation
simulation = InteractiveSimulation(open("input.xml"))
simulation.run(5)
print("potential", simulation.properties("potential") > 0)
"""
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=path.parent, capture_output=True, text=True
    )
    assert "potential True" in result.stdout, result.stderr
