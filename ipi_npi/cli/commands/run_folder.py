"""`branch`, `status` and `report`: the commands that work on the folder of a run."""

import argparse
from pathlib import Path

from ipi_npi.cli.arguments import AddCommand
from ipi_npi.plugin.registration import register


def add_to(add: AddCommand) -> None:
    """Add the commands `branch`, `status` and `report`."""
    branch = add("branch", "run one prepared branch, for job arrays", _branch)
    branch.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")
    branch.add_argument("index", type=int, metavar="K", help="the branch, from 0")
    branch.add_argument("--hours", type=float, metavar="H", help="stop before this time is up")

    status = add("status", "show a run's progress", _status)
    status.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")

    report = add("report", "analyse what a run holds so far", _report)
    report.add_argument("folder", type=Path, metavar="DIR", help="the run's folder")


def _branch(arguments: argparse.Namespace) -> None:
    from ipi_npi.execution.launch import keeper_started_ahead

    with keeper_started_ahead():
        register()
        from ipi_npi.api import running

        running.run_branch(arguments.folder, arguments.index, arguments.hours)
    print(f"Branch {arguments.index} is complete.")


def _status(arguments: argparse.Namespace) -> None:
    register()
    from ipi_npi.cli.describe_run import describe_status

    print(describe_status(arguments.folder))


def _report(arguments: argparse.Namespace) -> None:
    from ipi_npi.api import running
    from ipi_npi.cli.describe_run import describe_results

    print(describe_results(running.load(arguments.folder)))
