"""The state of a bound i-PI system as named arrays, exact to the last bit."""

import json
from collections.abc import Iterable, Iterator

import numpy as np
from ipi.engine.motion import Dynamics
from ipi.engine.system import System
from ipi.engine.thermostats import Thermostat
from ipi.utils.io import NumpyEncoder

from ipi_npi.base.arrays import Arrays, snapshot
from ipi_npi.plugin.thermostat import bound_baths
from ipi_npi.plugin.views import has_barostat

# The running values of i-PI's thermostats; each thermostat has some of them.
_THERMOSTAT_VALUES = ("ethermo", "s", "intau", "idtau", "idstep")


def phase_point(system: System) -> Arrays:
    """What a branch takes from the trunk."""
    state = {
        "names": snapshot(system.beads.names),
        "masses": snapshot(system.beads.m),
        "cell": snapshot(system.cell.h),
    }
    # i-PI derives beads from modes or modes from beads. Only the source restores both without rounding.
    for beads in (system.beads._q, system.beads._p):
        source = beads._synchro.manual
        state[source] = snapshot(
            getattr(system.nm if source.endswith("nm") else system.beads, source)
        )
    return state


def set_phase_point(system: System, state: Arrays) -> None:
    for name in ("q", "p", "qnm", "pnm"):
        if name in state:
            setattr(system.nm if name.endswith("nm") else system.beads, name, state[name])


def thermostat_state(thermostat: Thermostat) -> Arrays:
    state = {}
    for path, owner, name in _thermostat_slots(thermostat, "thermostat"):
        state[path] = snapshot(getattr(owner, name))
    return state


def _fill(slots: Iterable[tuple[str, object, str]], state: Arrays) -> None:
    for path, owner, name in slots:
        if path in state:
            value = np.array(state[path])
            if name == "s":
                getattr(owner, name)[...] = (
                    value  # i-PI's normal-mode GLE holds views of this array
                )
            else:
                setattr(owner, name, value if value.ndim else value.item())


def _thermostat_slots(thermostat: Thermostat, path: str) -> Iterator[tuple[str, object, str]]:
    parts = getattr(thermostat, "_thermos", None) or getattr(thermostat, "tlist", None)
    if parts:
        for index, part in enumerate(parts):
            yield from _thermostat_slots(part, f"{path}.{index}")
        return
    for name in _THERMOSTAT_VALUES:
        if hasattr(thermostat, name):
            yield f"{path}.{name}", thermostat, name
    if baths := bound_baths(thermostat):
        for name in vars(baths.memory):
            yield f"{path}.{name}", baths.memory, name


def _trunk_slots(motion: Dynamics) -> Iterator[tuple[str, object, str]]:
    for index, move in enumerate(getattr(motion, "moves", ())):
        yield f"move.{index}.ealc", move, "ealc"
    if has_barostat(motion):
        barostat = motion.barostat
        # A piston has a momentum, from which its energy follows; stochastic rescaling keeps a tally instead.
        yield "barostat", barostat, "p" if hasattr(barostat, "_p") else "ebaro"
        yield from _thermostat_slots(barostat.thermostat, "barostat.thermostat")


def capture(system: System) -> Arrays:
    """Everything that the next time step depends on."""
    return {
        **phase_point(system),
        **thermostat_state(system.motion.thermostat),
        **{
            path: snapshot(getattr(owner, name))
            for path, owner, name in _trunk_slots(system.motion)
        },
        "random": np.array(json.dumps(system.prng.state, cls=NumpyEncoder)),
        "eens": np.array(system.ensemble.eens),
        "time": np.array(system.ensemble.time),
    }


def restore(system: System, state: Arrays) -> None:
    """The inverse of `capture`. What `state` lacks keeps its starting value."""
    set_phase_point(system, state)
    _fill(_thermostat_slots(system.motion.thermostat, "thermostat"), state)
    _fill(_trunk_slots(system.motion), state)
    if has_barostat(system.motion):
        system.cell.h = state["cell"]
    if "random" in state:
        system.prng.state = json.loads(str(state["random"]))
        system.ensemble.eens = float(state["eens"])
        system.ensemble.time = float(state["time"])
