"""Builds i-PI's objects for the trunk or for a branch from a resolved input, in the current folder."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ipi.engine.beads import Beads
from ipi.engine.cell import Cell
from ipi.engine.forcefields import ForceField
from ipi.engine.motion import Dynamics
from ipi.engine.simulation import Simulation
from ipi.inputs.simulation import InputSimulation

from ipi_npi.base.arrays import Arrays
from ipi_npi.dynamics.perturbations import Conditions
from ipi_npi.inputs.provenance.resolve import anchor_parameters
from ipi_npi.inputs.xml.document import Document, to_ipi_node
from ipi_npi.plugin.protocol import DNEMD
from ipi_npi.plugin.thermostat import RegionsThermostat
from ipi_npi.plugin.views import has_barostat, with_members
from ipi_npi.store.states import bead_array

# i-PI's own stream has the spawn key (0,).
_STREAMS = {"branch": 1, "momenta": 2}


def random_stream(seed: int, purpose: str, index: int) -> np.random.Generator:
    return np.random.Generator(
        np.random.MT19937(np.random.SeedSequence(seed, spawn_key=(_STREAMS[purpose], index)))
    )


@contextlib.contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """A user's Python files are copied, but the modules beside them are not."""
    sys.path.append(str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))


def build(document: Document, input_folder: Path, start: Arrays | None = None) -> Simulation:
    """An unbound simulation. `start` takes the place of the input's own structure."""
    anchor_parameters(document, input_folder)
    node = to_ipi_node(document.root)
    if start is not None:
        system_node = dict(node.fields)["system"]
        system_node.fields = [
            item for item in system_node.fields if item[0] not in ("initialize", "beads", "cell")
        ]
    parsed = InputSimulation()
    parsed.parse(node)
    if start is not None:
        positions = bead_array(start, "q")
        beads = Beads(len(start["masses"]), len(positions))
        beads.q, beads.m, beads.names = positions, start["masses"], start["names"]
        system = dict(parsed.extra)["system"]
        system.beads.store(beads)
        system.cell.store(Cell(np.array(start["cell"])))
    simulation = parsed.fetch()
    simulation.step, simulation.tsteps = 0, sys.maxsize
    for system in simulation.syslist:
        # i-PI's global thermostats would count an atom that is listed twice as two.
        system.motion.fixatoms_dof = np.unique(system.motion.fixatoms_dof)
        # Only weights of 1 get here, and a branch may have more forces than they were written for.
        system.ensemble.hweights = np.ones(0)
    if document.root.find("output") is None:
        simulation.outtemplate.clear()
    return simulation


def make_branch(simulation: Simulation, seed: int, index: int, twin: bool = False) -> None:
    """Turn an unbound trunk into one of its branches, or into that branch's unperturbed twin."""
    system = simulation.syslist[0]
    trunk: DNEMD = system.motion
    protocol, conditions = trunk.protocol, Conditions(system.ensemble.temp)
    for perturbation in protocol.perturbations:
        (perturbation.set_up_twin if twin else perturbation.set_up)(conditions)
    system.motion = Dynamics(
        trunk.dt,
        mode="nvt" if conditions.thermostat or has_barostat(trunk) else trunk.enstype,
        splitting=trunk.splitting,
        thermostat=conditions.thermostat or trunk.thermostat,
        fixcom=trunk.fixcom,
        fixatoms_dof=trunk.fixatoms_dof,
        nmts=np.array(trunk.nmts),
    )
    system.motion.bath_names = trunk.bath_names
    system.ensemble.time = 0.0
    simulation.prng.rng = [random_stream(seed, "branch", index)]
    thermostat = system.motion.thermostat
    if protocol.twins and isinstance(thermostat, RegionsThermostat):
        thermostat.noise_for_every_atom = thermostat.settings.members_change
    system.fcomp = [*system.fcomp, *conditions.switched_on]
    system.ensemble.temp = conditions.temperature


def fields_in_use(simulation: Simulation) -> list[ForceField]:
    system = simulation.syslist[0]
    names = dict.fromkeys(component.ffield for component in [*system.fcomp, *system.ensemble.bcomp])
    return with_members(simulation.fflist[name] for name in names)
