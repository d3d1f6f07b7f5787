"""Reads and checks a D-NEMD input, without computing any force."""

import contextlib
import io
import secrets
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ipi_npi.base.arrays import Arrays
from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.base.units import KELVIN
from ipi_npi.inputs import assembly, description
from ipi_npi.inputs.checks import plausibility
from ipi_npi.inputs.checks import simulation as checks
from ipi_npi.inputs.checks.flux import check_flux_requests
from ipi_npi.inputs.checks.force_fields import check_forces
from ipi_npi.inputs.layout import lay_out
from ipi_npi.inputs.provenance.outside_files import outside_files
from ipi_npi.inputs.provenance.resolve import Attachments, attach_files, set_beads, set_child
from ipi_npi.inputs.start.given_points import GivenPoints
from ipi_npi.inputs.xml.document import Document
from ipi_npi.inputs.xml.schema import check_schema
from ipi_npi.inputs.xml.unwrap import unwrap
from ipi_npi.plugin import state
from ipi_npi.plugin.registration import register
from ipi_npi.plugin.sampling import make_sampler
from ipi_npi.plugin.thermostat import bound_baths
from ipi_npi.plugin.views import centroids_of, has_barostat, rings_of
from ipi_npi.store.manifest import FORMAT, Manifest
from ipi_npi.store.states import bead_array


@dataclass
class Plan:
    """A checked input, ready to be written into a run folder."""

    text: str
    attachments: Attachments
    manifest: Manifest
    start: Arrays
    forces: list[description.ForceSource]
    manual_sockets: dict[str, str]
    wall_seconds: float
    given_points: Iterable[Arrays]


@contextlib.contextmanager
def as_input_errors() -> Iterator[None]:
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
    register()
    document = Document.read(path)
    folder = path.resolve().parent
    with document.locating():
        unwrap(document)
        if nbeads is not None:
            set_beads(document, nbeads)
        attachments = attach_files(document)
        with beside(attachments), assembly.importing_from(folder):
            check_schema(document)
            checks.check_document(document)
            seed = _settle_defaults(document, earlier)
            with as_input_errors():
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
    protocol, schedule = system.motion.protocol, system.motion.schedule
    checks.check_unbound(trunk)
    trunk.bind(read_only=True)
    structure_notes = attachments.notes + plausibility.join_split_rings(system)
    start = state.capture(system)
    given = None
    if protocol.branch_points:
        given = GivenPoints(
            protocol.branch_points, folder, rings_of(system.nm), seed, has_barostat(system.motion)
        )
        for count, point in enumerate(given, start=1):
            start, schedule = point, replace(schedule, given=count)
        if not schedule.given:
            raise InputError(
                "<branch_points> gives no point; is <skip> too large?", "branch_points"
            )
        structure_notes += given.notes
    checks.check_schedule(schedule)

    branch = assembly.build(document, folder, start)
    assembly.make_branch(branch, seed, 0)
    branch.bind(read_only=True)
    perturbed = branch.syslist[0]
    state.set_phase_point(perturbed, start)
    rings, centroids = rings_of(perturbed.nm), centroids_of(perturbed.beads)
    if attachments.unit_unstated:
        plausibility.check_not_shrunk(rings, centroids)
    structure_notes += plausibility.doubts(document, rings, bead_array(start, "q"))
    force_notes = check_forces(branch, rings, centroids, folder)
    force_notes += check_flux_requests(protocol, perturbed, folder)
    checks.check_outputs(branch)
    checks.check_perturbations(protocol, perturbed.motion, rings)
    thermostat = perturbed.motion.thermostat
    baths = bound_baths(thermostat)
    geometry, layout_notes = lay_out(system, perturbed)
    sampler = make_sampler(perturbed, geometry, protocol)
    manifest = Manifest(
        format=FORMAT,
        versions=description.versions(),
        seed=seed,
        input_folder=str(folder),
        outside_files=outside_files(branch, folder, given.files if given else []),
        nbeads=rings.nbeads,
        natoms=len(rings.masses),
        temperature_K=float(system.ensemble.temp) / KELVIN,
        species=rings.species,
        baths=description.baths(baths) if baths else [],
        schedule=schedule,
        geometry=geometry,
        layout=sampler.layout.shapes,
        notes=list(dict.fromkeys(structure_notes))
        + checks.check_bound(document, system, perturbed)
        + force_notes
        + layout_notes,
        perturbations=[perturbation.describe() for perturbation in protocol.perturbations],
        twins=protocol.twins,
        couplings=description.branch_couplings(perturbed),
        legends=sampler.legends,
    )
    forces, manual_sockets = (
        description.force_sources(perturbed),
        description.manual_sockets(branch),
    )
    return Plan(
        text, attachments, manifest, start, forces, manual_sockets, float(trunk.ttime), given or ()
    )
