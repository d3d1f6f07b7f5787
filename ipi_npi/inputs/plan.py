"""Reads and checks a D-NEMD input, without computing any force."""

import contextlib
import io
import secrets
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import ipi_npi
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.base.units import KELVIN
from ipi_npi.dynamics.baths import RegionsThermostat
from ipi_npi.inputs import assembly, checks, description
from ipi_npi.inputs.document import Document
from ipi_npi.inputs.given_points import GivenPoints
from ipi_npi.inputs.resolve import Attachments, attach_files, set_beads, set_child
from ipi_npi.inputs.schema import check_schema
from ipi_npi.inputs.structures import check_not_shrunk
from ipi_npi.measurements.sampler import Sampler
from ipi_npi.plugin import state
from ipi_npi.plugin.protocol import Profile
from ipi_npi.plugin.registration import FIXCOM_NOTE
from ipi_npi.rings.geometry import survey
from ipi_npi.rings.ring import Rings
from ipi_npi.store.folder import FORMAT, Manifest


@dataclass
class Plan:
    """A checked input, ready to be written into a run folder."""

    text: str
    attachments: Attachments
    manifest: Manifest
    start: state.State
    branch: Any  # a bound i-PI simulation of a branch from the starting structure
    wall_seconds: float
    given_points: Iterable[state.State]

    @property
    def manual_sockets(self) -> list[Any]:
        """The socket force fields whose clients the user starts."""
        fields = [field for field in assembly.fields_in_use(self.branch) if hasattr(field, "socket")]
        return [field for field in fields if not checks.client_settings(field.socket).count]


@contextlib.contextmanager
def _as_input_errors() -> Iterator[None]:
    """i-PI refuses an input with any kind of exception, some printing, or an exit."""
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed):
            yield
    except NPIError:
        raise
    except Exception as error:
        raise InputError(f"i-PI refuses the input: {error or type(error).__name__}") from error
    except SystemExit as error:
        raise InputError(f"i-PI refuses the input: {printed.getvalue().strip()[-400:]}") from error


@contextlib.contextmanager
def beside(attachments: Attachments) -> Iterator[None]:
    """Work in a scratch folder that holds an input's files."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name, content in attachments.contents.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_bytes(content)
        yield


def make_plan(path: Path, nbeads: int | None = None, earlier: Manifest | None = None) -> Plan:
    """`earlier` is the run that this input goes on with; it supplies what the input leaves open."""
    ipi_npi.register()
    document = Document.read(path)
    folder = path.resolve().parent
    with document.locating():
        if nbeads is not None:
            set_beads(document, nbeads)
        attachments = attach_files(document)
        with beside(attachments), assembly.importing_from(folder):
            check_schema(document)
            checks.check_document(document)
            seed = _settle_defaults(document, earlier)
            with _as_input_errors():
                return _assemble(document, folder, attachments, seed)


def _settle_defaults(document: Document, earlier: Manifest | None) -> int:
    root = document.root
    prng = root.find("prng")
    if prng is None:
        prng = ET.SubElement(root, "prng")
    # A restart file's random state would override the seed.
    for stale in prng.findall("state"):
        prng.remove(stale)
    seed = int(prng.findtext("seed", "-1"))
    if seed < -1:
        raise InputError("<seed> must not be negative", "seed")
    if seed == -1:
        seed = earlier.seed if earlier else secrets.randbits(31)
    set_child(prng, "seed", str(seed))
    dnemd = root.findall("system/motion/dnemd")[0]
    if earlier and not int(dnemd.findtext("row_stride", "0")):
        sample_stride = int(dnemd.findtext("sample_stride", str(earlier.schedule.sample_stride)))
        if sample_stride == earlier.schedule.sample_stride:
            set_child(dnemd, "row_stride", str(earlier.schedule.row_stride))
    return seed


def _assemble(document: Document, folder: Path, attachments: Attachments, seed: int) -> Plan:
    text = document.text()
    trunk = assembly.build(document, folder)
    system = trunk.syslist[0]
    motion, protocol, schedule = system.motion, system.motion.protocol, system.motion.schedule
    checks.check_unbound(trunk)
    trunk.bind(read_only=True)
    start = state.capture(system)
    given = None
    if protocol.branch_points:
        given = GivenPoints(protocol.branch_points, folder, Rings.of(system.nm, motion.fixatoms_dof), seed)
        for count, point in enumerate(given, start=1):
            start, schedule = point, replace(schedule, given=count)
        if not schedule.given:
            raise InputError("<branch_points> gives no point; is <skip> too large?", "branch_points")
    checks.check_schedule(schedule)

    branch = assembly.build(document, folder, start)
    assembly.make_branch(branch, seed, 0)
    branch.bind(read_only=True)
    perturbed = branch.syslist[0]
    state.set_phase_point(perturbed, start)
    rings, centroids = Rings.of(perturbed.nm, motion.fixatoms_dof), np.array(perturbed.beads.qc).reshape(-1, 3)
    if attachments.unit_unstated:
        check_not_shrunk(list(rings.names), centroids)
    checks.check_forces(branch, rings, centroids, folder)
    checks.check_outputs(branch)
    checks.check_perturbations(protocol, perturbed.motion, rings)
    for observable in protocol.observables:
        if observable.kind == "property":
            checks.check_property(perturbed, observable.property, f"observable:{observable.name}")
    thermostat = perturbed.motion.thermostat
    for candidate in (motion.thermostat, thermostat):
        if isinstance(candidate, RegionsThermostat):
            candidate.check_members()
            candidate.prepare()
    geometry = survey(rings, centroids, thermostat, protocol.profile or Profile())
    sampler = Sampler(perturbed, geometry, protocol.observables)
    observables = description.observables(protocol, sampler.probes)
    manifest = Manifest(
        format=FORMAT,
        versions=description.versions(),
        seed=seed,
        input_folder=str(folder),
        outside_files=description.outside_files(branch, folder, given.files if given else []),
        nbeads=rings.nbeads,
        natoms=len(rings.masses),
        temperature_K=float(system.ensemble.temp) / KELVIN,
        species=sampler.species,
        baths=description.baths(thermostat),
        schedule=schedule,
        geometry=geometry,
        layout=sampler.layout.shapes,
        notes=[FIXCOM_NOTE] * hasattr(motion, "fixcom_overridden")
        + checks.resonance_notes(rings, motion.dt, thermostat),
        perturbations=protocol.describe_perturbations(),
        twins=protocol.twins,
        couplings=description.branch_couplings(perturbed),
        observables=observables,
        correlations=description.correlations(protocol, observables),
    )
    return Plan(text, attachments, manifest, start, branch, float(trunk.ttime), given or ())
