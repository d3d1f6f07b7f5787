"""The files that shape a run and are not copied into its folder. run.json holds their hashes."""

import fnmatch
import hashlib
import os
from pathlib import Path

from ipi.engine.simulation import Simulation

from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_text
from ipi_npi.clients.files import is_file
from ipi_npi.clients.lammps.client import DeckClient
from ipi_npi.inputs.assembly import fields_in_use
from ipi_npi.inputs.checks.force_fields import clients_of
from ipi_npi.inputs.provenance.named_files import NamedFiles, key_of
from ipi_npi.inputs.xml.document import Document
from ipi_npi.plugin.supervision import client_of
from ipi_npi.store.client_record import ClientRecord
from ipi_npi.store.folder import FILES, INPUT, RunFolder

# Stands in place of a hash, so that a file which is added to the folder counts as a change.
_FOLDER = "folder"


def named_files(simulation: Simulation, folder: Path) -> NamedFiles:
    """Return the files that the force fields and observables name, without starting LAMMPS.

    `folder` is the input's. The current folder must hold the copies of the input's files.
    """
    found = NamedFiles(folder)
    for field in fields_in_use(simulation):
        found.add_command(client_of(field).words())
        for parameter in field.pars.values():
            values = parameter if isinstance(parameter, list | tuple) else [parameter]
            for value in values:
                if isinstance(value, str):
                    found.add_word(value, folder)
    for script in Path(FILES).glob("*.py"):
        found.add_python(read_text(script), [folder])
    return found


def outside_files(simulation: Simulation, folder: Path, others: list[Path]) -> dict[str, str]:
    """Return the hashes of `others`, and of all that the force fields and observables may read.

    A folder that they name is listed too, with the word "folder" for a hash.
    """
    found = named_files(simulation, folder)
    for field in fields_in_use(simulation):
        for client in clients_of(field, folder):
            if isinstance(client, DeckClient):
                transcript = client.survey.transcript
                found.loose -= {key_of(path, folder) for path in transcript.written}
                for path in transcript.read:
                    found.add_input(path)
    names = found.inputs | found.loose | {key_of(path, folder) for path in others}
    hashes = _hashes(names, folder)
    for name in sorted(found.folders):
        hashes[name] = _FOLDER
    return hashes


def _hashes(names: set[str], folder: Path) -> dict[str, str]:
    """Return the SHA-256 of each file that can be read, in the order of their names."""
    hashes = {}
    for name in sorted(names):
        if not is_file(folder / name):
            continue
        try:
            with (folder / name).open("rb") as stream:
                hashes[name] = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError:
            continue
    return hashes


def without_outputs(run: RunFolder, hashes: dict[str, str]) -> dict[str, str]:
    """Return the hashes without those of the files that a run's clients were seen to write."""
    written = set(ClientRecord.of_run(run).written)
    return {name: digest for name, digest in hashes.items() if name not in written}


def changed_files(
    run: RunFolder, before: dict[str, str], after: dict[str, str], folder: Path
) -> list[str]:
    """Describe each file that has changed, has gone, or is new in a listed folder.

    Any other file that only `after` lists is no change, since older runs list fewer.

    Args:
        run: The run's folder.
        before: The hashes in its run.json.
        after: The hashes now.
        folder: The input's folder.
    """
    folders = tuple(name for name, digest in before.items() if digest == _FOLDER)
    files = {key_of(name, folder): digest for name, digest in before.items() if digest != _FOLDER}
    old_hashes = without_outputs(run, files)

    changes = []
    for name, digest in old_hashes.items():
        is_found_elsewhere = digest in after.values()
        if not (folder / name).exists() and not is_found_elsewhere:
            changes.append(f"the file {name} has changed: it is gone")
        elif name in after and after[name] != digest:
            changes.append(f"the file {name} has changed")
    for name, digest in without_outputs(run, after).items():
        if digest != _FOLDER and name not in old_hashes and name.startswith(folders):
            changes.append(f"the file {name} is new")
    return changes


def refuse_changed_files(run: RunFolder) -> None:
    """Raise an InputError if files have changed since a run was prepared.

    This is for a branch that runs by itself, and has only its run's folder to go by.
    """
    manifest = run.manifest()
    folder = Path(manifest.input_folder)
    # Each branch has its starting point already, so the files that gave it no longer matter.
    patterns = _branch_point_patterns(run, folder)
    before = {}
    for name, digest in manifest.outside_files.items():
        gave_points = any(fnmatch.fnmatch(key_of(name, folder), pattern) for pattern in patterns)
        if (folder / name).exists() and not gave_points:
            before[name] = digest

    names = {key_of(name, folder) for name in before}
    names |= _files_in([name for name in before if name.endswith(os.sep)], folder)
    changes = changed_files(run, before, _hashes(names, folder), folder)
    if changes:
        listed = "".join(f"\n  {change}" for change in changes)
        raise InputError(
            f"{run.path} was prepared with other files; undo these, or start another run:{listed}"
        )


def _branch_point_patterns(run: RunFolder, folder: Path) -> list[str]:
    patterns = []
    for tag in Document.read(run.path / INPUT).root.iter("branch_points"):
        for text in tag.itertext():
            if text.strip():
                patterns.append(key_of(text.strip(), folder))
    return patterns


def _files_in(listed_folders: list[str], folder: Path) -> set[str]:
    """Return the names of the files that lie in these folders now."""
    found = NamedFiles(folder)
    for name in listed_folders:
        found.add_word(name, folder)
    prefixes = tuple(found.folders)
    return {name for name in found.inputs | found.loose if name.startswith(prefixes)}
