"""Refusals of an <output> that i-PI could not write, or that would overwrite another file."""

from ipi.engine.forcefields import FFDirect
from ipi.engine.outputs import CheckpointOutput, PropertyOutput, TrajectoryOutput
from ipi.engine.properties import getall
from ipi.engine.simulation import Simulation
from ipi.engine.system import System

from ipi_npi.base.errors import InputError
from ipi_npi.base.spelling import suggestion
from ipi_npi.inputs.bound_run import BoundRun
from ipi_npi.plugin.properties import check_property
from ipi_npi.store.folder import CHECKPOINT, INPUT, LOG, SAMPLES, START, STATUS, TASK

# i-PI stops when it finds a file named EXIT.
_RESERVED_NAMES = (CHECKPOINT, INPUT, LOG, SAMPLES, START, STATUS, TASK, "EXIT")


def check_outputs(run: BoundRun) -> None:
    """Refuse an output with a bad file name or stride, or with content that does not exist."""
    simulation = run.branch_simulation
    for output in simulation.outtemplate:
        _check_filename(output.filename, simulation)
        if output.stride < 1:
            raise InputError(f"the stride of output {output.filename!r} must be positive", "output")
        if isinstance(output, PropertyOutput):
            for text in output.outlist:
                check_property(run.branch, str(text), "properties")
        elif isinstance(output, CheckpointOutput):
            _check_checkpoint(simulation)
        elif isinstance(output, TrajectoryOutput):
            _check_trajectory(output, run.branch)


def _check_filename(filename: str, simulation: Simulation) -> None:
    outputs = simulation.outtemplate
    name = f"{outputs.prefix}.{filename}" if outputs.prefix else filename
    has_a_folder = "/" in name or "/" in simulation.syslist[0].prefix
    if has_a_folder or name in _RESERVED_NAMES:
        message = f"the output {name!r} must be a plain file name that the run does not use"
        raise InputError(message, "output")
    filenames = [output.filename for output in outputs]
    if filenames.count(filename) > 1:
        raise InputError(f"two outputs have the filename {filename!r}", "output")


def _check_checkpoint(simulation: Simulation) -> None:
    for field in simulation.fflist.values():
        members = getattr(field, "fflist", [])
        if any(isinstance(member, FFDirect) for member in members):
            raise InputError(
                "i-PI cannot write a <checkpoint> of a committee that holds an <ffdirect>. "
                "Remove it; runs resume without it",
                "checkpoint",
            )


def _check_trajectory(output: TrajectoryOutput, system: System) -> None:
    quantity, *_unit_and_arguments = getall(output.what)
    known = system.trajs.traj_dict
    if quantity not in known:
        hint = suggestion(quantity, known)
        raise InputError(f"unknown trajectory {quantity!r}{hint}", "trajectory")
