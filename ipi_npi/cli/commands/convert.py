"""`convert`: make an equilibrium input branch."""

import argparse
import shlex
from pathlib import Path

from ipi_npi.cli.arguments import AddCommand, add_branch_options
from ipi_npi.plugin.registration import register


def add_to(add: AddCommand) -> None:
    parser = add(
        "convert", "turn an equilibrium i-PI input or RESTART file into a branching one", _convert
    )
    parser.add_argument("input", type=Path)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="the new input; it must not exist"
    )
    parser.add_argument(
        "--client",
        action="append",
        default=[],
        metavar="[NAME=]COMMAND",
        help="starts a socket's force client, and passes on {address} or {port}; repeat it for several sockets",
    )
    options = parser.add_argument_group(
        "the branches",
        "They are unperturbed, unless --hot and --cold add two slabs. Times carry a unit, as in 2.5ns, 10ps or 50fs; "
        "their defaults follow from the input's time step and size.",
    )
    add_branch_options(options)
    options.add_argument(
        "--axis", choices=["x", "y", "z"], help="the cell axis of the slabs (the longest)"
    )


def _convert(arguments: argparse.Namespace) -> None:
    register()
    from ipi_npi.cli.describe import describe_plan
    from ipi_npi.inputs.generate.convert.conversion import convert
    from ipi_npi.inputs.generate.convert.request import Request

    flags = {
        key: value
        for key, value in vars(arguments).items()
        if key not in ("action", "input", "out")
    }
    result = convert(arguments.input, arguments.out, Request(**flags))
    print("\n  ".join(["Choices", *result.remarks]))
    description, name = describe_plan(result.plan), shlex.quote(str(arguments.out))
    if result.unchecked:
        print(description.removesuffix("The input is valid."), end="")
        print("\n  ".join(["Not checked", *result.unchecked]))
        print(
            f"Wrote {arguments.out}. Next, where the forces are installed:\n  i-pi-npi check {name}"
        )
    else:
        print(f"{description}\nWrote {arguments.out}. Next:")
    print(f"  i-pi-npi run {name}")
