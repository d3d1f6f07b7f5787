"""`lammps`: our force client."""

import argparse
import math
from pathlib import Path

from ipi_npi.base.errors import InputError
from ipi_npi.cli.arguments import AddCommand
from ipi_npi.clients.options import add_client_options, server_of


def add_to(add: AddCommand) -> None:
    parser = add("lammps", "serve LAMMPS forces to i-PI", _lammps)
    add_client_options(parser)
    parser.add_argument(
        "--deck", type=Path, help="a LAMMPS input that defines the atoms and their forces"
    )
    parser.add_argument(
        "--var",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="a variable of the deck, as lmp's -var",
    )
    water = parser.add_argument_group("q-TIP4P/F water, served when there is no --deck")
    water.add_argument("--bond", choices=["morse", "quartic"], help="the O-H bond (morse)")
    water.add_argument(
        "--terms",
        choices=["all", "intermolecular"],
        help="the part of the model, for contraction (all)",
    )
    water.add_argument(
        "--coulomb-cutoff", type=float, metavar="ANGSTROM", help="where PPPM takes over (9)"
    )
    water.add_argument("--accuracy", type=float, help="PPPM's relative accuracy (1e-4)")
    water.add_argument(
        "--print-deck", action="store_true", help="print the model's LAMMPS commands and exit"
    )


def _lammps(arguments: argparse.Namespace) -> None:
    from ipi_npi.base.textfile import read_text
    from ipi_npi.clients import socket_client
    from ipi_npi.clients.lammps import engine as lammps_engine

    model = {
        key: value
        for key in ("bond", "terms", "coulomb_cutoff", "accuracy")
        if (value := getattr(arguments, key)) is not None
    }
    for key in model.keys() & {"coulomb_cutoff", "accuracy"}:
        if not 0 < model[key] < math.inf:
            raise InputError(f"--{key.replace('_', '-')} must be positive and finite")
    if arguments.deck and model:
        raise InputError(
            f"--{next(iter(model)).replace('_', '-')} belongs to the water model, which --deck replaces"
        )
    if arguments.var and not arguments.deck:
        raise InputError("--var sets a variable of a deck, so it needs --deck")
    if arguments.print_deck:
        print(lammps_engine.water_deck(**model))
        return
    server = server_of(arguments)
    if arguments.deck:
        loader = lammps_engine.load_deck(
            read_text(arguments.deck), str(arguments.deck), arguments.var
        )
    else:
        loader = lammps_engine.load_water(lammps_engine.water_deck(**model))
    engine = lammps_engine.LammpsEngine(loader, arguments.trust_virials)
    with socket_client.connect(server, arguments.wait) as connection:
        socket_client.Client(connection, engine.evaluate).serve()
