"""Force servers that know nothing of us, and the ways to reach one."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ase.build import bulk
from ase.calculators.emt import EMT
from ase.io import write
from helpers import (
    COMMAND,
    between,
    chain,
    edit,
    finish,
    harmonic_well,
    processes_in,
    rows,
    run,
    start,
    wire,
    with_client,
    with_force_field,
)
from structures import STOCK_DECK, write_data

from ipi_npi.base.resources import data_folder
from ipi_npi.base.units import ANGSTROM
from ipi_npi.clients.socket_client import Client
from ipi_npi.inputs.generate.builders import water_wire

pytestmark = pytest.mark.slow

OURS = "i-pi-npi lammps --address {address}"


def assert_has_all_but_irving_kirkwood(results):
    summary = results.summary
    assert summary["heat_current_W"]["baths"]["sem"] > 0
    assert summary["heat_current_W"]["irving_kirkwood"] is None
    assert summary["temperature_K"]["mean"] > 50
    reason = "does not return per-atom energies and virials"
    assert any(reason in text for text in summary["warnings"])
    assert not processes_in(results.path.parent)


def assert_same_dynamics(first, second, tolerance):
    for name in ("potential", "heat", "profile"):
        found = rows(first.path)[name]
        expected = rows(second.path)[name]
        np.testing.assert_allclose(found, expected, atol=tolerance * np.abs(expected).max())


def test_stock_lmp_and_a_users_deck_give_our_clients_dynamics():
    atoms = water_wire(8)
    deck = STOCK_DECK + (data_folder("drivers") / "fix_ipi.lmp").read_text()
    commands = {
        "lmp": "lmp -in in.lmp -var address {address} -log none",
        "deck": f"{OURS} --deck in.lmp",
        "ours": OURS,
    }
    results = {}
    for name, command in commands.items():
        path = edit(wire(name, branches=1), OURS, command)
        write_data(atoms.cell.array * ANGSTROM, atoms.positions * ANGSTROM, f"{name}/water.data")
        Path(name, "in.lmp").write_text(deck)
        if name == "lmp":  # its fix ipi takes one bead at a time
            between(path, "<batch_size>", "</batch_size>")
        results[name] = run(path)
    assert_has_all_but_irving_kirkwood(results["lmp"])
    # LAMMPS's fix ipi converts units with constants of its own, and rebuilds PPPM.
    assert_same_dynamics(results["lmp"], results["ours"], 5e-3)
    assert_same_dynamics(results["deck"], results["ours"], 1e-4)
    assert results["deck"].summary["heat_current_W"]["irving_kirkwood"] is not None


def test_ipis_python_driver_over_tcp_with_two_copies():
    command = "i-pi-py_driver -a 127.0.0.1 -p {port} -m harmonic -o 1e-5"
    path = with_client(chain(branches=1), command, "count='2'")
    results = run(edit(path, "mode='unix'><address>t<", "mode='inet'><address>127.0.0.1<"))
    assert_has_all_but_irving_kirkwood(results)
    direct = with_force_field(chain("direct", branches=1), harmonic_well())
    assert_same_dynamics(results, run(direct), 1e-9)
    assert len(list(results.path.glob("branches/0000/client-*.log"))) == 2


def test_our_client_over_tcp_and_without_batches():
    path = edit(wire(branches=1), "mode='unix'", "mode='inet'")
    between(path, "<address>", "</batch_size>")
    edit(path, "--address {address}", "--port {port}")
    assert_same_dynamics(run(path), run(wire("unix", branches=1)), 1e-9)


def test_ases_socket_client():
    atoms = bulk("Cu", cubic=True).repeat((1, 1, 2))
    script = data_folder("drivers") / "ase_client.py"
    command = f"{sys.executable} {script} structure.xyz {{address}}"
    path = with_client(chain(branches=1, beads=1), command)
    write(path.with_name("structure.xyz"), atoms)
    between(path, "<masses", "</masses>")
    edit(path, ">0.01</equilibration>", ">0</equilibration>")
    results = run(path)
    assert_has_all_but_irving_kirkwood(results)
    first_energy = results.courses["potential_eV"].mean[0]
    assert first_energy == pytest.approx(EMT().get_potential_energy(atoms), rel=1e-5)


def test_clients_that_the_user_starts_and_a_stale_socket():
    address = f"npi-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(f"/tmp/ipi_{address}")
    path = between(wire(branches=1), "<client", "</client>")
    edit(path, ">water</address>", f">{address}</address>")
    process = start("run", path)
    for _ in ("trunk", "branch"):
        subprocess.run([COMMAND, "lammps", "--address", address, "--wait", "200"], check=True)
    code, text = finish(process)
    assert code == 0
    assert "run one at a time" in text
    assert not Path(f"/tmp/ipi_{address}").exists()


def test_per_atom_data_are_asked_for_on_sample_steps_only():
    script = f"""import sys
from {Client.__module__} import Client, Result, connect
def evaluate(cell, positions, per_atom):
    print(1 if per_atom else 0, flush=True)
    if per_atom:
        return Result(0.0, 0 * positions, 0 * cell, positions[:, 0], positions.repeat(3))
    return Result(0.0, 0 * positions, 0 * cell)
Client(connect("/tmp/ipi_" + sys.argv[1], 10), evaluate).serve()
"""
    path = with_client(chain(beads=1, branches=1), f"{sys.executable} counter.py {{address}}")
    between(path, "<output", "</output>")
    path.with_name("counter.py").write_text(script)
    asked = (run(path).path / "branches/0000/client-chain-0.log").read_text().split()
    assert "".join(asked) == "1" + "0000000001" * 10
