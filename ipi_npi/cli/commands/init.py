"""`init`: write a template."""

import argparse
from pathlib import Path

from ipi_npi.base.errors import InputError
from ipi_npi.cli.arguments import AddCommand, add_branch_options, time_ps
from ipi_npi.inputs.generate.templates import TEMPLATES, write_template


def add_to(add: AddCommand) -> None:
    parser = add("init", "write a ready input.xml and structure", _init)
    parser.add_argument("template", nargs="?", help="with none, the templates are listed")
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR")
    options = parser.add_argument_group(
        "template options", "Times carry a unit, as in 2.5ns, 10ps or 50fs."
    )
    add_branch_options(options)
    for name, kind, metavar, text in (
        ("molecules", int, "N", "molecules"),
        ("elongation", float, "RATIO", "a liquid's cell: its length over its width"),
        ("density", float, "KG_PER_M3", "that of para-hydrogen"),
        ("atoms", int, "N", "atoms in a chain"),
        ("copies", int, "N", "independent chains, for better statistics"),
        ("frequency", float, "PER_CM", "the chain's spring frequency"),
        ("contracted", int, "P", "beads in the contracted ring"),
        ("temperature", float, "KELVIN", "the trunk's temperature"),
        ("timestep", time_ps, "TIME", "the time step; with sub-steps, the outer one"),
        ("seed", int, "N", "the seed of all random numbers"),
    ):
        options.add_argument(
            f"--{name}", type=kind, metavar=metavar, help=text, default=argparse.SUPPRESS
        )
    options.add_argument(
        "--forces", choices=["lammps", "builtin"], default=argparse.SUPPRESS, help="water's forces"
    )
    options.add_argument(
        "--scheme",
        choices=["fast", "plain"],
        default=argparse.SUPPRESS,
        help="for water: fast takes sub-steps and single precision; plain takes one time step and double precision",
    )
    options.add_argument(
        "--propagator",
        choices=["exact", "cayley"],
        default=argparse.SUPPRESS,
        help="for water's rings",
    )


def _init(arguments: argparse.Namespace) -> None:
    options = {
        key: value
        for key, value in vars(arguments).items()
        if key not in ("action", "template", "folder")
    }
    if arguments.template is None:
        for name, template in TEMPLATES.items():
            print(f"{name:<22}{template.description}")
    elif arguments.folder is None:
        raise InputError("init needs a folder to write into: i-pi-npi init TEMPLATE DIR")
    else:
        path = write_template(arguments.template, arguments.folder, **options)
        print(
            f"Wrote {path} and its structure. Next:\n  i-pi-npi check {path}\n  i-pi-npi run {path}"
        )
