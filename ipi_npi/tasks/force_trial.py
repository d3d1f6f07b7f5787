"""Tries an input's force fields on its first structure, in a scratch folder: `check --forces`."""

import contextlib
import io
import re
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from ipi.engine.simulation import Simulation
from ipi.utils.softexit import softexit

from ipi_npi.base import limits
from ipi_npi.base.arrays import Floats, from_ipi, snapshot
from ipi_npi.base.errors import ClientError, NPIError
from ipi_npi.clients.kinds import Offer, Supply
from ipi_npi.inputs import assembly
from ipi_npi.inputs.plan import Plan, beside
from ipi_npi.inputs.xml.document import Document
from ipi_npi.measurements.kit.route import AUTO, BOTH, ENERGIES
from ipi_npi.plugin import state
from ipi_npi.plugin.energy_probe import EnergyProbe
from ipi_npi.plugin.protocol import Protocol
from ipi_npi.plugin.sampling import make_sampler
from ipi_npi.plugin.stepper import Stepper, make_stepper, reason_for_ipi
from ipi_npi.plugin.supervision import client_of, first_fault, supervised_socket
from ipi_npi.plugin.views import mean_potential
from ipi_npi.store.files import write_arrays
from ipi_npi.store.folder import INPUT, START
from ipi_npi.store.task_folders import TaskRecord
from ipi_npi.tasks import force_errors
from ipi_npi.tasks.client_watch import needs_virial
from ipi_npi.tasks.fields import start_field
from ipi_npi.tasks.step_cost import displaced_seconds, step_seconds

# The relative errors up to which a force field passes.
LARGEST_SLOPE_ERROR = 0.01
LARGEST_SUM_ERROR = 1e-3
LARGEST_CHANGE_ERROR = 0.02


@dataclass
class Trial:
    """What a trial of the force fields has found. `force_errors` defines the errors.

    Attributes:
        energy: The first structure's potential energy in hartree, as a mean over the beads.
        forces: Its forces in hartree/bohr, (beads, atoms, 3).
        lacks_virial: Whether a force field has no virial.
        needs_virial: Whether the trunk has a barostat.
        slope_error: How far the forces are from the gradient, or NaN if there is none to test.
        supply: The per-atom data that came from all force fields, when asked as a branch asks.
        displaces: Whether the branches will take a heat flux from the per-atom energies.
        needs_per_atom: Whether the run is for a Green-Kubo conductivity.
        energy_sum_error: How far the per-atom energies are from adding up to the energy.
        virial_sum_error: How far the per-atom virials are from adding up to the virial.
        change_error: How far their changes are from adding up; NaN unless `displaces`.
        start_seconds: The time from starting the clients to the first forces; 0 without clients.
        step_seconds: A few measurements of a time step's cost, with its share of samples.
        displaced_seconds: The cost of an evaluation at displaced positions; 0 unless `displaces`.
        integrator: The description of the integrator that the branches will take.
    """

    energy: float
    forces: Floats
    lacks_virial: bool
    needs_virial: bool
    slope_error: float
    supply: Supply
    displaces: bool
    needs_per_atom: bool
    energy_sum_error: float
    virial_sum_error: float
    change_error: float
    start_seconds: float
    step_seconds: list[float]
    displaced_seconds: float
    integrator: str


def try_forces(plan: Plan, environment: Mapping[str, str]) -> Trial:
    """Start the force fields of a plan's first branch, test them, and time a few steps.

    Args:
        plan: The checked input.
        environment: Further variables for the clients.

    Raises:
        NPIError: The forces cannot be computed, or are not finite.
    """
    input_folder = Path(plan.manifest.input_folder)
    with (
        beside(plan.attachments),
        assembly.importing_from(input_folder),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        Path(INPUT).write_text(plan.text, encoding="utf-8")
        write_arrays(Path(START), plan.start)
        TaskRecord(index=0, twin=False, run=plan.manifest).write(Path.cwd())
        simulation = assembly.build(Document.read(Path(INPUT)), input_folder, plan.start)
        system = simulation.syslist[0]
        # Only the trunk has these two, so they are read before it becomes a branch.
        protocol = system.motion.protocol
        has_barostat = needs_virial(simulation)
        assembly.make_branch(simulation, plan.manifest.seed, 0)
        simulation.bind(read_only=True)
        state.set_phase_point(system, plan.start)
        # This tells the force fields which per-atom data a branch can use.
        make_sampler(system, plan.manifest.geometry, protocol, plan.manifest.kinds, plan.manifest)

        began = time.perf_counter()
        with _running_fields(simulation, input_folder, environment), np.errstate(all="ignore"):
            return _run_trial(simulation, plan, protocol, has_barostat, began)


def _run_trial(
    simulation: Simulation, plan: Plan, protocol: Protocol, has_barostat: bool, began: float
) -> Trial:
    """Test force fields that were started at the time `began`."""
    system = simulation.syslist[0]
    energy = mean_potential(system)
    forces = snapshot(system.forces.f)
    has_clients = any(client_of(field).count for field in assembly.fields_in_use(simulation))
    start_seconds = time.perf_counter() - began if has_clients else 0.0
    if not (np.isfinite(energy) and np.isfinite(forces).all()):
        raise NPIError("the energy or the forces of the first structure are not finite")
    lacks_virial = not np.isfinite(system.forces.vir).all()

    force_errors.rattle(system)
    sum_errors = force_errors.sum_errors(system)
    displaces = _displaces(plan.flux_route, sum_errors.supply.offer)
    probe = EnergyProbe(system)
    change_error = force_errors.change_error(system, probe) if displaces else np.nan
    displaced = displaced_seconds(probe, from_ipi(system.beads.q)) if displaces else 0.0
    slope_error = force_errors.slope_error(system, good_enough=LARGEST_SLOPE_ERROR / 10)

    state.set_phase_point(system, plan.start)
    stepper = _stepper_of_branch(simulation, protocol)
    return Trial(
        energy=energy,
        forces=forces.reshape(len(forces), -1, 3),
        lacks_virial=lacks_virial,
        needs_virial=has_barostat,
        slope_error=slope_error,
        supply=sum_errors.supply,
        displaces=displaces,
        needs_per_atom=bool(protocol.green_kubo),
        energy_sum_error=sum_errors.energy,
        virial_sum_error=sum_errors.virial,
        change_error=change_error,
        start_seconds=start_seconds,
        step_seconds=step_seconds(stepper, plan.manifest.schedule.sample_stride),
        displaced_seconds=displaced,
        integrator=stepper.description,
    )


def _displaces(route: str, offer: Offer) -> bool:
    if offer is Offer.ENERGIES:
        return route in (AUTO, ENERGIES)
    return offer is Offer.VIRIALS and route in (ENERGIES, BOTH)


def _stepper_of_branch(simulation: Simulation, protocol: Protocol) -> Stepper:
    """Return the integrator that a branch would choose, without the branch's pushes."""
    system = simulation.syslist[0]
    strides = [output.stride for output in simulation.outtemplate]
    if protocol.reads_properties:
        strides.append(protocol.sample_stride)
    sync_stride = min(strides, default=limits.STEPS)
    return make_stepper(system, None, reason_for_ipi(system, protocol, sync_stride))


@contextlib.contextmanager
def _running_fields(
    simulation: Simulation, input_folder: Path, environment: Mapping[str, str]
) -> Iterator[None]:
    """Keep the force fields running for a block, and turn any failure in it into an NPIError."""
    with contextlib.ExitStack() as cleanup:
        # i-PI's soft exit would hold on to the force fields, and remember a fault.
        cleanup.callback(softexit.reset)
        try:
            for field in assembly.fields_in_use(simulation):
                field.bind(simulation.output_maker)
                # A trial has no keeper to leave notes for, and is stopped by KeyboardInterrupt.
                start_field(
                    field,
                    task=Path.cwd(),
                    input_folder=input_folder,
                    leave_note=lambda **_: None,
                    should_stop=lambda: False,
                    environment=environment,
                )
                cleanup.callback(field.stop)
            yield
        except KeyboardInterrupt:
            for field in simulation.fflist.values():
                server = supervised_socket(field)
                if server is not None:
                    server.abandon()
            raise
        # SystemExit is how i-PI leaves a wait for forces that will never come.
        except (SystemExit, Exception) as error:
            fault = first_fault(simulation)
            if fault:
                # The log goes with the scratch folder, so its path is of no use.
                message = re.sub(r"Its log, .*, ends:", "Its output ends:", str(fault), count=1)
                raise ClientError(message) from error
            if isinstance(error, NPIError):
                raise
            raise NPIError(
                f"the forces could not be computed: {type(error).__name__}: {error}"
            ) from error
