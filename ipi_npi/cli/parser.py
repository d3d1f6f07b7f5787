"""The command line's grammar."""

import argparse

from ipi_npi.base.version import VERSION
from ipi_npi.cli.arguments import Action
from ipi_npi.cli.commands import ase, check, convert, demo, init, lammps, run

_COMMANDS = (demo, init, convert, check, run, lammps, ase)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="i-pi-npi",
        description="Non-equilibrium path-integral molecular dynamics for i-PI.",
        epilog="Exit codes: 0 done, 1 failed, 2 bad input, 3 stopped on request and ready to resume.",
    )
    parser.add_argument("--version", action="version", version=f"ipi-npi {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, text: str, action: Action) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=text, description=text)
        command.set_defaults(action=action)
        return command

    for module in _COMMANDS:
        module.add_to(add)
    return parser
