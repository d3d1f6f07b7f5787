"""The files that shape a run and are not copied into its folder."""

import contextlib
import fnmatch
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from ipi.engine.simulation import Simulation

from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_text
from ipi_npi.clients.command_words import deck_calls
from ipi_npi.inputs.assembly import fields_in_use
from ipi_npi.inputs.checks.decks import surveys_of
from ipi_npi.inputs.provenance.named_files import NamedFiles, key_of
from ipi_npi.inputs.xml.document import Document
from ipi_npi.plugin.supervision import client_of
from ipi_npi.store.client_record import ClientRecord
from ipi_npi.store.folder import FILES, INPUT, RunFolder

# Stands in place of a hash, so that a file which is added to the folder counts as a change.
_FOLDER = "folder"


def named_files(simulation: Simulation, folder: Path) -> NamedFiles:
    """What can be found without LAMMPS. The current folder holds the copies of the input's files."""
    found = NamedFiles(folder)
    for field in fields_in_use(simulation):
        words = client_of(field).words()
        found.add_command(words)
        for call in deck_calls(words, folder):
            variables = {name: values[0] for name, *values in call.variables}
            found.add_deck_text(call.folder / call.deck, call.folder, variables)
        for value in field.pars.values():
            for item in value if isinstance(value, list | tuple) else [value]:
                if isinstance(item, str):
                    found.add_word(item, folder)
    for script in Path(FILES).glob("*.py"):
        found.add_python(read_text(script), [folder])
    return found


def outside_files(simulation: Simulation, folder: Path, others: list[Path]) -> dict[str, str]:
    """Hashes of these and of all that the force fields and observables may read."""
    found = named_files(simulation, folder)
    for field in fields_in_use(simulation):
        for result in surveys_of(field, folder).values():
            read, written = result.transcript.read, result.transcript.written
            found.loose -= {key_of(path, folder) for path in written}
            for path in read:
                found.add_input(path)
    names = sorted(found.inputs | found.loose | {key_of(path, folder) for path in others})
    hashes = {name: digest for name in names if (digest := _digest(folder / name))}
    return hashes | dict.fromkeys(sorted(found.folders), _FOLDER)


def _digest(path: Path) -> str | None:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest()
    return None


def without_outputs(run: RunFolder, hashes: dict[str, str]) -> dict[str, str]:
    written = set(ClientRecord.of_run(run).written)
    return {name: digest for name, digest in hashes.items() if name not in written}


def changed_files(
    run: RunFolder, before: dict[str, str], after: dict[str, str], folder: Path
) -> Iterator[str]:
    """A file that only `after` lists is no change, since older runs list fewer."""
    folders = tuple(name for name, digest in before.items() if digest == _FOLDER)
    before = without_outputs(
        run, {key_of(name, folder): old for name, old in before.items() if old != _FOLDER}
    )
    for name, old in before.items():
        if not (folder / name).exists() and old not in after.values():
            yield f"the file {name} has changed: it is gone"
        elif after.get(name, old) != old:
            yield f"the file {name} has changed"
    for name, new in without_outputs(run, after).items():
        if name not in before and new != _FOLDER and name.startswith(folders):
            yield f"the file {name} is new"


def refuse_changed_files(run: RunFolder) -> None:
    """For a branch that runs by itself, and has only its run's folder to go by."""
    manifest = run.manifest()
    folder = Path(manifest.input_folder)
    # Each branch has its starting point already.
    points = [
        text
        for tag in Document.read(run.path / INPUT).root.iter("branch_points")
        for text in tag.itertext()
    ]
    patterns = [key_of(text.strip(), folder) for text in points if text.strip()]
    before = {
        name: old
        for name, old in manifest.outside_files.items()
        if (folder / name).exists()
        and not any(fnmatch.fnmatch(key_of(name, folder), text) for text in patterns)
    }
    found = NamedFiles(folder)
    for name in (name for name in before if name.endswith(os.sep)):
        found.add_word(name, folder)
    inside = {name for name in found.inputs | found.loose if name.startswith(tuple(found.folders))}
    names = sorted(inside | {key_of(name, folder) for name in before})
    after = {name: digest for name in names if (digest := _digest(folder / name))}
    if listed := "".join(f"\n  {change}" for change in changed_files(run, before, after, folder)):
        raise InputError(
            f"{run.path} was prepared with other files; undo these, or start another run:{listed}"
        )
