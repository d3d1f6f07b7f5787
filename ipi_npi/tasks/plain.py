"""Inputs without branches, which run in the current folder as they do under `i-pi`."""

import contextlib
import io
from pathlib import Path

from ipi.engine.simulation import Simulation
from ipi.inputs.simulation import InputSimulation
from ipi.utils.softexit import softexit

from ipi_npi.base.errors import InputError, NPIError
from ipi_npi.inputs.plan import as_input_errors
from ipi_npi.inputs.xml.document import Document, to_ipi_node
from ipi_npi.inputs.xml.schema import check_schema, uses_plugin
from ipi_npi.plugin.registration import register
from ipi_npi.plugin.supervision import first_fault


def run_plain(path: Path) -> None:
    """Run an input with i-PI's own loop.

    i-PI's soft exit owns the process from here on, so this can be called once in a process.

    Raises:
        InputError: i-PI cannot build the simulation.
        NPIError: The run fails. `i-pi` itself would end with exit code 0 when a client has.
    """
    source = _source_for_ipi(path)
    simulation = None
    try:
        simulation = Simulation.load_from_xml(source, request_banner=True)
        with contextlib.suppress(SystemExit):  # the soft exit, after a good or a bad run
            simulation.run()
    except NPIError:
        raise
    except Exception as error:
        message = f"{path}: i-PI stopped: {str(error) or repr(error)}"
        if simulation is None:
            raise InputError(message) from error
        raise NPIError(message) from error
    finally:
        _clean_up(simulation)

    # Another thread may still be in the soft exit, which holds this lock.
    with softexit.lock:
        fault = first_fault(simulation)
    if fault:
        raise fault


def _source_for_ipi(path: Path) -> io.StringIO:
    """Return the input as a stream, and enable our tags if it has any."""
    if path.suffix == ".json":
        source = io.StringIO(path.read_text())
        source.name = str(path)  # i-PI tells the format by the name
        return source
    document = Document.read(path)
    source = io.StringIO(document.text())
    if uses_plugin(document):
        register()
        check_schema(document)
    return source


def _clean_up(simulation: Simulation | None) -> None:
    """Let i-PI write its RESTART and close its sockets, unless its soft exit has begun to."""
    if softexit.triggered:
        return
    if simulation is not None:
        softexit.cleanup(simulation.exit_status, simulation.exit_message)
    elif softexit.flist:  # a simulation that was half built has left something to close
        softexit.cleanup("bad")


def check_plain(path: Path) -> None:
    """Check the tags and the baths of an input without branches, and compute no force."""
    register()
    document = Document.read(path)
    check_schema(document)
    modes = [tag.get("mode", "").strip() for tag in document.root.iter("thermostat")]
    if "regions" not in modes:
        return
    # Binding finds baths that are empty or overlap.
    with document.locating(), contextlib.chdir(path.resolve().parent), as_input_errors():
        parsed = InputSimulation()
        parsed.parse(to_ipi_node(document.root))
        parsed.fetch().bind(read_only=True)
