"""A number that is absurd for lack of a unit is refused, and a sensible one is not."""

import re

import pytest
from helpers import DATA, add, chain, edit, wire

from ipi_npi import InputError
from ipi_npi.inputs.plan import make_plan

PULSE = "<drive shape='pulse'><force>[0, 0, 1e-3]</force>{}</drive>"
WIDTH = "<width units='picosecond'>1</width>"
SINE = "<variation shape='sine'><amplitude{}>10</amplitude><period{}>2</period></variation></bath>"
# What to replace in the water wire, by what, the tag at fault, and the unit to suggest.
SLIPS = [
    (" units='kelvin'>330", ">330", "temperature", "kelvin"),
    (" units='kelvin'>300</temp", ">300</temp", "temperature", "kelvin"),
    (" units='kelvin'>300</velo", ">300</velo", "velocities", "kelvin"),
    (" units='femtosecond'>100", ">100", "tau", "femtosecond"),
    ("<tau units='picosecond'>", "<tau>", "tau", "picosecond"),
    ("<timestep units='femtosecond'>", "<timestep>", "timestep", "femtosecond"),
    ("<discard units='picosecond'>", "<discard>", "discard", "picosecond"),
    ("<equilibration units='picosecond'>0.01", "<equilibration>70", "equilibration", "picosecond"),
    (" units='ev/ang^2'", "", "stiffness", "ev/ang^2"),
    ("</bath>", SINE.format(" units='kelvin'", ""), "period", "picosecond"),
]
ADDED_SLIPS = [
    ("<quench>10</quench>", "quench", "kelvin"),
    ("<kick><velocity>[0, 0, -20]</velocity></kick>", "velocity", "m/s"),
    ("<drive><force>[0.5, 0, 0]</force></drive>", "force", "ev/ang"),
    ("<drive><field>[0, 0, 1]</field><charges>[1]</charges></drive>", "field", "v/ang"),
    (PULSE.format(f"{WIDTH}<frequency>3400</frequency>"), "frequency", "inversecm"),
    (PULSE.format("<width>0.1</width>"), "width", "picosecond"),
    ("<spectrum><length>2</length></spectrum>", "length", "picosecond"),
]


def small_wire():
    return wire(forces="builtin")


def assert_refused(path, tag, unit):
    with pytest.raises(InputError, match=rf"line \d+: .*<{tag}> has no unit") as caught:
        make_plan(path)
    assert f"units='{unit}'" in str(caught.value)


def test_baths_of_millions_of_kelvin(call):
    code, text = call("check", DATA / "cases/bath-temperature-unit/nounit.xml")
    assert code != 0
    assert "line 31: <temperature> has no unit" in text
    assert "6.947e+06 K. Add units='kelvin'" in text


@pytest.mark.parametrize(("old", "new", "tag", "unit"), SLIPS)
def test_a_unit_that_is_dropped(old, new, tag, unit):
    assert_refused(edit(small_wire(), old, new), tag, unit)


@pytest.mark.parametrize(("tags", "tag", "unit"), ADDED_SLIPS)
def test_a_tag_that_is_added_without_its_unit(tags, tag, unit):
    assert_refused(add(small_wire(), tags), tag, unit)


def test_a_chains_spacing_that_fits_only_in_angstrom():
    assert_refused(edit(chain(), "<spacing units='angstrom'>", "<spacing>"), "spacing", "angstrom")


@pytest.mark.parametrize(
    ("written", "kelvin"),
    [(">1e-3", 315.775), (" units='atomic_unit'>1", 315775), (">1.00000000e+00", 315775)],
)
def test_atomic_units_that_are_sensible_stated_or_from_a_checkpoint(written, kelvin):
    plan = make_plan(edit(chain(), " units='kelvin'>330", written))
    assert plan.manifest.baths[0].temperature_K == pytest.approx(kelvin, rel=1e-5)


def test_a_model_in_reduced_units():
    path = chain(timestep=0.00005, duration=50.0, discard=10.0, equilibration=1.0, spacing=1.0)
    path.write_text(re.sub(" units='[a-z]*'", "", path.read_text()))
    edit(path, "<spacing>10<", "<spacing>18.9<")
    assert make_plan(path).manifest.schedule.duration == 1000


def test_a_run_that_has_begun_goes_on():
    path = chain(discard=0.0)
    earlier = make_plan(path).manifest
    edit(path, "<discard units='picosecond'>0<", "<discard>1<")
    assert_refused(path, "discard", "picosecond")
    assert make_plan(path, earlier=earlier).manifest.schedule == earlier.schedule


def test_baths_in_an_input_without_branches(call):
    path = chain()
    text = path.read_text()
    baths = re.search("<thermostat mode='regions'.*?</thermostat>", text, re.DOTALL)[0]
    text = re.sub("<dnemd>.*</dnemd>", "", text, flags=re.DOTALL).replace("dnemd", "dynamics")
    text = re.sub("<thermostat.*</thermostat>", baths, text)
    path.write_text(text.replace(" units='kelvin'>330", ">330"))
    code, printed = call("check", path)
    assert code != 0
    assert "Add units='kelvin'" in printed
