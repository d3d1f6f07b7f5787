"""`demo`: a small water wire from start to report."""

import argparse
import tempfile
from pathlib import Path

from ipi_npi.cli.arguments import AddCommand
from ipi_npi.cli.commands.run import run_and_report
from ipi_npi.inputs.generate.templates import write_template

DEMO = {
    **{"molecules": 16, "beads": 2, "branches": 8, "hot": 450.0, "cold": 150.0},
    **{"equilibration": 1.0, "spacing": 0.5, "duration": 3.0, "discard": 1.0},
}


def add_to(add: AddCommand) -> None:
    parser = add("demo", "run a small water wire from start to report", _demo)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("demo"),
        metavar="DIR",
        help="where to work (default: demo)",
    )


def _demo(arguments: argparse.Namespace) -> None:
    print(
        f"Demo: a wire of {DEMO['molecules']} q-TIP4P/F molecules with {DEMO['beads']} beads, on LAMMPS.\n"
        f"The baths are at {DEMO['hot']:g} and {DEMO['cold']:g} K. This gradient is far larger than a study would "
        "use, so that minutes resolve the current."
    )
    # The input is kept in the run folder, so the originals need not stay.
    with tempfile.TemporaryDirectory() as scratch:
        run_and_report(write_template("water-wire", Path(scratch), **DEMO), arguments.out)
