"""`convert`: make a branching input from an equilibrium one, or from a structure."""

import argparse
import shlex
from pathlib import Path

from ipi_npi.base.errors import Spelling
from ipi_npi.cli.arguments import AddCommand, add_flags, given_options
from ipi_npi.inputs.generate.convert.options import STRUCTURE_OPTIONS, ConvertOptions
from ipi_npi.plugin.registration import register


def add_to(add: AddCommand) -> None:
    """Add the command `convert`."""
    parser = add(
        "convert",
        "turn an equilibrium i-PI input, a RESTART file or a structure into a branching input",
        _convert,
    )
    parser.add_argument("input", type=Path, help="the file to start from, which is not changed")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help="the new input; it must not exist. For a structure it may be a new folder instead",
    )
    branches = parser.add_argument_group(
        "the branches",
        "They are unperturbed, unless --hot and --cold add two slabs. Times carry a unit, as in "
        "2.5ns, 10ps or 50fs; their defaults follow from the input's time step and size.",
    )
    structure = parser.add_argument_group(
        "for a structure file", "It needs --timestep, and --temperature or two baths."
    )
    others = [field for field in ConvertOptions.declarations() if field not in STRUCTURE_OPTIONS]
    add_flags(branches, ConvertOptions, others)
    add_flags(structure, ConvertOptions, STRUCTURE_OPTIONS)


def _convert(arguments: argparse.Namespace) -> None:
    register()
    from ipi_npi.api.preparing import convert_file, describe_conversion

    options = ConvertOptions(**given_options(arguments, ConvertOptions))
    conversion = convert_file(arguments.input, arguments.out, options)

    print(describe_conversion(conversion, Spelling.FLAG))
    quoted_path = shlex.quote(str(conversion.path))
    if conversion.unchecked:
        print(f"Wrote {conversion.path}. Next, where the forces are installed:")
        print(f"  i-pi-npi check {quoted_path}")
    else:
        print(f"Wrote {conversion.path}. Next:")
    print(f"  i-pi-npi run {quoted_path}")
