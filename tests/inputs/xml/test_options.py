"""Each option of i-PI is honoured, noted or refused."""

import shutil
from pathlib import Path

import pytest
from helpers import DATA, edit
from ipi.inputs.simulation import InputSimulation
from ipi.utils.inputvalue import InputAttribute

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.plan import make_plan
from ipi_npi.inputs.xml.option_page import render
from ipi_npi.inputs.xml.option_table import NOTED, REFUSED, TABLE
from ipi_npi.inputs.xml.options import is_ours, row_of
from ipi_npi.inputs.xml.schema import reader_of_child
from ipi_npi.plugin.tags import Record
from validation.common import ROOT


def options_below(tag, node):
    """As (owner, option), without what a noted or refused tag holds."""
    own = [f"={choice}" for choice in getattr(node, "_valid", None) or []]
    for name in node.attribs:
        choices = getattr(node, name)._valid
        if choices:
            own += [f"@{name}={choice}" for choice in choices]
        else:
            own.append(f"@{name}")
    yield from ((tag, option) for option in own if not is_ours(tag, node, option))
    for name in [*node.instancefields, *node.dynamic]:
        inner = reader_of_child(node, name)
        row = row_of(tag, name)
        if not is_ours(tag, node, name, inner):
            yield tag, name
        closed = row and row.verdict in (NOTED, REFUSED) and not row.modes
        if not closed and not (isinstance(node, Record) and isinstance(inner, InputAttribute)):
            yield from options_below(name, inner)


def test_the_table_has_each_option_of_ipi_once_and_no_other():
    found = set(options_below("simulation", InputSimulation()))
    assert sorted(key for key in found if not row_of(*key)) == []
    listed = [
        (owner, option)
        for row in TABLE
        for owner in row.owners.split()
        for option in row.options.split()
    ]
    assert len(listed) == len(set(listed))
    assert [key for key in listed if key not in found and key[0] != "*"] == []
    assert all(row.reason for row in TABLE if row.verdict in (NOTED, REFUSED))


def test_the_page_is_current():
    assert (ROOT / "docs/options.md").read_text() == render() + "\n", "run `make reference`"


def case(name, file="input.xml"):
    return Path(shutil.copytree(DATA / "cases" / name, name)) / file


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("bab-cmd", "line 12: i-PI's bab propagator ignores the ring masses"),
        ("cayley-cmd", "line 12: i-PI's cayley propagator ignores the ring masses"),
        ("hamiltonian-weights", "line 11: <hamiltonian_weights> is not supported"),
    ],
)
def test_what_ipi_gets_wrong_is_refused(name, words, call):
    code, text = call("run", case(name))
    assert code == 2, text
    assert words in text


def oscillators(*changes):
    path = edit(case("hamiltonian-weights"), "<hamiltonian_weights>[4.0]</hamiltonian_weights>", "")
    for old, new in changes:
        edit(path, old, new)
    return path


def into(tag, text):
    return f"</{tag}>", f"{text}</{tag}>"


def thermostat(mode, content="<tau>800</tau>"):
    old = "<thermostat mode='pile_l'><tau units='femtosecond'>20</tau></thermostat>"
    return old, "" if mode is None else f"<thermostat mode='{mode}'>{content}</thermostat>"


def direct(content="", attributes=""):
    surface = "<pes>harmonic</pes><parameters>{k1: 0.01}</parameters>"
    field = f"<ffdirect name='d' {attributes}>{surface}{content}</ffdirect>"
    return [("<system>", f"{field}<system>"), ("forcefield='well'", "forcefield='d'")]


def committee(content):
    members = "".join(
        f"<ffdirect name='{k}'><pes>harmonic</pes><parameters>{{k1: {k}}}</parameters></ffdirect>"
        for k in (0.01, 0.03)
    )
    field = f"<ffcommittee name='c'>{members}{content}</ffcommittee>"
    return [("<system>", f"{field}<system>"), ("forcefield='well'", "forcefield='c'")]


CMD = into(
    "system", "<normal_modes><frequencies style='pa-cmd'>[0.02]</frequencies></normal_modes>"
)
OPT_IN = into("dnemd", "<allow_not_established>True</allow_not_established>")
QUENCH = into("dnemd", "<quench>1e-3</quench>")
NO_FIXCOM_TAG = ("<fixcom>False</fixcom>", "")
FIXED = into("motion", "<fixatoms>[1]</fixatoms>")
BIAS = "<bias><force forcefield='well' {}/></bias>"
PILE_G = "<thermostat mode='pile_g'><tau>800</tau></thermostat>"
REFUSALS = [
    ("langevin thermostat ignores the ring masses", [CMD, thermostat("langevin")]),
    ("line 25: i-PI's svr thermostat", [CMD, OPT_IN, into("dnemd", thermostat("svr")[1])]),
    ("ffl thermostat cannot work with fixed atoms", [FIXED, OPT_IN, thermostat("ffl")]),
    ("inside a multi thermostat", [NO_FIXCOM_TAG, OPT_IN, thermostat("multi", PILE_G)]),
    ("only mode='multi' uses", [thermostat("pile_l", f"<tau>800</tau>{PILE_G}")]),
    ("has no <thermostat>", [thermostat(None)]),
    ("<A> of shape (n, n)", [thermostat("gle", "<A>[1e-3, 0, 0, 1e-3]</A>")]),
    (
        "would not follow",
        [QUENCH, OPT_IN, thermostat("gle", "<A shape='(1,1)'>[1]</A><C shape='(1,1)'>[1]</C>")],
    ),
    ("<pile_lambda> must not be negative", [into("thermostat", "<pile_lambda>-1</pile_lambda>")]),
    ("<t_ramp> is not supported", [into("motion", "<t_ramp><t_end>2e-3</t_end></t_ramp>")]),
    ("<dynamics mode='sc'> is not supported", [("mode='nvt'", "mode='sc'")]),
    ("not both", [FIXED, into("motion", "<fixatoms_dof>[0]</fixatoms_dof>")]),
    ("outside 0 to 15", [into("motion", "<fixatoms_dof>[48]</fixatoms_dof>")]),
    ("<mts_weights> with one entry for each level", [into("dynamics", "<nmts>[1, 2]</nmts>")]),
    ("<nmts> must be at least 1", [into("dynamics", "<nmts>[0]</nmts>")]),
    ("ignores the weight", [into("ensemble", BIAS.format("weight='3'"))]),
    ("<bias_weights> needs one entry", [into("ensemble", "<bias_weights>[2]</bias_weights>")]),
    (
        "weight='nan' of <force> must be finite",
        [("forcefield='well'", "forcefield='well' weight='nan'")],
    ),
    ("<activelist> is not supported", direct("<activelist>[0, 1]</activelist>")),
    ("<batch_size> must divide", direct("<batch_size>3</batch_size>")),
    ("<pes_path> needs <pes>custom", direct("<pes_path>osc.xyz</pes_path>")),
    ("both k2 and k3", [*direct(), ("k1: 0.01", "k1: 0.01, k2: 0.02")]),
    ("<weights> is not supported", committee("<weights>[1, 3]</weights>")),
    ("<gle> is not supported", [into("initialize", "<gle>[0]</gle>")]),
]
NOTES = [
    (
        "Line 17, <pile_lambda>: this mode",
        [thermostat("langevin", "<tau>800</tau><pile_lambda>0.5</pile_lambda>")],
    ),
    ("<thermostat>: it is ignored", [("<dynamics mode='nvt'>", "<dynamics>")]),
    ("<total_steps>", [into("simulation", "<total_steps>50</total_steps>")]),
    ("<pressure>: it is ignored", [into("ensemble", "<pressure units='bar'>1</pressure>")]),
    ("style='rpmd' uses 0 of the 1", [CMD, (" style='pa-cmd'", "")]),
    ("jumps at time zero", [CMD, QUENCH]),
    ("drawn anew", [OPT_IN, thermostat("gle", "<A shape='(1,1)'>[1e-3]</A><s>[0, 0]</s>")]),
    ("its forces are zero", [*direct(), ("<pes>harmonic</pes>", "")]),
    ("not reweighted", [into("ensemble", BIAS.format(""))]),
    ("off here, because atoms are fixed", [FIXED, ("<fixcom>False", "<fixcom>True")]),
    ("cancels the net force of 'd'", [NO_FIXCOM_TAG, *direct()]),
    ("a wall, a tether or a field", [NO_FIXCOM_TAG, *committee("<weights>[1, 1]</weights>")]),
]


@pytest.mark.parametrize(("words", "changes"), REFUSALS, ids=[words for words, _ in REFUSALS])
def test_refusals_name_the_option_and_its_line(words, changes):
    with pytest.raises(InputError, match=r"input.xml, line \d+: ") as caught:
        make_plan(oscillators(*changes))
    assert words in str(caught.value)


@pytest.mark.parametrize(("words", "changes"), NOTES, ids=[words for words, _ in NOTES])
def test_what_runs_otherwise_than_it_reads_gets_a_note(words, changes):
    plan = make_plan(oscillators(*changes))
    notes = plan.notes + plan.remarks
    assert len([note for note in notes if words in note]) == 1


def test_defaults_pass_in_silence():
    path = oscillators(
        into("ensemble", "<hamiltonian_weights shape='(1)'>[1.0]</hamiltonian_weights><bias/>"),
        into("dynamics", "<barostat mode='dummy'><thermostat mode=''/></barostat>"),
        into("thermostat", "<intau>0.0</intau><A>[ ]</A><flip>rescale</flip>"),
        into(
            "system",
            "<normal_modes><bosons id='index'>[]</bosons>"
            "<open_paths>[]</open_paths></normal_modes>",
        ),
        into("simulation", "<smotion mode='dummy'/><step>400</step>"),
        ("<prng>", "<prng n_threads='1'>"),
    )
    plan = make_plan(path)
    assert not [note for note in plan.notes + plan.remarks if note.startswith("Line")]
