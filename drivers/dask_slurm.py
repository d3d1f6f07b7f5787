"""Runs an input's branches as Slurm jobs: python dask_slurm.py input.xml --jobs 27.

Your queue, account and network interface go into dask-jobqueue's own ~/.config/dask/jobqueue.yaml.
"""

import argparse
import sys

from dask_jobqueue import SLURMCluster
from distributed import Client

import ipi_npi
from ipi_npi.cli.arguments import counts
from ipi_npi.cli.progress import progress_display


def parse_arguments():
    """Read the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input")
    parser.add_argument(
        "--jobs", type=int, default=27, help="jobs at a time, of one core each (default: 27)"
    )
    parser.add_argument("--walltime", default="24:00:00", help="of a job (default: 24:00:00)")
    parser.add_argument("--memory", default="2GB", help="of a job (default: 2GB)")
    as_for_run = "as for i-pi-npi run"
    parser.add_argument("--out", help=as_for_run)
    parser.add_argument("--beads", type=counts, help=as_for_run)
    parser.add_argument("--until", help=as_for_run)
    parser.add_argument("--max-branches", type=int, help=as_for_run)
    parser.add_argument("--hours", type=float, help=as_for_run)
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    return arguments


def main(arguments):
    """Keep the jobs in the queue until the run has ended."""
    # One thread a job: each branch is one process on one core.
    cluster = SLURMCluster(
        cores=1, processes=1, memory=arguments.memory, walltime=arguments.walltime
    )
    with cluster, Client(cluster) as client:
        # Adapting replaces the jobs that reach their time limit. Their branches go on from a
        # checkpoint.
        cluster.adapt(minimum_jobs=arguments.jobs, maximum_jobs=arguments.jobs)
        with progress_display() as display:
            ipi_npi.run(
                arguments.input,
                out=arguments.out,
                beads=arguments.beads,
                until=arguments.until,
                max_branches=arguments.max_branches,
                hours=arguments.hours,
                executor=client,
                progress=display,
                notify=print,
            )


if __name__ == "__main__":
    try:
        main(parse_arguments())
    except ipi_npi.NPIError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
