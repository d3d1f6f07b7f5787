"""What `check` prints of perturbations, which notes it gives, and where they are shown."""

import pytest
from helpers import DATA, add, chain, edit, wire, without_baths

import ipi_npi
from ipi_npi.base.units import PICOSECOND
from ipi_npi.inputs.generate.templates import TEMPLATES, write_template
from ipi_npi.inputs.plan import make_plan
from validation.common import EXAMPLES

FIELD = "<drive><field units='v/ang'>[0, 0, 0.02]</field><charges>{}</charges>{}</drive>"
DIPOLE = "<observable name='mu' kind='dipole'><charges>{}</charges></observable>"


def water(tags):
    return add(without_baths(wire(forces="builtin")), tags)


def test_charges_out_of_step_with_the_molecules(call):
    path = DATA / "cases/charges-out-of-step/tut.xml"
    _, text = call("check", path)
    assert "[0, 0, 0.02] V/angstrom on 64 O, 128 H (all atoms)" in text
    assert "charges O -0.1 or +0.1 e, H -0.1 or +0.1 e, in all 0 e" in text
    assert "charges of the dipole 'mu': O -0.819154 e, H +0.409577 e, in all 0 e" in text
    (note,) = make_plan(path).manifest.notes
    assert "<charges> of <drive> repeat every 2 atoms, but the labels do not" in note


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        (DIPOLE.format([1, -1]), "dipole 'mu' repeat every 2 atoms"),
        (FIELD.format([0.4, 0.4, -0.8], ""), "not in the order of the atoms, which is O, H, H"),
        (FIELD.format([-0.8, 0.4, 0.4], ""), ""),
        (FIELD.format([1], ""), ""),
        (FIELD.format([1, 1, 1, -1, -1, -1], ""), ""),
        (FIELD.format([1, -1], "<species>[O]</species>"), ""),
    ],
)
def test_which_patterns_of_charges_get_a_note(tags, words):
    notes = make_plan(water(tags)).manifest.notes
    assert len(notes) == bool(words)
    assert words in "".join(notes)


def test_each_perturbations_values_are_printed(call):
    tags = """<quench units='kelvin'>250</quench>
    <kick><velocity units='m/s'>[0, 0, 20]</velocity><atoms>[0, 1]</atoms></kick>
    <drive shape='oscillating'><force>[1e-3, 0, 0]</force><species>[O]</species>
    <frequency units='thz'>10</frequency><stop units='femtosecond'>30</stop></drive>"""
    _, text = call("check", water(tags))
    assert "a quench to 250 K" in text
    assert "velocity [0, 0, 20] m/s on 1 O, 1 H (atoms 0, 1)" in text
    assert "[0.051422, 0, 0] eV/angstrom on each of 8 O (atoms 0, 3, 6, 9, 12, 15, ...)" in text
    assert "frequency 333.56 cm^-1 (period 0.1 ps); stop 0.03 ps" in text


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, (300, 330, 280)),
        ({"temperature": 450}, (450, 495, 420)),
        ({"hot": 375, "cold": 325}, (350, 375, 325)),
        ({"hot": 400}, (340, 400, 280)),
        ({"temperature": 450, "hot": 460}, (450, 460, 420)),
    ],
)
def test_the_trunk_and_the_baths_follow_each_other(given, expected):
    manifest = make_plan(chain(**given)).manifest
    baths = [bath.temperature_K for bath in manifest.baths]
    assert (manifest.temperature_K, *baths) == pytest.approx(expected)
    assert manifest.notes == []


def test_notes_come_worst_first_and_the_report_gets_no_forecast_or_remark():
    path = chain(temperature=450, hot=330, cold=280, beads=16, timestep=0.001)
    plan = make_plan(edit(path, "<fixcom>False</fixcom>", ""))
    mistake, forecast, advice = plan.notes
    assert "trunk is at 450 K, outside the baths' range of 280 K to 330 K" in mistake
    assert "Raise <discard> to 0.15 ps" in forecast
    assert "Shorten <timestep>" in advice
    assert plan.manifest.notes == [mistake, advice]
    assert "<fixcom> is on by default" in plan.remarks[0]


@pytest.mark.slow
def test_a_run_shows_the_forecast_at_its_start_and_does_not_keep_it():
    told = []
    results = ipi_npi.run(chain(beads=1), workers=1, notify=told.append)
    assert any("Raise <discard> to 0.15 ps" in note for note in told)
    assert sum("of a transient" in warning for warning in results.summary["warnings"]) == 1


def test_a_discard_that_is_short_beside_the_crossing_time():
    plan = make_plan(wire(forces="builtin", molecules=96, beads=1, duration=20.0, discard=1.0))
    (note,) = plan.notes
    assert "that heat may need to cross" in note


@pytest.mark.parametrize(
    ("options", "discard_ps", "is_noted"),
    [
        ({"duration": 20.0}, 5.0, False),
        ({"duration": 5.0}, 3.0, False),
        ({"duration": 6.0, "ramp": 1.0}, 4.0, False),
        ({"duration": 2.0}, 0.5, True),
    ],
)
def test_the_default_discard_waits_three_tau_if_it_can(tmp_path, options, discard_ps, is_noted):
    plan = make_plan(write_template("harmonic-chain", tmp_path, tau=1.0, **options))
    schedule = plan.manifest.schedule
    assert schedule.discard * schedule.timestep / PICOSECOND == pytest.approx(discard_ps, abs=2e-3)
    assert bool(plan.notes) == is_noted


def test_green_kubo_is_not_warned_of_a_fixed_centre_of_mass():
    path = wire(template="bulk-water", molecules=32, beads=1, elongation=1.0, green_kubo=True)
    edit(path, "<fixcom>False</fixcom>", "")
    assert "fixcom" not in "".join(make_plan(path).notes)


@pytest.mark.parametrize("name", TEMPLATES)
def test_templates_have_no_note(tmp_path, name):
    assert make_plan(write_template(name, tmp_path)).notes == []


def examples():
    for path in sorted(EXAMPLES.rglob("*.xml")):
        if "<dnemd" in path.read_text() and not any("-run" in part for part in path.parts):
            name = str(path.relative_to(EXAMPLES))
            is_large = name.startswith(("paper", "sevennet"))
            yield pytest.param(name, marks=pytest.mark.long if is_large else pytest.mark.slow)


@pytest.mark.parametrize("name", list(examples()))
def test_examples_have_no_note_to_mend(name):
    assert make_plan(EXAMPLES / name).notes == []


@pytest.mark.slow
@pytest.mark.parametrize(("duration", "is_noted"), [("0.4ps", True), ("2ps", False)])
def test_convert_chooses_a_discard_that_passes_or_says_that_none_does(call, duration, is_noted):
    flags = ["--hot", 22, "--cold", 14, "--tau", "400fs", "--duration", duration]
    code, text = call("convert", EXAMPLES / "tutorial/equilibrium.xml", "--out", "in.xml", *flags)
    assert code == 0, text
    assert ("Raise <discard> to 1.2 ps" in text) == is_noted
    assert ("--discard 1.2ps" in text) != is_noted
