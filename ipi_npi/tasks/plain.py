"""Inputs without branches, which run in the current folder as they do under `i-pi`."""

import contextlib
import io
from pathlib import Path

from ipi.inputs.simulation import InputSimulation

from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.inputs.plan import as_input_errors
from ipi_npi.inputs.xml.document import Document, to_ipi_node
from ipi_npi.inputs.xml.schema import check_schema, uses_plugin
from ipi_npi.plugin.registration import register
from ipi_npi.plugin.supervision import first_fault


def run_plain(path: Path) -> None:
    """i-PI's soft exit owns the process from here on, so this can be called once in a process."""
    from ipi.engine.simulation import Simulation
    from ipi.utils.softexit import softexit

    if path.suffix == ".json":
        source = io.StringIO(path.read_text())
        source.name = str(path)
    else:
        document = Document.read(path)
        source = io.StringIO(document.text())
        if uses_plugin(document):
            register()
            check_schema(document)
    simulation = None
    try:
        simulation = Simulation.load_from_xml(source, request_banner=True)
        with contextlib.suppress(SystemExit):
            simulation.run()
    except NPIError:
        raise
    except Exception as error:
        kind = InputError if simulation is None else NPIError
        raise kind(f"{path}: i-PI stopped: {error or type(error).__name__}") from error
    finally:
        if simulation and not softexit.triggered:
            softexit.cleanup(simulation.exit_status, simulation.exit_message)
        elif not softexit.triggered and softexit.flist:
            softexit.cleanup("bad")
    with softexit.lock:
        if fault := first_fault(simulation):
            raise fault


def check_plain(path: Path) -> None:
    register()
    document = Document.read(path)
    check_schema(document)
    if any(item.get("mode", "").strip() == "regions" for item in document.root.iter("thermostat")):
        # Binding finds baths that are empty or overlap.
        with document.locating(), contextlib.chdir(path.resolve().parent), as_input_errors():
            parsed = InputSimulation()
            parsed.parse(to_ipi_node(document.root))
            parsed.fetch().bind(read_only=True)
