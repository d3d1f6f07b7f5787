"""`ase`: serve any ASE calculator."""

import argparse
from pathlib import Path

from ipi_npi.cli.arguments import AddCommand
from ipi_npi.clients.ase.call import add_ase_options, call_of
from ipi_npi.clients.options import server_of


def add_to(add: AddCommand) -> None:
    add_ase_options(add("ase", "serve the forces of an ASE calculator to i-PI", _ase))


def _ase(arguments: argparse.Namespace) -> None:
    from ipi_npi.clients import socket_client
    from ipi_npi.clients.ase import engine as ase_engine

    call, server = call_of(arguments, Path.cwd()), server_of(arguments)
    atoms = ase_engine.atoms_for(call)
    engine = ase_engine.AseEngine(atoms, ase_engine.make_calculator(call), arguments.trust_virials)
    with socket_client.connect(server, arguments.wait) as connection:
        socket_client.Client(connection, engine.evaluate).serve()
