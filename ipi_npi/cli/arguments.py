"""What the commands' grammars share."""

import argparse
from collections.abc import Callable

from ipi_npi.base.errors import InputError
from ipi_npi.inputs.generate.templates import picoseconds

Action = Callable[[argparse.Namespace], None]
# Adds a command, given its name, its help and what it does, and returns its parser.
AddCommand = Callable[[str, str, Action], argparse.ArgumentParser]


def time_ps(text: str) -> float:
    try:
        return picoseconds(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def counts(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError as error:
        raise argparse.ArgumentTypeError(
            f"expected whole numbers with commas, as in 1,16,32, not {text!r}"
        ) from error


def add_branch_options(group: argparse._ArgumentGroup) -> None:
    """The flags that `init` and `convert` share. They fill the template dnemd.xml."""
    for name, kind, metavar, text in (
        ("beads", int, "P", "beads in a ring"),
        ("branches", int, "N", "branches"),
        ("hot", float, "KELVIN", "the hot bath's temperature"),
        ("cold", float, "KELVIN", "the cold bath's temperature"),
        ("tau", time_ps, "TIME", "the inverse of the baths' friction"),
        ("equilibration", time_ps, "TIME", "trunk time before the first branch point"),
        (
            "spacing",
            time_ps,
            "TIME",
            "trunk time between branch points (a quarter of the duration, if that is short)",
        ),
        ("duration", time_ps, "TIME", "the length of a branch"),
        (
            "discard",
            time_ps,
            "TIME",
            "the start of a branch that averages leave out (a quarter of the duration)",
        ),
        ("memory-time", time_ps, "TIME", "the memory of drude baths"),
        (
            "ramp",
            time_ps,
            "TIME",
            "the baths ramp from the trunk's temperature to their own over this time",
        ),
        (
            "step-at",
            time_ps,
            "TIME",
            "the baths jump from the trunk's temperature to their own at this time",
        ),
        ("sine", float, "KELVIN", "the hot bath swings by this amplitude, with --period"),
        ("period", time_ps, "TIME", "that of --sine"),
    ):
        group.add_argument(
            f"--{name}", type=kind, metavar=metavar, help=text, default=argparse.SUPPRESS
        )
    modes = ["langevin", "pile", "quantum", "drude"]
    group.add_argument(
        "--bath", choices=modes, default=argparse.SUPPRESS, help="the baths' mode (langevin)"
    )
    for name, text in (
        ("spectrum", "measure the spectral current, and the quantum-corrected one"),
        ("green-kubo", "measure the conductivity in branches that have no baths and no thermostat"),
    ):
        group.add_argument(f"--{name}", action="store_true", help=text, default=argparse.SUPPRESS)
