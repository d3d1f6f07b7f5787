"""Tries an input's force fields on its first structure, in a scratch folder: `check --forces`."""

import contextlib
import io
import re
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from ipi.engine.simulation import Simulation
from ipi.engine.system import System
from ipi.utils.softexit import softexit

from ipi_npi.base import limits
from ipi_npi.base.arrays import Floats
from ipi_npi.base.errors import ClientError, NPIError
from ipi_npi.inputs import assembly
from ipi_npi.inputs.plan import Plan, beside
from ipi_npi.inputs.xml.document import Document
from ipi_npi.plugin import state
from ipi_npi.plugin.components import PerAtomData
from ipi_npi.plugin.stepper import IPIStepper, Stepper
from ipi_npi.plugin.supervision import SupervisedSocket, client_of, first_fault
from ipi_npi.plugin.tuned import TunedStepper, obstacle
from ipi_npi.store.files import write_arrays
from ipi_npi.store.folder import INPUT, START
from ipi_npi.tasks.client_watch import needs_virial
from ipi_npi.tasks.sockets import start_socket

# In bohr for each coordinate. Cutoffs favour a short step, and single precision a long one.
_STEPS = (1e-3, 1e-2, 1e-4, 1e-5)
_RATTLE = 0.03  # a perfect lattice has no forces to test
LARGEST_SLOPE_ERROR = 0.01
LARGEST_SUM_ERROR = 1e-3
_LEG_SECONDS = 0.1
_LEGS = 4


@dataclass
class Trial:
    """In atomic units and seconds. Energies are means over the beads, and errors are relative."""

    energy: float
    forces: Floats  # (beads, atoms, 3)
    lacks_virial: bool
    needs_virial: bool
    slope_error: float  # not a number if there is no force to test
    missing_per_atom: str
    energy_sum_error: float
    virial_sum_error: float
    start_seconds: float
    step_seconds: list[float]  # of a few legs, each with its share of samples
    integrator: str


def try_forces(plan: Plan, environment: Mapping[str, str]) -> Trial:
    """`environment` is added to the clients'."""
    folder = Path(plan.manifest.input_folder)
    with (
        beside(plan.attachments),
        assembly.importing_from(folder),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        Path(INPUT).write_text(plan.text, encoding="utf-8")
        write_arrays(Path(START), plan.start)
        simulation = assembly.build(Document.read(Path(INPUT)), folder, plan.start)
        system = simulation.syslist[0]
        protocol, has_barostat = system.motion.protocol, needs_virial(simulation)
        assembly.make_branch(simulation, plan.manifest.seed, 0)
        simulation.bind(read_only=True)
        state.set_phase_point(system, plan.start)
        began = time.perf_counter()
        with _serving(simulation, folder, environment), np.errstate(all="ignore"):
            energy, forces = _energy(system), _copy(system.forces.f)
            has_clients = any(
                client_of(field).count for field in assembly.fields_in_use(simulation)
            )
            start_seconds = (time.perf_counter() - began) * has_clients
            if not (np.isfinite(energy) and np.isfinite(forces).all()):
                raise NPIError("the energy or the forces of the first structure are not finite")
            lacks_virial = not np.isfinite(system.forces.vir).all()
            _rattle(system)
            missing, energy_error, virial_error = _sum_errors(system)
            slope_error = _slope_error(system)
            state.set_phase_point(system, plan.start)
            strides = [output.stride for output in simulation.outtemplate]
            strides += [
                protocol.sample_stride for item in protocol.observables if item.kind == "property"
            ]
            reason = obstacle(system, min(strides, default=limits.STEPS))
            reason = "as the input asks" if protocol.integrator == "ipi" else reason
            stepper: Stepper = (
                IPIStepper(system, None, reason) if reason else TunedStepper(system, None)
            )
            return Trial(
                energy=energy,
                forces=forces.reshape(len(forces), -1, 3),
                lacks_virial=lacks_virial,
                needs_virial=has_barostat,
                slope_error=slope_error,
                missing_per_atom=missing,
                energy_sum_error=energy_error,
                virial_sum_error=virial_error,
                start_seconds=start_seconds,
                step_seconds=_step_seconds(stepper, plan.manifest.schedule.sample_stride),
                integrator=stepper.description,
            )


@contextlib.contextmanager
def _serving(
    simulation: Simulation, folder: Path, environment: Mapping[str, str]
) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        stack.callback(softexit.reset)  # it holds on to the force fields, and remembers a fault
        try:
            for field in assembly.fields_in_use(simulation):
                field.bind(simulation.output_maker)
                if hasattr(field, "socket"):
                    start_socket(
                        field, Path.cwd(), folder, lambda **_: None, lambda: False, environment
                    )
                else:
                    field.start()
                stack.callback(field.stop)
            yield
        except KeyboardInterrupt:
            for field in simulation.fflist.values():
                if isinstance(server := getattr(field, "socket", None), SupervisedSocket):
                    server.abandon()
            raise
        # SystemExit is how i-PI leaves a wait for forces that will never come.
        except (SystemExit, Exception) as error:
            if fault := first_fault(simulation):
                # The log goes with the scratch folder.
                raise ClientError(
                    re.sub(r"Its log, .*, ends:", "Its output ends:", str(fault), count=1)
                ) from error
            if isinstance(error, NPIError):
                raise
            raise NPIError(
                f"the forces could not be computed: {type(error).__name__}: {error}"
            ) from error


def _copy(live: Floats) -> Floats:
    """np.array does not copy one of i-PI's arrays."""
    return np.asarray(live).copy()


def _energy(system: System) -> float:
    return float(np.mean(np.asarray(system.forces.pots)))


def _rattle(system: System) -> None:
    positions = _copy(system.beads.q)
    PerAtomData(system).request(True)
    system.beads.q = positions + np.random.default_rng(0).normal(0, _RATTLE, positions.shape[1])


def _relative(error: Floats | float, size: float) -> float:
    largest = float(np.abs(error).max())
    return largest and float(np.divide(largest, size))


def _sum_errors(system: System) -> tuple[str, float, float]:
    """Why there are no per-atom data, or else how far their sums are from the energy and from the virial."""
    source = PerAtomData(system)
    energies, virials = source.collect()
    source.request(False)
    if energies is None or virials is None:
        return source.missing, np.nan, np.nan
    energies, virials = energies.mean(axis=-1), virials.mean(axis=-1)
    # i-PI keeps the upper triangle. The totals may be near zero, so the terms set the scale.
    excess = np.triu(virials.sum(axis=0) - np.asarray(system.forces.vir) / system.beads.nbeads)
    energy_error = _relative(energies.sum() - _energy(system), np.abs(energies).sum())
    return "", energy_error, _relative(excess, np.abs(virials).sum(axis=0).max())


def _slope_error(system: System) -> float:
    """The worse of two directions: along the forces, which shows a wrong factor, and at random, for a lost term."""
    positions, forces = _copy(system.beads.q), _copy(system.forces.f)
    size = np.sqrt(np.mean(forces**2))

    def error(direction: Floats, scale: float) -> float:
        best, expected = np.inf, -np.vdot(forces, direction)
        for step in _STEPS:
            system.beads.q = positions + step * direction
            later = float(system.forces.pot)
            system.beads.q = positions - step * direction
            slope = (later - float(system.forces.pot)) / (2 * step)
            best = min(best, _relative(slope - expected, max(scale, abs(slope))))
            if best < LARGEST_SLOPE_ERROR / 10:
                break
        return best

    at_random = error(
        np.random.default_rng(1).normal(size=forces.shape), float(np.linalg.norm(forces))
    )
    if not size:
        return at_random or np.nan
    return max(at_random, error(forces / size, size * forces.size))


def _step_seconds(stepper: Stepper, sample_stride: int) -> list[float]:
    def sampled(count: int) -> None:
        for _ in range(count):
            stepper.advance(0, 1, True)
            stepper.frame()

    sampled(1)  # compiles what is not compiled yet
    plain_seconds, sample_seconds = (
        _timed(lambda count: stepper.advance(0, count, False)),
        _timed(sampled),
    )
    return list(plain_seconds + (sample_seconds - plain_seconds) / sample_stride)


def _timed(take_steps: Callable[[int], None]) -> Floats:
    """Seconds a step, in each of a few legs."""
    count, legs = 1, list[float]()
    while len(legs) < _LEGS:
        began = time.perf_counter()
        take_steps(count)
        seconds = time.perf_counter() - began
        if legs or seconds > _LEG_SECONDS / 2:
            legs.append(seconds / count)
        else:
            count *= 2
    return np.array(legs)
