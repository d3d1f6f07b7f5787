"""`run`: run an input, and print its results."""

import argparse
from pathlib import Path
from typing import Any

from ipi_npi.base.errors import Message, Spelling
from ipi_npi.cli.arguments import AddCommand, counts


def add_to(add: AddCommand) -> None:
    """Add the command `run`."""
    parser = add(
        "run",
        "run the trunk and the branches, and write the report; the same command resumes",
        _run,
    )
    parser.add_argument("input", type=Path, help="the i-PI input")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the run folder (default: input-run, beside input.xml)",
    )
    parser.add_argument(
        "--workers", type=int, metavar="N", help="processes at a time (default: the cores at hand)"
    )
    # These abbreviations of --workers were released before the next flag made them ambiguous.
    abbreviations = ("--w", "--wo", "--wor", "--work", "--worke", "--worker")
    parser.add_argument(*abbreviations, dest="workers", type=int, help=argparse.SUPPRESS)
    parser.add_argument(
        "--workers-per-gpu",
        type=_number_or_word,
        metavar="N",
        help="the most workers that share a GPU (default: no limit); off lets each see all GPUs",
    )
    parser.add_argument(
        "--beads", type=counts, metavar="P,P,...", help="run a convergence study over these"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run the branches on this Dask scheduler"
    )
    parser.add_argument(
        "--trunk-only", action="store_true", help="only prepare the branches, for a job array"
    )
    parser.add_argument(
        "--until", metavar="N%", help="add branches until the heat current's error is this small"
    )
    parser.add_argument(
        "--max-branches",
        type=int,
        metavar="N",
        help="the most that --until goes to (default: 1000)",
    )
    parser.add_argument(
        "--hours", type=float, metavar="H", help="stop, and report, before this time is up"
    )


def _number_or_word(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text


def _run(arguments: argparse.Namespace) -> None:
    from ipi_npi.execution.launch import keeper_started_ahead

    branch_options = {
        "beads": arguments.beads,
        "scheduler": arguments.scheduler,
        "trunk_only": arguments.trunk_only,
        "until": arguments.until,
        "max_branches": arguments.max_branches,
        "hours": arguments.hours,
        "out": arguments.out,
        "workers_per_gpu": arguments.workers_per_gpu,
    }
    with keeper_started_ahead():
        from ipi_npi.api import running

        if running.has_branches(arguments.input):
            run_and_report(arguments.input, workers=arguments.workers, **branch_options)
            return
    running.run_plain_here(arguments.input, **branch_options)


def run_and_report(path: Path, **options: Any) -> None:
    """Run an input that has branches, with the options of `ipi_npi.run`, and print what comes."""
    from ipi_npi.api import running
    from ipi_npi.api.run_request import RunRequest
    from ipi_npi.cli.describe_run import describe_results
    from ipi_npi.cli.progress import progress_display

    with progress_display() as display:
        results = running.run_with_branches(RunRequest(path, **options), display, _print_note)
    if options.get("trunk_only"):
        print("The branches are prepared. Run each with: i-pi-npi branch DIR K")
    else:
        print(describe_results(results))


def _print_note(note: str | Message) -> None:
    if isinstance(note, Message):
        note = note.spelled(Spelling.FLAG)
    print(f"Note: {note}", flush=True)
