"""Keeps a launcher's variables from the processes that it did not start.

`srun` and `mpirun` tell a process its rank, and how to reach them, by environment variables. A
child that inherits these takes itself for that rank, and aborts as it starts MPI.
"""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping

# What describes one started process. The job's own variables, such as SLURM_JOB_ID, and the
# user's settings of MPI are not among these: a client's own `srun` or `mpirun` needs them.
_PATTERNS_OF_A_RANK = (
    # The process managers' interfaces, without their settings.
    r"PMI2?_(?!NO_|MMAP_|DEBUG).*",
    r"PMIX_(?!MCA_|INSTALL_PREFIX|DEBUG).*",
    # Hydra, the launcher of MPICH and Intel MPI.
    r"HYDI_.*",
    r"MPI_LOCAL(NRANKS|RANKID)",
    # Open MPI.
    r"OMPI_(COMM_WORLD|WORLD|APP_CTX)_.*",
    r"OMPI_(UNIVERSE_SIZE|NUM_APP_CTX|FIRST_RANKS|FILE_LOCATION|COMMAND|ARGV)",
    r"OMPI_MCA_(ess.*|pmix|initial_wdir|num_procs)",
    r"OMPI_MCA_orte_(ess_.*|.*_uri|.*_session_dir|launch|app_num|num_nodes|bound_at_launch)",
    r"PRTE_LAUNCHED",
    # Open MPI takes any process within a step of Slurm for one that `srun` has started.
    r"SLURM_STEP_?ID",
    # Cray's launchers.
    r"PALS_(APID|APINFO|FD|RANKID|NODEID|LOCAL_RANKID|LOCAL_SIZE|SPOOL_DIR)",
    r"ALPS_APP_.*",
)
_OF_A_RANK = re.compile("|".join(_PATTERNS_OF_A_RANK))
# Settings that make MPI look for a launcher.
_CHOICE_OF_LAUNCHER = re.compile(r"I_MPI_PMI(_LIBRARY)?|(MPIR_CVAR|MPICH)_PMI_VERSION")


def without_rank(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the environment for a child, which is no rank of the launcher that started us."""
    return {name: value for name, value in environment.items() if not _OF_A_RANK.fullmatch(name)}


@contextlib.contextmanager
def hidden_launcher() -> Iterator[None]:
    """Hide any launcher for a block, so that an MPI which starts in it has this process alone."""
    hidden = {}
    for name in list(os.environ):
        if _OF_A_RANK.fullmatch(name) or _CHOICE_OF_LAUNCHER.fullmatch(name):
            hidden[name] = os.environ.pop(name)
    try:
        yield
    finally:
        os.environ.update(hidden)
