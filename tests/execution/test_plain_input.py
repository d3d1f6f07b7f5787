"""`ipi_npi.run` on an input without <dnemd>, which runs in a child process."""

from pathlib import Path

import pytest

import ipi_npi

INPUT = """<simulation verbosity='quiet'>
  <output prefix='plain'><properties filename='out' stride='1'>[step]</properties></output>
  <total_steps>3</total_steps>
  <ffdirect name='pot'><pes>harmonic</pes><parameters>{k1: 0.001}</parameters></ffdirect>
  <system>
    <initialize nbeads='1'><file mode='xyz'>atom.xyz</file></initialize>
    <forces><force forcefield='pot'/></forces>
    <motion mode='dynamics'><dynamics mode='nve'><timestep>10</timestep></dynamics></motion>
  </system>
</simulation>
"""


@pytest.mark.slow
def test_the_child_hands_back_its_error_alone_or_none():
    Path("input.xml").write_text(INPUT)
    with pytest.raises(ipi_npi.InputError, match="^input.xml: i-PI stopped: .*atom.xyz"):
        ipi_npi.run("input.xml")

    Path("atom.xyz").write_text("1\n# CELL(abcABC): 9 9 9 90 90 90\nAr 1 0 0\n")
    assert ipi_npi.run("input.xml") is None
    last_step = Path("plain.out").read_text().split()[-1]
    assert float(last_step) == 3


def test_a_refused_option_is_spelled_as_the_user_gave_it(call):
    Path("input.xml").write_text(INPUT)
    with pytest.raises(ipi_npi.InputError, match="takes no trunk_only$"):
        ipi_npi.run("input.xml", trunk_only=True)
    code, text = call("run", "input.xml", "--trunk-only")
    assert code == 2
    assert text.endswith("takes no --trunk-only\n")
