"""The entry point. Commands import what they need, so that `--help` and the force client start quickly."""

import argparse
import math
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ipi_npi.base.errors import InputError, NPIError, RunStopped
from ipi_npi.cli.parser import make_parser
from ipi_npi.inputs.templates import TEMPLATES, write_template
from ipi_npi.plugin.registration import register

if TYPE_CHECKING:
    from ipi_npi.analysis.results import Results
    from ipi_npi.analysis.study import Study

DEMO = {
    **{"molecules": 16, "beads": 2, "branches": 8, "hot": 450.0, "cold": 150.0},
    **{"equilibration": 1.0, "spacing": 0.5, "duration": 3.0, "discard": 1.0},
}


def _demo(arguments: argparse.Namespace) -> None:
    print(
        f"Demo: a wire of {DEMO['molecules']} q-TIP4P/F molecules with {DEMO['beads']} beads, on LAMMPS.\n"
        f"The baths are at {DEMO['hot']:g} and {DEMO['cold']:g} K. This gradient is far larger than a study would "
        "use, so that minutes resolve the current."
    )
    # The input is kept in the run folder, so the originals need not stay.
    with tempfile.TemporaryDirectory() as scratch:
        _run_and_report(write_template("water-wire", Path(scratch), **DEMO), arguments.out)


def _init(arguments: argparse.Namespace) -> None:
    options = {key: value for key, value in vars(arguments).items() if key not in ("command", "template", "folder")}
    if arguments.template is None:
        for name, template in TEMPLATES.items():
            print(f"{name:<22}{template.description}")
    elif arguments.folder is None:
        raise InputError("init needs a folder to write into: i-pi-npi init TEMPLATE DIR")
    else:
        path = write_template(arguments.template, arguments.folder, **options)
        print(f"Wrote {path} and its structure. Next:\n  i-pi-npi check {path}\n  i-pi-npi run {path}")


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


def _run(arguments: argparse.Namespace) -> None:
    from ipi_npi import api
    from ipi_npi.tasks.plain import run_plain

    options = {key: value for key, value in vars(arguments).items() if key not in ("command", "input", "out")}
    if api.has_branches(arguments.input):
        _run_and_report(arguments.input, arguments.out, **options)
    else:
        api.refuse_options(arguments.input, **{**options, "out": arguments.out, "workers": None})
        run_plain(arguments.input)


def _run_and_report(path: Path, out: Path | None, **options: Any) -> None:
    from ipi_npi import api
    from ipi_npi.cli.progress import progress_display

    with progress_display() as display:
        results = api.run(path, out, progress=display, notify=lambda note: print(f"Note: {note}"), **options)
    if options.get("trunk_only"):
        print("The branches are prepared. Run each with: i-pi-npi branch DIR K")
    else:
        _print_results(results)


def _print_results(results: "Results | Study | None") -> None:
    from ipi_npi.cli.describe import describe_results

    assert results is not None
    print(describe_results(results))


def _branch(arguments: argparse.Namespace) -> None:
    register()
    from ipi_npi import api

    api.run_branch(arguments.folder, arguments.index)
    print(f"Branch {arguments.index} is complete.")


def _status(arguments: argparse.Namespace) -> None:
    register()
    from ipi_npi.cli.describe import describe_status

    print(describe_status(arguments.folder))


def _report(arguments: argparse.Namespace) -> None:
    from ipi_npi import api

    _print_results(api.load(arguments.folder))


def _lammps(arguments: argparse.Namespace) -> None:
    from ipi_npi.base.textfile import read_text
    from ipi_npi.forces import lammps_engine, socket_client

    model = {
        key: value
        for key in ("bond", "terms", "coulomb_cutoff", "accuracy")
        if (value := getattr(arguments, key)) is not None
    }
    for key in model.keys() & {"coulomb_cutoff", "accuracy"}:
        if not 0 < model[key] < math.inf:
            raise InputError(f"--{key.replace('_', '-')} must be positive and finite")
    if arguments.deck and model:
        raise InputError(f"--{next(iter(model)).replace('_', '-')} belongs to the water model, which --deck replaces")
    if arguments.var and not arguments.deck:
        raise InputError("--var sets a variable of a deck, so it needs --deck")
    if arguments.print_deck:
        print(lammps_engine.water_deck(**model))
        return
    if arguments.address is None and arguments.port is None:
        raise InputError("the client needs --address for a unix socket, or --port for TCP")
    if arguments.deck:
        loader = lammps_engine.load_deck(read_text(arguments.deck), str(arguments.deck), arguments.var)
    else:
        loader = lammps_engine.load_water(lammps_engine.water_deck(**model))
    engine = lammps_engine.LammpsEngine(loader)
    if arguments.port is None:
        target = arguments.sockets_prefix + arguments.address
    else:
        target = (arguments.address or "localhost", arguments.port)
    with socket_client.connect(target, arguments.wait) as connection:
        socket_client.Client(connection, engine.evaluate).serve()


_COMMANDS = {
    "demo": _demo,
    "init": _init,
    "check": _check,
    "run": _run,
    "branch": _branch,
    "status": _status,
    "report": _report,
    "lammps": _lammps,
}


def main(words: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(words)
    try:
        _COMMANDS[arguments.command](arguments)
    except RunStopped as stop:
        print(stop, file=sys.stderr)
        return stop.exit_code
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (NPIError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return getattr(error, "exit_code", 1)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return RunStopped.exit_code
    return 0
