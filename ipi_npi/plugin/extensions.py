"""Teaches i-PI's input classes our tags. i-PI has no plugin hook, so their tables and methods are extended."""

import copy
import functools
from collections.abc import Callable

from ipi.engine.forcefields import FFCommittee, FFSocket, ForceRequest
from ipi.engine.forces import Forces
from ipi.engine.motion import Dynamics, Motion
from ipi.engine.properties import Properties
from ipi.engine.simulation import Simulation
from ipi.engine.thermostats import Thermostat
from ipi.inputs.forcefields import InputFFSocket
from ipi.inputs.motion.motion import InputMotion, InputMotionBase
from ipi.inputs.simulation import InputSimulation
from ipi.inputs.thermostats import InputThermo, InputThermoBase
from ipi.utils.inputvalue import Input
from ipi.utils.messages import verbosity, warning

from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Child, Value, parts_of
from ipi_npi.clients.settings import ClientSettings
from ipi_npi.models.catalogue import FORCE_FIELDS
from ipi_npi.plugin.field import ModelField
from ipi_npi.plugin.properties import add_properties
from ipi_npi.plugin.protocol import DNEMD, Protocol
from ipi_npi.plugin.supervision import SupervisedSocket, supervise
from ipi_npi.plugin.tags import child, entries, fetch_optional, fetch_parts, store_parts, stored
from ipi_npi.plugin.thermostat import RegionsThermostat, baths_of
from ipi_npi.rings.baths import Regions

FIXCOM_NOTE = "<fixcom> is on by default in i-PI. It is off here, because it would push atoms outside the baths."


def extend_ipi() -> None:
    _extend_thermostats()
    _extend_motions()
    _extend_sockets()
    _extend_force_fields()
    _extend_properties()


def _around(owner: type, name: str) -> Callable[[Callable[..., object]], None]:
    """Replace a method by a function that gets the original as its first argument."""
    original = getattr(owner, name)

    def install(replacement: Callable[..., object]) -> None:
        @functools.wraps(original)
        def method(*arguments: object, **options: object) -> object:
            return replacement(original, *arguments, **options)

        setattr(owner, name, method)

    return install


def _extend_thermostats() -> None:

    InputThermo.attribs["mode"][1]["options"].append("regions")
    # As optional tags they leave the checkpoints of other thermostats as they are.
    children = entries(parts_of(Regions), Value, Child)
    InputThermo.attribs.update(entries(parts_of(Regions), Attribute))
    InputThermo.dynamic.update(children)

    @_around(InputThermo, "fetch")
    def fetch(original: Callable[[InputThermo], Thermostat], node: InputThermo) -> Thermostat:
        if node.mode.fetch() == "regions":
            if node.tau.fetch():
                raise InputError("with mode='regions', <tau> belongs inside each <bath>", "tau")
            thermostat = RegionsThermostat(fetch_parts(node, Regions))
            thermostat.ethermo = node.ethermo.fetch()
            return thermostat
        for tag, _ in node.extra:
            if tag in children:
                raise InputError(f"<{tag}> needs <thermostat mode='regions'>", tag)
        return original(node)

    @_around(InputThermoBase, "fetch")
    def fetch_nested(
        original: Callable[[InputThermoBase], Thermostat], node: InputThermoBase
    ) -> Thermostat:
        if node.mode.fetch() == "regions":
            raise InputError("mode='regions' cannot be part of a mode='multi' thermostat")
        return original(node)

    @_around(InputThermo, "store")
    def store(original: Callable[..., None], node: Input, thermostat: Thermostat) -> None:
        if isinstance(thermostat, RegionsThermostat):
            store_parts(node, thermostat.settings)
            node.mode.store("regions")
            node.ethermo.store(thermostat.ethermo)
        else:
            original(node, thermostat)


def _extend_motions() -> None:

    InputMotion.attribs["mode"][1]["options"].append("dnemd")
    InputMotion.dynamic["dnemd"] = child(Protocol)

    def switch_off_fixcom(node: Input, motion: Motion) -> None:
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
    def fetch(original: Callable[[InputMotionBase], Motion], node: InputMotionBase) -> Motion:
        protocol = fetch_optional(node, "dnemd")
        if (node.mode.fetch() == "dnemd") != (protocol is not None):
            raise InputError("<motion mode='dnemd'> and <dnemd> need each other", "motion")
        if protocol is None:
            motion = original(node)
        else:
            as_dynamics = copy.copy(node)
            as_dynamics.mode = copy.copy(node.mode)
            as_dynamics.mode.store("dynamics")
            trunk = original(as_dynamics)
            moves = [item.fetch() for tag, item in node.extra if tag == "motion"]
            motion = DNEMD(
                protocol,
                moves,
                fixcom=trunk.fixcom,
                fixatoms_dof=trunk.fixatoms_dof,
                **node.dynamics.fetch(),
            )
        if baths_of(getattr(motion, "thermostat", None)):
            if motion.enstype == "nve":
                raise InputError(
                    "<dynamics mode='nve'> would ignore the baths; use mode='nvt'", "dynamics"
                )
            switch_off_fixcom(node, motion)
        elif protocol and any(item.changes_total_momentum for item in protocol.perturbations):
            switch_off_fixcom(node, motion)
        return motion

    @_around(InputMotion, "store")
    def store(original: Callable[..., None], node: Input, motion: Motion) -> None:
        if not isinstance(motion, DNEMD):
            original(node, motion)
            return
        trunk = Dynamics.__new__(Dynamics)
        vars(trunk).update(vars(motion))
        original(node, trunk)
        node.mode.store("dnemd")
        node.extra = [stored("dnemd", InputMotion.dynamic["dnemd"], motion.protocol)]
        node.extra += [
            stored("motion", InputMotion.dynamic["motion"], move) for move in motion.moves
        ]


def _extend_sockets() -> None:

    InputFFSocket.dynamic = {"client": child(ClientSettings)}

    @_around(InputFFSocket, "fetch")
    def fetch(original: Callable[[InputFFSocket], FFSocket], node: InputFFSocket) -> FFSocket:
        field = original(node)
        if client := fetch_optional(node, "client"):
            supervise(field, client)
        return field

    @_around(InputFFSocket, "store")
    def store(original: Callable[..., None], node: Input, field: FFSocket) -> None:
        original(node, field)
        if isinstance(field.socket, SupervisedSocket):
            node.extra = [stored("client", node.dynamic["client"], field.socket.settings)]


def _extend_force_fields() -> None:

    InputSimulation.dynamic.update({tag: child(settings) for tag, settings in FORCE_FIELDS.items()})
    tags = {settings: tag for tag, settings in FORCE_FIELDS.items()}

    @_around(InputSimulation, "fetch")
    def fetch(
        original: Callable[[InputSimulation], Simulation], node: InputSimulation
    ) -> Simulation:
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
    def store(original: Callable[..., None], node: Input, simulation: Simulation) -> None:
        ours = [field for field in simulation.fflist.values() if isinstance(field, ModelField)]
        if not ours:
            original(node, simulation)
            return
        stock = copy.copy(simulation)
        stock.fflist = {
            name: field for name, field in simulation.fflist.items() if field not in ours
        }
        node.extra = [item for item in node.extra if item[0] not in FORCE_FIELDS]
        original(node, stock)
        for field in ours:
            tag = tags[type(field.settings)]
            node.extra.append(stored(tag, node.dynamic[tag], field.settings))

    @_around(FFCommittee, "check_finish")
    def check_finish(
        original: Callable[..., bool], committee: FFCommittee, request: ForceRequest
    ) -> bool:
        # A committee would wait for ever for a supervised member that has failed.
        if any(
            getattr(getattr(member, "socket", None), "fault", None) for member in committee.fflist
        ):
            request["status"] = "Exit"
            request._event_done.set()
            return False
        return original(committee, request)

    @_around(Forces, "bind")
    def bind(
        original: Callable[..., None], forces: Forces, *arguments: object, **options: object
    ) -> None:
        original(forces, *arguments, **options)
        for component in forces.mforces:
            if isinstance(component.ff, ModelField):
                component.ff.attach(component, forces.beads)


def _extend_properties() -> None:

    @_around(Properties, "__init__")
    def initialise(original: Callable[..., None], properties: Properties) -> None:
        original(properties)
        add_properties(properties)
