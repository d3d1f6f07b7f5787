"""`check`: describe an input without running it."""

import argparse
from pathlib import Path

from ipi_npi.cli.arguments import AddCommand, counts
from ipi_npi.plugin.registration import register


def add_to(add: AddCommand) -> None:
    parser = add("check", "validate an input and describe it, without running it", _check)
    parser.add_argument("input", type=Path)
    parser.add_argument("--beads", type=counts, metavar="P,P,...", help="check it at each of these, as for a study")


def _check(arguments: argparse.Namespace) -> None:
    register()
    from ipi_npi import api
    from ipi_npi.cli.describe import describe_plan
    from ipi_npi.inputs.plan import make_plan
    from ipi_npi.tasks.plain import check_plain

    if api.has_branches(arguments.input):
        print("\n\n".join(describe_plan(make_plan(arguments.input, nbeads)) for nbeads in arguments.beads or [None]))
    else:
        check_plain(arguments.input)
        print(f"The tags of {arguments.input} are valid. It has no <dnemd>, so it runs as it does under i-pi.")
