"""Teaches i-PI's input classes our tags. i-PI has no plugin hook, so their tables and methods are extended."""

import copy
import functools
from collections.abc import Callable
from importlib import metadata
from typing import Any

from packaging.specifiers import SpecifierSet

from ipi_npi.base.errors import InputError, NPIError

SUPPORTED_IPI = SpecifierSet(">=3.3.1,<3.4")
FIXCOM_NOTE = "<fixcom> is on by default in i-PI. It is off here, because it would push atoms outside the baths."


def check_ipi_version(version: str) -> None:
    if not SUPPORTED_IPI.contains(version, prereleases=True):
        raise NPIError(
            f"ipi-npi extends the input classes of i-PI 3.3 and cannot work with i-PI {version}; "
            f"run: pip install 'ipi{SUPPORTED_IPI}'"
        )


@functools.cache
def register() -> None:
    """Enable the ipi-npi tags in this process's i-PI. Inputs without them behave as before."""
    try:
        check_ipi_version(metadata.version("ipi"))
    except metadata.PackageNotFoundError:
        check_ipi_version("0")
    import ipi.engine.simulation  # noqa: F401  (i-PI's modules import each other in a circle that starts here)

    _extend_thermostats()
    _extend_motions()
    _extend_sockets()
    _extend_force_fields()
    _extend_properties()


def _around(owner: type, name: str) -> Callable[[Callable[..., Any]], None]:
    """Replace a method by a function that gets the original as its first argument."""
    original = getattr(owner, name)

    def install(replacement: Callable[..., Any]) -> None:
        @functools.wraps(original)
        def method(*arguments: Any, **options: Any) -> Any:
            return replacement(original, *arguments, **options)

        setattr(owner, name, method)

    return install


def _extend_thermostats() -> None:
    from ipi.inputs.thermostats import InputThermo, InputThermoBase

    from ipi_npi.dynamics.baths import RegionsThermostat
    from ipi_npi.plugin import bath_tags

    InputThermo.attribs["mode"][1]["options"].append("regions")
    InputThermo.attribs.update(bath_tags.ATTRIBUTES)
    InputThermo.dynamic.update(bath_tags.CHILDREN)

    @_around(InputThermo, "fetch")
    def fetch(original: Any, node: Any) -> Any:
        if node.mode.fetch() == "regions":
            return bath_tags.fetch_regions(node)
        for tag, _ in node.extra:
            if tag in bath_tags.CHILDREN:
                raise InputError(f"<{tag}> needs <thermostat mode='regions'>", tag)
        return original(node)

    @_around(InputThermoBase, "fetch")
    def fetch_nested(original: Any, node: Any) -> Any:
        if node.mode.fetch() == "regions":
            raise InputError("mode='regions' cannot be part of a mode='multi' thermostat")
        return original(node)

    @_around(InputThermo, "store")
    def store(original: Any, node: Any, thermostat: Any) -> None:
        if isinstance(thermostat, RegionsThermostat):
            bath_tags.store_regions(node, thermostat)
        else:
            original(node, thermostat)


def _extend_motions() -> None:
    from ipi.engine.motion import Dynamics
    from ipi.inputs.motion.motion import InputMotion, InputMotionBase
    from ipi.utils.messages import verbosity, warning

    from ipi_npi.dynamics.baths import baths_of
    from ipi_npi.plugin.dnemd_tags import InputDNEMD
    from ipi_npi.plugin.protocol import DNEMD
    from ipi_npi.plugin.record import child, fetch_optional, stored

    InputMotion.attribs["mode"][1]["options"].append("dnemd")
    InputMotion.dynamic["dnemd"] = child(InputDNEMD)

    def switch_off_fixcom(node: Any, motion: Any) -> None:
        if motion.fixcom and node.fixcom._explicit:
            raise InputError(
                "<fixcom> pushes every atom, also outside the baths, and would spoil the result; set it to False",
                "fixcom",
            )
        if motion.fixcom:
            warning(FIXCOM_NOTE, verbosity.quiet)
            motion.fixcom = False
            motion.fixcom_overridden = True

    @_around(InputMotionBase, "fetch")
    def fetch(original: Any, node: Any) -> Any:
        protocol = fetch_optional(node, "dnemd")
        if (node.mode.fetch() == "dnemd") != (protocol is not None):
            raise InputError("<motion mode='dnemd'> and <dnemd> need each other, outside any mode='multi'", "motion")
        if protocol is None:
            motion = original(node)
        else:
            as_dynamics = copy.copy(node)
            as_dynamics.mode = copy.copy(node.mode)
            as_dynamics.mode.store("dynamics")
            trunk = original(as_dynamics)
            motion = DNEMD(protocol, fixcom=trunk.fixcom, fixatoms_dof=trunk.fixatoms_dof, **node.dynamics.fetch())
        if baths_of(getattr(motion, "thermostat", None)):
            if motion.enstype == "nve":
                raise InputError("<dynamics mode='nve'> would ignore the baths; use mode='nvt'", "dynamics")
            switch_off_fixcom(node, motion)
        elif protocol and protocol.conflicts_with_fixcom:
            switch_off_fixcom(node, motion)
        return motion

    @_around(InputMotion, "store")
    def store(original: Any, node: Any, motion: Any) -> None:
        if not isinstance(motion, DNEMD):
            original(node, motion)
            return
        trunk = Dynamics.__new__(Dynamics)
        vars(trunk).update(vars(motion))
        original(node, trunk)
        node.mode.store("dnemd")
        node.extra = [stored("dnemd", InputMotion.dynamic["dnemd"], motion.protocol)]


def _extend_sockets() -> None:
    from ipi.inputs.forcefields import InputFFSocket

    from ipi_npi.plugin.force_tags import CLIENT
    from ipi_npi.plugin.record import fetch_optional, stored
    from ipi_npi.plugin.supervision import SupervisedSocket, supervise

    InputFFSocket.dynamic = {"client": CLIENT}

    @_around(InputFFSocket, "fetch")
    def fetch(original: Any, node: Any) -> Any:
        field = original(node)
        if client := fetch_optional(node, "client"):
            supervise(field, client)
        return field

    @_around(InputFFSocket, "store")
    def store(original: Any, node: Any, field: Any) -> None:
        original(node, field)
        if isinstance(field.socket, SupervisedSocket):
            node.extra = [stored("client", CLIENT, field.socket.settings)]


def _extend_force_fields() -> None:
    from ipi.engine.forces import Forces
    from ipi.inputs.simulation import InputSimulation

    from ipi_npi.plugin.field import ModelField
    from ipi_npi.plugin.force_tags import FORCE_FIELDS
    from ipi_npi.plugin.protocol import DNEMD
    from ipi_npi.plugin.record import stored

    InputSimulation.dynamic.update(FORCE_FIELDS)
    tags = {entry[0].factory: tag for tag, entry in FORCE_FIELDS.items()}  # type: ignore[attr-defined]

    @_around(InputSimulation, "fetch")
    def fetch(original: Any, node: Any) -> Any:
        simulation = original(node)
        for tag, item in node.extra:
            if tag in FORCE_FIELDS:
                field = ModelField(item.fetch())
                simulation.fflist[field.name] = field
        for system in simulation.syslist:
            if isinstance(system.motion, DNEMD) and not node.total_steps._explicit:
                simulation.tsteps = max(system.motion.schedule.trunk_steps, simulation.step + 1)
        return simulation

    @_around(InputSimulation, "store")
    def store(original: Any, node: Any, simulation: Any) -> None:
        ours = [field for field in simulation.fflist.values() if isinstance(field, ModelField)]
        if not ours:
            original(node, simulation)
            return
        stock = copy.copy(simulation)
        stock.fflist = {name: field for name, field in simulation.fflist.items() if field not in ours}
        node.extra = [item for item in node.extra if item[0] not in FORCE_FIELDS]
        original(node, stock)
        for field in ours:
            tag = tags[type(field.settings)]
            node.extra.append(stored(tag, FORCE_FIELDS[tag], field.settings))

    @_around(Forces, "bind")
    def bind(original: Any, forces: Any, *arguments: Any, **options: Any) -> None:
        original(forces, *arguments, **options)
        for component in forces.mforces:
            if isinstance(component.ff, ModelField):
                component.ff.attach(component, forces.beads)


def _extend_properties() -> None:
    from ipi.engine.properties import Properties

    from ipi_npi.plugin.properties import add_properties

    @_around(Properties, "__init__")
    def initialise(original: Any, properties: Any) -> None:
        original(properties)
        add_properties(properties)
