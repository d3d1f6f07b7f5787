"""Runs an input's branches as Slurm jobs: python dask_slurm.py input.xml. It needs dask-jobqueue."""

import sys

from dask_jobqueue import SLURMCluster
from distributed import Client

import ipi_npi

if __name__ == "__main__":
    # One thread a job: each branch is one process on one core. Add your queue, account and network interface.
    with SLURMCluster(cores=1, processes=1, memory="2GB", walltime="24:00:00") as cluster, Client(cluster) as client:
        # Adapting replaces the jobs that reach their time limit. Their branches go on from a checkpoint.
        cluster.adapt(minimum_jobs=27, maximum_jobs=27)
        try:
            ipi_npi.run(sys.argv[1], executor=client)
        except ipi_npi.NPIError as error:
            print(error, file=sys.stderr)
            sys.exit(error.exit_code)
