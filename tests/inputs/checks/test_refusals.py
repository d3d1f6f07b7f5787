"""Bad input is refused before anything is computed, with its cause and its line."""

import pytest
from helpers import chain, edit, wire

COLD = "<slab axis='z'>[0.375, 0.625]</slab>"
END = "</dnemd>"
# What to replace in the water wire, by what, and the words of the refusal.
# The line is that of the first change.
AT_THEIR_LINE = [
    (
        "<branches>2</branches>",
        "<branchs>2</branchs>",
        "unknown tag <branchs> in <dnemd>; did you mean branches?",
    ),
    ("mode='langevin'", "mode='langevn'", "did you mean langevin?"),
    ("<bath name='hot'", "<bath nam='hot'", "unknown attribute nam"),
    ("name='cold'", "name='hot'", "two <bath> tags are named 'hot'"),
    (COLD, "<atoms>[3, 24]</atoms>", "index 24; indices run from 0 to 23"),
    (COLD, "<atoms>[-1]</atoms>", "index -1"),
    (COLD, "<slab>[0.4, 0.4]</slab>", "two different cell fractions"),
    (COLD, "<slab>[10, 20]</slab>", "cell fractions"),
    (">330<", ">-330<", "<temperature> must be positive"),
    (">330<", ">nan<", "<temperature> must be finite"),
    (">330<", ">warm<", "<temperature> cannot be read"),
    ("'femtosecond'>100<", "'femtosecond'>0<", "<tau> must be positive"),
    ("'femtosecond'>100<", "'fs'>100<", "Units of time are"),
    (">0.5</timestep>", ">inf</timestep>", "<timestep> must be finite"),
    (">0.01</discard>", ">1</discard>", "<discard> must be shorter than <duration>"),
    (">0.01</spacing>", ">0</spacing>", "needs a <spacing>"),
    (">0.05</duration>", ">1e30</duration>", "limit"),
    ("<branches>2<", "<branches>1000000<", "from 1 to 100,000"),
    ("<branches>2<", "<branches>2.5<", "<branches> cannot be read"),
    ("<bins>8<", "<bins>99999999<", "from 0 to 10,000"),
    ("nbeads='2'", "nbeads='100000'", "from 1 to 4,096"),
    ("<fixcom>False", "<fixcom>True", "<fixcom> pushes every atom"),
    ("<prng>", "<prng n_threads='2'>", "n_threads"),
    ("forcefield='tube'", "forcefield='tub'", "did you mean tube?"),
    ("<timestep", "<barostat mode='isotropic'/><timestep", "<barostat> would be ignored"),
    (
        "propagator='exact'/>",
        "><bosons>[0, 3]</bosons></normal_modes>",
        "<bosons> is not supported",
    ),
    ("i-pi-npi lammps", "no-such-program", "'no-such-program' was not found"),
    ("--address {address}", "--address fixed", "must pass on {address}"),
    ("structure.xyz", "missing.xyz", "cannot read"),
    ("<seed>", "<seed>-", "<seed> must not be negative"),
    ("<seed>", "<seed>x", "<seed> cannot be read"),
    ("<prng>", "<prng", "not valid XML"),
    ("<prng>", "<a>" * 40, "nested deeper"),
    (END, f"<drive><force>[1, 0]</force></drive>{END}", "with three entries"),
    (
        END,
        f"<drive shape='pulse'><force>[1, 0, 0]</force></drive>{END}",
        "needs a positive <width>",
    ),
    (END, f"<drive><field>[1e-3, 0, 0]</field></drive>{END}", "<charges> needs one entry"),
    (
        END,
        f"<kick><momentum>[1, 0, 0]</momentum><species>[N]</species></kick>{END}",
        "no atom has that label",
    ),
    (
        END,
        f"<observable name='a' kind='gyration'><power>2</power></observable>{END}",
        "power has no meaning",
    ),
    (
        END,
        f"<observable name='a' kind='property'><property>potental</property></observable>{END}",
        "did you mean potential?",
    ),
    (END, f"<correlation name='c' first='a' second='a'/>{END}", "unknown observable 'a'"),
    (END, f"<quench>-1</quench>{END}", "<quench> must be finite and not negative"),
]
ELSEWHERE = [
    (COLD, "<slab axis='z'>[0.1, 0.625]</slab>", "baths 'hot' and 'cold' overlap"),
    (COLD, "<atoms>[0]</atoms>", "atom 0 is in both"),
    (COLD, "<slab axis='z'>[0.5, 0.501]</slab>", "bath 'cold' is empty"),
    (COLD, "", "needs either a <slab> or a list of <atoms>"),
    ("mode='langevin'", "mode='quantum'", "would count quantum effects twice"),
    ("mode='nvt'", "mode='scnpt'", "not supported with dnemd"),
    ("mode='dnemd'", "mode='dynamics'", "need each other"),
    ("units='picosecond'>0.05</duration>", ">0.05</duration>", "<duration>"),
    (
        "<simulation",
        "<!DOCTYPE s [<!ENTITY a 'aaaa'><!ENTITY b '&a;&a;'>]><simulation",
        "entity declarations",
    ),
    ("<simulation verbosity='low'", f"<simulation sockets_prefix='/tmp/{'x' * 100}'", "107 bytes"),
    ("bath_heat(hot)", "bath_heat(warm)", "takes the name of a bath"),
    ("prefix='npi'", "prefix='../npi'", "plain file name"),
]


def refusal(call, path):
    code, text = call("check", path)
    assert code == 2, text
    assert call("run", path) == (code, text)
    assert not path.with_name("input-run").exists()
    return text


@pytest.mark.parametrize("case", AT_THEIR_LINE + ELSEWHERE, ids=lambda case: case[2])
def test_bad_tags(case, call):
    old, new, words = case
    path = wire()
    text = path.read_text()
    path.write_text(text.replace(old, new, 1))
    message = refusal(call, path)
    assert words in message
    if case in AT_THEIR_LINE:
        line = text.count("\n", 0, text.index(old)) + 1
        assert f"input.xml, line {line}:" in message


def test_builtin_water_refuses_a_tilted_cell(call):
    path = wire(forces="builtin")
    edit(path.with_name("structure.xyz"), "16 0 0 0 16", "16 4 0 0 16")
    assert "tilted" in refusal(call, path)


@pytest.mark.parametrize("forces", ["lammps", "builtin"])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (" positions{angstrom} cell{angstrom}", "", "read as bohr"),
        ("\nO 8 8 0.675\nH", "\nH 8 8 0.675\nO", "O, H, H order"),
        ("O 8 8 0.675", "O 8 nan 0.675", "line 3"),
        ("24\n", "30\n", "ends before all the atoms"),
    ],
)
def test_bad_structures(old, new, words, forces, call):
    path = wire(forces=forces)
    edit(path.with_name("structure.xyz"), old, new)
    assert words in refusal(call, path)


def test_a_file_past_the_size_limit_is_not_read(call):
    path = chain()
    with path.with_name("structure.xyz").open("ab") as stream:
        stream.truncate(2**29)
    assert "larger than the limit" in refusal(call, path)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("init nothing d", "unknown template"),
        ("init water-wire d --beads 0", "--beads must be positive"),
        ("init water-wire d --hot nan", "--hot must be positive"),
        ("init water-wire d --duration 1ps --discard 2ps", "--discard must be shorter"),
        ("init water-wire d --bath quantum --beads 4", "count quantum effects twice"),
        ("init harmonic-chain d --molecules 4", "no option --molecules"),
        ("init water-wire chain", "already has another input.xml"),
        ("run chain/input.xml --workers 0", "--workers must be at least 1"),
        ("run chain/input.xml --beads 0,4", "--beads must be from 1"),
        ("run missing.xml", "cannot read"),
        ("lammps", "needs --address"),
    ],
)
def test_bad_arguments(words, cause, call):
    chain()
    code, text = call(*words.split())
    assert code == 2, text
    assert cause in text
