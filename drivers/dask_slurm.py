"""Runs an input's branches as Slurm jobs, through dask-jobqueue: python dask_slurm.py input.xml --jobs 27.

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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input")
    parser.add_argument(
        "--jobs", type=int, default=27, help="jobs at a time, of one core each (default: 27)"
    )
    parser.add_argument("--walltime", default="24:00:00", help="of a job (default: 24:00:00)")
    parser.add_argument("--memory", default="2GB", help="of a job (default: 2GB)")
    for flag, kind in {
        "--out": str,
        "--beads": counts,
        "--until": str,
        "--max-branches": int,
        "--hours": float,
    }.items():
        parser.add_argument(flag, type=kind, help="as for i-pi-npi run")
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    return vars(arguments)


def main(input, jobs, walltime, memory, **options):
    # One thread a job: each branch is one process on one core.
    with (
        SLURMCluster(cores=1, processes=1, memory=memory, walltime=walltime) as cluster,
        Client(cluster) as client,
    ):
        # Adapting replaces the jobs that reach their time limit. Their branches go on from a checkpoint.
        cluster.adapt(minimum_jobs=jobs, maximum_jobs=jobs)
        with progress_display() as display:
            ipi_npi.run(input, executor=client, progress=display, notify=print, **options)


if __name__ == "__main__":
    try:
        main(**parse_arguments())
    except ipi_npi.NPIError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
