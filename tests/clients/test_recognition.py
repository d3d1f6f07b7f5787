"""The kind of a client, as its command tells it."""

import shlex
from pathlib import Path

import pytest

from ipi_npi.clients.ase.client import AseClient
from ipi_npi.clients.kinds import ClientKind, StockDriver, UnreadableClient
from ipi_npi.clients.lammps.client import LammpsDeck, LammpsWater, StockLammps
from ipi_npi.clients.recognition import find_clients


def last_client(command):
    return find_clients(shlex.split(command), Path.cwd())[-1]


@pytest.mark.parametrize(
    ("command", "kind", "is_direct"),
    [
        ("i-pi-npi lammps --port {port}", LammpsWater, True),
        ("i-pi-npi lammps --deck in.lmp", LammpsDeck, True),
        ("python -m ipi_npi lammps --deck in.lmp", LammpsDeck, False),
        ("i-pi-npi ase model:make --port {port}", AseClient, True),
        ("sh -c 'i-pi-npi ase model:make --port $1'", AseClient, False),
        ("i-pi-npi ase model.py", UnreadableClient, True),
        ("mpirun -np 2 lmp_mpi -in in.lmp", StockLammps, False),
        ("sh -c 'lmp < in.lmp'", StockLammps, False),
        ("i-pi-driver -m harm3d", StockDriver, True),
        ("i-pi-py_driver -m custom", ClientKind, True),
        ("./a.out lammps.data", ClientKind, True),
    ],
)
def test_kinds(command, kind, is_direct):
    client = last_client(command)
    assert type(client) is kind
    assert client.is_direct == is_direct


@pytest.mark.parametrize(
    "arguments",
    [
        "--deck in.lmp --var t -1.5 --trust-virials",
        "--de=in.lmp --v t -1.5 --trust",
        "--wait $LONG --port {port} --d in.lmp --var t -1.5 --trust-virials $@",
        "--deck in.lmp --var t -1.5 --trust-virials --address",
    ],
)
def test_our_flags_are_read_as_the_client_reads_them(arguments):
    client = last_client(f"sh -c 'i-pi-npi lammps {arguments}'")
    assert client.deck == "in.lmp"
    assert client.variables == (("t", "-1.5"),)
    assert client.trusted


def test_a_script_is_followed_through_its_folders_and_variables():
    Path("sub").mkdir()
    Path("run.sh").write_text("DECK=in.lmp\ncd sub\nlmp -in $DECK -var sizes 1 2 > said.txt\n")
    client = last_client("sh run.sh")
    assert client.folder == Path.cwd() / "sub"
    assert client.deck == "in.lmp"
    assert client.variables == (("sizes", "1", "2"),)


def test_only_a_fault_outside_shell_text_is_a_refusal():
    assert "MODULE:CALLABLE" in last_client("i-pi-npi ase model.py").refusal
    assert last_client("sh -c 'i-pi-npi ase model.py'").refusal == ""
