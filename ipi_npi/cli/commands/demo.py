"""`demo`: a small water wire from start to report."""

import argparse
import tempfile
from pathlib import Path

from ipi_npi.cli.arguments import AddCommand
from ipi_npi.cli.commands.run import run_and_report

# Options of the template water-wire.
DEMO = {
    "molecules": 16,
    "beads": 2,
    "branches": 8,
    "hot_K": 450.0,
    "cold_K": 150.0,
    "equilibration_ps": 1.0,
    "spacing_ps": 0.5,
    "duration_ps": 3.0,
    "discard_ps": 1.0,
}


def add_to(add: AddCommand) -> None:
    """Add the command `demo`."""
    parser = add("demo", "run a small water wire from start to report", _demo)
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("demo"),
        metavar="DIR",
        help="where to work (default: demo)",
    )


def _demo(arguments: argparse.Namespace) -> None:
    from ipi_npi.inputs.generate.templates import write_template

    print(
        f"Demo: a wire of {DEMO['molecules']} q-TIP4P/F molecules with {DEMO['beads']} beads, "
        "on LAMMPS."
    )
    print(
        f"The baths are at {DEMO['hot_K']:g} and {DEMO['cold_K']:g} K. This gradient is far larger "
        "than a study would use, so that minutes resolve the current."
    )
    # The input is kept in the run folder, so the originals need not stay.
    with tempfile.TemporaryDirectory() as scratch:
        path = write_template("water-wire", Path(scratch), **DEMO)
        run_and_report(path, out=arguments.out)
