"""`run`, and the commands that work on its folder."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ipi_npi.cli.arguments import AddCommand, counts
from ipi_npi.plugin.registration import register

if TYPE_CHECKING:
    from ipi_npi.analysis.results import Results
    from ipi_npi.analysis.study import Study


def add_to(add: AddCommand) -> None:
    parser = add(
        "run",
        "run the trunk and the branches, and write the report; the same command resumes",
        _run,
    )
    parser.add_argument("input", type=Path)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the run folder (default: input-run, beside input.xml)",
    )
    parser.add_argument(
        "--workers", type=int, metavar="N", help="processes at a time (default: the cores at hand)"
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
    branch = add("branch", "run one prepared branch, for job arrays", _branch)
    branch.add_argument("folder", type=Path, metavar="DIR")
    branch.add_argument("index", type=int, metavar="K", help="the branch, from 0")
    branch.add_argument("--hours", type=float, metavar="H", help="stop before this time is up")
    add("status", "show a run's progress", _status).add_argument("folder", type=Path, metavar="DIR")
    add("report", "analyse what a run holds so far", _report).add_argument(
        "folder", type=Path, metavar="DIR"
    )


def _run(arguments: argparse.Namespace) -> None:
    from ipi_npi import api
    from ipi_npi.tasks.plain import run_plain

    options = {
        key: value
        for key, value in vars(arguments).items()
        if key not in ("action", "input", "out")
    }
    if api.has_branches(arguments.input):
        run_and_report(arguments.input, arguments.out, **options)
    else:
        api.refuse_options(arguments.input, **{**options, "out": arguments.out, "workers": None})
        run_plain(arguments.input)


def run_and_report(path: Path, out: Path | None, **options: Any) -> None:
    from ipi_npi import api
    from ipi_npi.cli.progress import progress_display

    with progress_display() as display:
        results = api.run(
            path,
            out,
            progress=display,
            notify=lambda note: print(f"Note: {note}", flush=True),
            **options,
        )
    if options.get("trunk_only"):
        print("The branches are prepared. Run each with: i-pi-npi branch DIR K")
    else:
        print_results(results)


def print_results(results: "Results | Study | None") -> None:
    from ipi_npi.cli.describe import describe_results

    assert results is not None
    print(describe_results(results))


def _branch(arguments: argparse.Namespace) -> None:
    register()
    from ipi_npi import api

    api.run_branch(arguments.folder, arguments.index, arguments.hours)
    print(f"Branch {arguments.index} is complete.")


def _status(arguments: argparse.Namespace) -> None:
    register()
    from ipi_npi.cli.describe import describe_status

    print(describe_status(arguments.folder))


def _report(arguments: argparse.Namespace) -> None:
    from ipi_npi import api

    print_results(api.load(arguments.folder))
