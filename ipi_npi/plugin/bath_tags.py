"""The tags of <thermostat mode='regions'>."""

from typing import Any

import numpy as np
from ipi.utils.inputvalue import InputArray

from ipi_npi.base.errors import InputError
from ipi_npi.dynamics.baths import Bath, RegionsMemory, RegionsThermostat
from ipi_npi.plugin.record import Record, array, attribute, child, choice, fetch_all, fetch_optional, stored, value
from ipi_npi.rings.regions import Slab


class InputSlab(InputArray):
    default_help = (
        "The region, as two cell fractions [low, high] along an axis. It is periodic, so [-0.125, 0.125] "
        "crosses the cell's edge."
    )
    attribs = {**InputArray.attribs, "axis": choice(["z", "x", "y"], "The cell axis.")}

    def __init__(self, help: str | None = None) -> None:
        super().__init__(help=help, dtype=float)

    def store(self, slab: Slab) -> None:
        super().store(np.array([slab.low, slab.high]))
        self.axis.store(slab.axis)

    def fetch(self) -> Slab:
        bounds = super().fetch()
        if len(bounds) != 2:
            raise InputError(f"<slab> takes two cell fractions, not {len(bounds)}")
        return Slab(self.axis.fetch(), float(bounds[0]), float(bounds[1]))


class InputBath(Record):
    default_help = "A heat bath on one region, given by a slab or by a list of atoms."
    factory = Bath
    attribs = {
        "name": attribute(str, "The bath's name in results and properties."),
        "mode": choice(
            ["langevin", "pile", "quantum"],
            "langevin puts the friction 1/tau on every bead. pile puts 1/tau on the centroid and 2 omega_k on "
            "internal mode k. quantum has noise with a Bose-Einstein spectrum, and needs nbeads='1'.",
        ),
    }
    fields = {
        "temperature": value(float, "The bath's physical temperature.", dimension="temperature"),
        "tau": value(float, "The inverse of the friction.", dimension="time"),
        "atoms": array(int, "The region, as atom indices from 0."),
        "zero_point": value(bool, "For mode='quantum': whether the noise carries zero-point energy.", False),
    }
    dynamic = {"slab": child(InputSlab)}


class InputMemory(Record):
    default_help = "The thermostat's running state. Checkpoints write it; inputs leave it out."
    factory = RegionsMemory
    fields = {
        "heat": array(float, "Each bath's heat into the centroids and the internal modes, times P.", (), "energy"),
        "labels": array(int, "Each atom's bath, or -1."),
        "noise": array(int, "The seed of the quantum baths' noise, and the steps that it has served."),
    }


ATTRIBUTES = {
    "by": choice(
        ["atom", "molecule"],
        "For mode='regions': whether an atom's own centroid or its molecule's centre of mass decides its slab.",
    ),
    "membership": choice(
        ["following", "frozen"],
        "For mode='regions': whether slabs take their atoms anew at each step, or once at the start.",
    ),
}
CHILDREN = {
    "bath": child(InputBath),
    "molecules": array(
        int, "For by='molecule': each atom's molecule. By default they are found from covalent radii at the start."
    ),
    "memory": child(InputMemory),
}


def fetch_regions(node: Any) -> RegionsThermostat:
    if node.tau.fetch():
        raise InputError("with mode='regions', <tau> belongs inside each <bath>", "tau")
    molecules = fetch_optional(node, "molecules")
    thermostat = RegionsThermostat(
        fetch_all(node, "bath"),
        node.by.fetch(),
        node.membership.fetch(),
        np.zeros(0, np.int64) if molecules is None else molecules,
        fetch_optional(node, "memory"),
    )
    thermostat.ethermo = node.ethermo.fetch()
    return thermostat


def store_regions(node: Any, thermostat: RegionsThermostat) -> None:
    node._explicit = True
    node.mode.store("regions")
    node.by.store(thermostat.by)
    node.membership.store(thermostat.membership)
    node.ethermo.store(thermostat.ethermo)
    contents: list[tuple[str, Any]] = [("bath", bath) for bath in thermostat.baths]
    if len(thermostat.molecules):
        contents.append(("molecules", thermostat.molecules))
    if thermostat.memory.heat.size:
        contents.append(("memory", thermostat.memory))
    node.extra = [stored(tag, CHILDREN[tag], content) for tag, content in contents]
