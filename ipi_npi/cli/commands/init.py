"""`init`: write a template."""

import argparse
from pathlib import Path

from ipi_npi.base.errors import InputError
from ipi_npi.cli.arguments import AddCommand, add_flags, given_options
from ipi_npi.inputs.generate.options import TemplateOptions


def add_to(add: AddCommand) -> None:
    """Add the command `init`."""
    parser = add("init", "write a ready input.xml and structure", _init)
    parser.add_argument("template", nargs="?", help="with none, the templates are listed")
    parser.add_argument(
        "folder", nargs="?", type=Path, metavar="DIR", help="the folder to write to"
    )
    # This abbreviation of --help was released, and --heavy would make it ambiguous.
    parser.add_argument("--he", action="help", help=argparse.SUPPRESS)
    group = parser.add_argument_group(
        "template options", "Times carry a unit, as in 2.5ns, 10ps or 50fs."
    )
    add_flags(group, TemplateOptions)


def _init(arguments: argparse.Namespace) -> None:
    from ipi_npi.inputs.generate.templates import TEMPLATES, write_template

    if arguments.template is None:
        for name, template in TEMPLATES.items():
            print(f"{name:<22}{template.description}")
        return
    if arguments.folder is None:
        raise InputError("init needs a folder to write into: i-pi-npi init TEMPLATE DIR")

    options = given_options(arguments, TemplateOptions)
    path = write_template(arguments.template, arguments.folder, **options)
    print(f"Wrote {path} and its structure. Next:")
    print(f"  i-pi-npi check {path}")
    print(f"  i-pi-npi run {path}")
