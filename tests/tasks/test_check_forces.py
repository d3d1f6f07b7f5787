"""`check --forces`."""

import re
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk
from ase.calculators.emt import EMT
from helpers import (
    chain,
    edit,
    finish,
    harmonic_well,
    processes_in,
    start,
    wait_for,
    with_client,
    with_force_field,
)

from validation.crystals import write_input

pytestmark = pytest.mark.slow

# Springs to the origin, with one fault to choose.
SPRINGS = """import signal, sys
import numpy as np
from ipi_npi.clients.socket_client import Client, Result, connect
address, fault = sys.argv[1:]
def evaluate(cell, x, per_atom):
    if fault == "death":
        sys.exit("no licence")
    if fault == "hang":
        open("asked", "w").close()
        signal.pause()
    forces = -2e-5 * x * (1.05 if fault == "force" else 1)
    energies = 1e-5 * (x**2).sum(axis=1)
    virials = x[:, :, None] * forces[:, None, :]
    if fault == "share":  # beside a large zero of energy
        total = energies.sum() + 1e3 * len(x)
        return Result(total, forces, virials.sum(axis=0), 0.9 * energies + 1e3)
    virials_sent = virials * (0.5 if fault == "virial" else 1)
    return Result(energies.sum(), forces, virials.sum(axis=0), energies, virials_sent)
Client(connect("/tmp/ipi_" + address, 10), evaluate).serve()
"""


def springs(fault):
    path = with_client(chain(beads=2), f"{sys.executable} springs.py {{address}} {fault}")
    path.with_name("springs.py").write_text(SPRINGS)
    return edit(path, "<address>t<", "<address>forcetrial<")


def assert_nothing_is_left(path):
    assert not processes_in(path.parent)
    assert not list(Path("/tmp").glob("ipi_forcetrial*"))


def number_after(label, text):
    return float(re.search(rf"{label} (\S+)", text)[1])


def test_the_numbers_are_the_calculators_and_no_file_is_left(call):
    atoms = bulk("Cu", cubic=True).repeat((1, 1, 2))
    atoms.translate([0, 0, 0.4])
    atoms.rattle(0.05)
    command = "i-pi-npi ase ase.calculators.emt:EMT --address {address}"
    path = write_input(Path("cu"), atoms, command, 5000)
    edit(path, "nbeads='1'", "nbeads='2'")
    before = set(Path().rglob("*"))
    code, text = call("check", "--forces", path)
    assert code == 0, text
    assert set(Path().rglob("*")) == before
    atoms.calc = EMT()
    energy = atoms.get_potential_energy()
    largest_force = np.linalg.norm(atoms.get_forces(), axis=1).max()
    assert number_after("potential energy:", text) == pytest.approx(energy, rel=1e-5)
    assert number_after("largest force:", text) == pytest.approx(largest_force, rel=1e-3)
    assert "finite differences: passed" in text
    assert "its route to the heat flux: decided at the first forces" in text
    assert re.search("route to the heat flux: energies, .*EMT has no per-atom `stresses`", text)
    assert "energies: add up" in text
    assert "their changes: add up" in text
    assert "virials:" not in text
    # Two fluxes take four evaluations, every 45 of the 5000 steps.
    assert "for each of 448" in text
    assert "at the speed measured here" in text


@pytest.mark.parametrize(
    ("fault", "exit_code", "messages"),
    [
        (
            "force",
            1,
            ["finite differences: FAILED", "not the gradient of the energy", "energies: add up"],
        ),
        ("virial", 0, ["finite differences: passed", "virials: DO NOT add up"]),
        ("share", 0, ["energies: add up", "changes: DO NOT add up", "miss it by 10.0%"]),
        ("death", 1, ["ended with exit code 1. Its output ends:\nno licence"]),
    ],
)
def test_faulty_clients(call, fault, exit_code, messages):
    path = springs(fault)
    code, text = call("check", "--forces", path)
    assert code == exit_code
    assert text.count("error:") == (1 if exit_code else 0)
    for message in messages:
        assert message in text
    assert ("The input is valid" in text) == (code == 0)
    assert_nothing_is_left(path)


def test_a_signal_leaves_nothing():
    path = springs("hang")
    process = start("check", "--forces", path)
    wait_for(path.with_name("asked").exists)
    process.send_signal(signal.SIGTERM)
    process.wait(timeout=50)
    assert finish(process)[0] == 3
    assert_nothing_is_left(path)


def test_built_in_and_direct_force_fields(call):
    code, text = call("check", "--forces", chain(beads=4))
    assert code == 0, text
    for part in ("differences: passed", "energies: add up", "virials: add up", "the tuned"):
        assert part in text

    direct = with_force_field(chain("direct", beads=2), harmonic_well())
    code, text = call("check", "--forces", direct)
    assert code == 0, text
    for part in ("differences: passed", "\n  route to the heat flux: none, since", "the tuned"):
        assert part in text
