"""`check`: describe an input without running it."""

import argparse
import contextlib
import signal
import sys
from collections.abc import Iterator
from pathlib import Path

from ipi_npi.cli.arguments import AddCommand, counts
from ipi_npi.plugin.registration import register


def add_to(add: AddCommand) -> None:
    """Add the command `check`."""
    parser = add("check", "validate an input and describe it, without running it", _check)
    parser.add_argument("input", type=Path, help="the i-PI input")
    parser.add_argument(
        "--beads", type=counts, metavar="P,P,...", help="check it at each of these, as for a study"
    )
    parser.add_argument(
        "--forces",
        action="store_true",
        help="also start the force fields, test them and time a step",
    )


def _check(arguments: argparse.Namespace) -> None:
    register()
    from ipi_npi.api.checking import check
    from ipi_npi.api.running import has_branches

    path = arguments.input
    # None keeps the input's own number of beads.
    bead_counts = arguments.beads or [None]
    if not has_branches(path):
        print(check(path, forces=arguments.forces))
    elif arguments.forces:
        for index, nbeads in enumerate(bead_counts):
            if index > 0:
                print()
            _check_with_forces(path, nbeads)
    else:
        descriptions = [str(check(path, beads=nbeads)) for nbeads in bead_counts]
        print("\n\n".join(descriptions))


def _check_with_forces(path: Path, nbeads: int | None) -> None:
    from ipi_npi.api.checking import FaultyForces, check

    try:
        with _ending_as_by_ctrl_c():
            description = check(path, beads=nbeads, forces=True, notify=_ask)
    except FaultyForces as error:
        print(error.description, flush=True)
        raise
    print(description, flush=True)


def _ask(request: str) -> None:
    print(request, file=sys.stderr, flush=True)


@contextlib.contextmanager
def _ending_as_by_ctrl_c() -> Iterator[None]:
    """Make SIGTERM and SIGHUP end the clients and remove the sockets, as Ctrl-C does."""
    earlier_handlers = {}
    for number in (signal.SIGTERM, signal.SIGHUP):
        earlier_handlers[number] = signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)
