"""`check`: describe an input without running it."""

import argparse
import os
import signal
import sys
from pathlib import Path

from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.cli.arguments import AddCommand, counts
from ipi_npi.plugin.registration import register


def add_to(add: AddCommand) -> None:
    parser = add("check", "validate an input and describe it, without running it", _check)
    parser.add_argument("input", type=Path)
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
    from ipi_npi import api
    from ipi_npi.cli.describe import describe_plan
    from ipi_npi.inputs.plan import make_plan
    from ipi_npi.tasks.plain import check_plain

    if arguments.forces:
        if not api.has_branches(arguments.input):
            raise InputError(
                f"--forces needs an input with <dnemd>, which {arguments.input} lacks; see `convert`"
            )
        for index, nbeads in enumerate(arguments.beads or [None]):
            print(end="\n" * bool(index))
            _check_with_forces(arguments.input, nbeads)
    elif api.has_branches(arguments.input):
        print(
            "\n\n".join(
                describe_plan(make_plan(arguments.input, nbeads))
                for nbeads in arguments.beads or [None]
            )
        )
    else:
        check_plain(arguments.input)
        print(
            f"The tags of {arguments.input} are valid. It has no <dnemd>, so it runs as it does under i-pi."
        )


def _check_with_forces(path: Path, nbeads: int | None) -> None:
    from ipi_npi.cli.describe import describe_plan
    from ipi_npi.cli.describe_trial import failures
    from ipi_npi.execution.launch import WORKER_ENVIRONMENT
    from ipi_npi.inputs.plan import make_plan
    from ipi_npi.tasks.force_trial import try_forces

    plan = make_plan(path, nbeads)
    for address in plan.manual_sockets.values():
        print(
            f"The socket at {address!r} has no <client>: start one now.",
            file=sys.stderr,
            flush=True,
        )
    # These then end the clients and remove the sockets, as Ctrl-C does.
    handlers = {
        number: signal.signal(number, signal.default_int_handler)
        for number in (signal.SIGTERM, signal.SIGHUP)
    }
    try:
        trial = try_forces(
            plan, {"PYTHONDONTWRITEBYTECODE": "1", **WORKER_ENVIRONMENT, **os.environ}
        )
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    print(describe_plan(plan, trial), flush=True)
    if found := failures(trial):
        raise NPIError("; ".join(found))
