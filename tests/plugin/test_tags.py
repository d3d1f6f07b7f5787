"""Our tags in i-PI's checkpoints, and the versions of i-PI."""

import re

import numpy as np
import pytest
from helpers import add, between, edit, wire
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from ipi.engine.simulation import Simulation
from ipi.inputs.simulation import InputSimulation
from ipi.inputs.thermostats import InputThermo
from ipi.utils.io.inputs.io_xml import xml_parse_string

import ipi_npi
from ipi_npi.base.units import ELECTRONVOLT, KELVIN, PICOSECOND
from ipi_npi.dynamics.baths.settings import Bath, Regions
from ipi_npi.plugin.registration import check_ipi_version
from ipi_npi.plugin.thermostat import RegionsThermostat
from ipi_npi.rings.regions import Slab

MORE_TAGS = """
<quench units='kelvin'>250</quench>
<twins>True</twins>
<kick><momentum>[0, 0, 1]</momentum></kick>
<drive shape='pulse'><force>[1, 0, 0]</force><width units='picosecond'>2</width></drive>
<switch_on><force forcefield='w' weight='0.5'/></switch_on>
<observable name='a&amp;b' kind='gyration'><slab>[0, 0.5]</slab></observable>
<correlation name='c' first='a&amp;b' second='a&amp;b'/>
<branch_points><files>*.chk</files></branch_points>
"""


def read(node, text):
    """Return the object that one of i-PI's input nodes makes from a tag."""
    _, element = xml_parse_string(text).fields[0]
    node.parse(element)
    return node.fetch()


def read_and_write(text):
    """Return the bound simulation of an input, and its checkpoint."""
    simulation = read(InputSimulation(), text)
    simulation.bind(read_only=True)
    node = InputSimulation()
    node.store(simulation)
    return simulation, node.write("simulation")


def dnemd_in(text):
    return re.search("<dnemd.*</dnemd>", text, re.DOTALL).group()


def test_every_tag_survives_a_checkpoint():
    path = wire()
    water = "<ffwater name='w' bond='quartic'><far_beads>5</far_beads></ffwater>"
    edit(path, "<system>", f"{water}<system>")
    add(path, MORE_TAGS)
    between(path, "<equilibration", "</equilibration>")
    edit(path, "structure.xyz", str(path.with_name("structure.xyz")))

    _, first_checkpoint = read_and_write(path.read_text())
    simulation, second_checkpoint = read_and_write(first_checkpoint)
    assert isinstance(simulation, Simulation)
    assert dnemd_in(first_checkpoint) == dnemd_in(second_checkpoint)

    protocol = simulation.syslist[0].motion.protocol
    assert protocol.quench == pytest.approx(250 * KELVIN)
    assert protocol.drives[0].width == pytest.approx(2 * PICOSECOND)
    assert protocol.twins
    assert protocol.observables[0].name == "a&b"
    assert protocol.switch_on[0].weight == 0.5
    assert [bath.slab.low for bath in protocol.thermostat.settings.baths] == [-0.125, 0.375]
    kinds = [type(perturbation).__name__ for perturbation in protocol.perturbations]
    assert kinds == ["NewThermostat", "Quench", "Kick", "Drive", "SwitchOn"]

    fields = simulation.fflist
    assert fields["w"].settings.bond == "quartic"
    assert fields["tube"].settings.stiffness / ELECTRONVOLT == pytest.approx(0.43364 / 1.8897261**2)
    assert fields["water"].socket.settings.command == "i-pi-npi lammps --address {address}"


SLABS = st.builds(
    lambda low, width: Slab("x", low, low + width), st.floats(-2, 2), st.floats(0.01, 0.99)
)
LISTS_OF_ATOMS = st.lists(st.integers(0, 10**6), min_size=1, unique=True)


@settings(deadline=None, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    name=st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=20),
    mode=st.sampled_from(["langevin", "pile", "quantum"]),
    temperature=st.floats(1e-6, 1),
    region=st.one_of(SLABS, LISTS_OF_ATOMS),
)
def test_any_bath_survives_the_xml_round_trip(name, mode, temperature, region):
    slab = region if isinstance(region, Slab) else None
    atoms = [] if slab else region
    bath = Bath(
        name=name,
        mode=mode,
        temperature=temperature,
        tau=100.0,
        slab=slab,
        atoms=np.array(atoms, int),
        zero_point=mode == "quantum",
    )
    node = InputThermo()
    node.store(RegionsThermostat(Regions(baths=[bath], by="molecule", membership="frozen")))
    thermostat = read(InputThermo(), node.write("thermostat"))

    (back,) = thermostat.settings.baths
    assert back.name == name
    assert back.mode == mode
    assert list(back.atoms) == atoms
    assert back.zero_point == bath.zero_point
    assert back.temperature == pytest.approx(temperature, rel=1e-8)
    if slab is not None:
        assert back.slab.low == pytest.approx(slab.low, abs=1e-7)
        assert back.slab.width == pytest.approx(slab.width, abs=1e-7)


@pytest.mark.parametrize("version", ["3.2.0", "3.4.0", "4.0"])
def test_another_ipi_version_is_named(version):
    with pytest.raises(ipi_npi.NPIError, match=f"cannot work with i-PI {version}"):
        check_ipi_version(version)
