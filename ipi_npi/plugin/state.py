"""The state of a bound i-PI system as named arrays, exact to the last bit.

i-PI's own checkpoints round their numbers, so a run that resumed from one would leave the path of
a run that was never stopped. The names here are the keys of checkpoint.npz and start.npz, and
must keep their meaning in later releases.
"""

import json
from typing import NamedTuple

import numpy as np
from ipi.engine.motion import Dynamics
from ipi.engine.system import System
from ipi.engine.thermostats import Thermostat
from ipi.utils.io import NumpyEncoder

from ipi_npi.base.arrays import Arrays, snapshot
from ipi_npi.plugin.thermostat import bound_baths
from ipi_npi.plugin.views import has_barostat

# The running values of i-PI's thermostats; each thermostat has some of them. `ethermo` is the
# energy that it has taken out, `s` the momenta of a GLE, and the rest belong to mode='cl'.
_THERMOSTAT_VALUES = ("ethermo", "s", "intau", "idtau", "idstep")


class _Slot(NamedTuple):
    """Where a running value lives: under `key` in a state, and as an attribute of `owner`."""

    key: str
    owner: object
    attribute: str


def phase_point(system: System) -> Arrays:
    """Return what a branch takes from the trunk, in atomic units.

    Returns:
        "names", "masses" and "cell"; the positions of the beads as "q" or of the normal modes as
        "qnm"; and the momenta as "p" or "pnm". The last two have the shape (beads, 3 * atoms).
    """
    state = {
        "names": snapshot(system.beads.names),
        "masses": snapshot(system.beads.m),
        "cell": snapshot(system.cell.h),
    }
    # i-PI derives beads from modes or modes from beads, and notes which were set last. Only
    # those restore both without rounding.
    for array in (system.beads._q, system.beads._p):
        set_last = array._synchro.manual
        state[set_last] = snapshot(getattr(_owner_of(system, set_last), set_last))
    return state


def set_phase_point(system: System, state: Arrays) -> None:
    """Give a system the positions and the momenta that `state` has."""
    for name in ("q", "p", "qnm", "pnm"):
        if name in state:
            setattr(_owner_of(system, name), name, state[name])


def thermostat_state(thermostat: Thermostat) -> Arrays:
    """Return the running values of a thermostat, under keys such as "thermostat.0.ethermo"."""
    return _read(_thermostat_slots(thermostat, "thermostat"))


def capture(system: System) -> Arrays:
    """Return a copy of everything that the next time step depends on."""
    state = phase_point(system)
    state.update(thermostat_state(system.motion.thermostat))
    state.update(_read(_trunk_slots(system.motion)))
    state["random"] = np.array(json.dumps(system.prng.state, cls=NumpyEncoder))
    state["eens"] = np.array(system.ensemble.eens)
    state["time"] = np.array(system.ensemble.time)
    return state


def restore(system: System, state: Arrays) -> None:
    """Put a system into a state from `capture`. What the state lacks keeps its present value."""
    set_phase_point(system, state)
    _write(_thermostat_slots(system.motion.thermostat, "thermostat"), state)
    _write(_trunk_slots(system.motion), state)
    if has_barostat(system.motion):
        system.cell.h = state["cell"]
    # A branch point has none of these three: a branch has its own noise, tallies and clock.
    if "random" in state:
        system.prng.state = json.loads(str(state["random"]))
        system.ensemble.eens = float(state["eens"])
        system.ensemble.time = float(state["time"])


def _owner_of(system: System, name: str) -> object:
    """Return the object of i-PI's that holds "q", "p", "qnm" or "pnm"."""
    return system.nm if name in ("qnm", "pnm") else system.beads


def _read(slots: list[_Slot]) -> Arrays:
    return {slot.key: snapshot(getattr(slot.owner, slot.attribute)) for slot in slots}


def _write(slots: list[_Slot], state: Arrays) -> None:
    for key, owner, attribute in slots:
        if key not in state:
            continue
        value = np.array(state[key])
        if attribute == "s":
            # In place, since i-PI's normal-mode GLE holds views of this array.
            getattr(owner, attribute)[...] = value
        elif value.ndim == 0:
            setattr(owner, attribute, value.item())
        else:
            setattr(owner, attribute, value)


def _thermostat_slots(thermostat: Thermostat, prefix: str) -> list[_Slot]:
    slots = []
    # A normal-mode thermostat keeps one part for each mode, and mode='multi' a list of others.
    parts = getattr(thermostat, "_thermos", None) or getattr(thermostat, "tlist", None)
    if parts:
        for index, part in enumerate(parts):
            slots += _thermostat_slots(part, f"{prefix}.{index}")
        return slots

    for attribute in _THERMOSTAT_VALUES:
        if hasattr(thermostat, attribute):
            slots.append(_Slot(f"{prefix}.{attribute}", thermostat, attribute))
    baths = bound_baths(thermostat)
    if baths:
        for attribute in vars(baths.memory):
            slots.append(_Slot(f"{prefix}.{attribute}", baths.memory, attribute))
    return slots


def _trunk_slots(motion: Dynamics) -> list[_Slot]:
    """Return the slots of what only a trunk can have: Monte Carlo moves and a barostat."""
    slots = []
    for index, move in enumerate(getattr(motion, "moves", ())):
        slots.append(_Slot(f"move.{index}.ealc", move, "ealc"))
    if has_barostat(motion):
        barostat = motion.barostat
        # A piston has a momentum, from which its energy follows. Stochastic rescaling keeps a
        # tally of the energy instead.
        has_piston = hasattr(barostat, "_p")
        slots.append(_Slot("barostat", barostat, "p" if has_piston else "ebaro"))
        slots += _thermostat_slots(barostat.thermostat, "barostat.thermostat")
    return slots
