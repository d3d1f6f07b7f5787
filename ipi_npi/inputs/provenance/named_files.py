"""Finds the files that commands, parameters, scripts and decks name.

docs/forces.md lists what counts. Hashing the input's whole folder would be simpler, but it would
miss a model that lies elsewhere, and would stop a resume for a plot or a job's log beside the
input.
"""

import ast
import itertools
import os
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path

from ipi_npi.clients.ase.client import AseClient
from ipi_npi.clients.ase.stand_in import is_stand_in
from ipi_npi.clients.files import is_file, is_folder, script_text
from ipi_npi.clients.lammps.client import DeckClient
from ipi_npi.clients.recognition import find_clients
from ipi_npi.clients.shell import Invocation, invocations
from ipi_npi.inputs.provenance.deck_files import DeckFiles
from ipi_npi.store.folder import MANIFEST, STUDY

_MOST_FILES_IN_A_FOLDER = 2000
# A folder that has one of these is a run, a study or a Python environment.
_MARKS_OF_OTHER_FOLDERS = {MANIFEST, STUDY, "pyvenv.cfg"}
# Programs and models, which no client writes.
_INPUT_SUFFIXES = (".py", ".sh", ".so", ".pt", ".pth", ".pb", ".model")
_OUTPUT_NAME = re.compile(r".*\.(log|out|err|dump|lammpstrj|pyc)|log\..*|.*log\.lammps")

_LAMMPS_OUTPUT_FLAG = r"-(l|sc|screen|plog|pscreen)"
_USUAL_OUTPUT_FLAG = r"--?(log|out|output|dump)([-_]?(file|dir|path))?"
_OUTPUT_FLAG = re.compile(f"{_LAMMPS_OUTPUT_FLAG}|{_USUAL_OUTPUT_FLAG}")

# Programs that start or load the model, and are no part of it.
_INTERPRETER = r"(python|pypy)[\d.]*|(ba|da|z|k)?sh"
_LAUNCHER = re.compile(f"{_INTERPRETER}|env|mpirun|mpiexec|srun|i-pi-(npi|driver|py_driver)")
_INSTALLED_PREFIXES = ("/usr/", "/bin/", "/sbin/", sys.prefix + os.sep, sys.base_prefix + os.sep)


def key_of(path: str | Path, folder: Path) -> str:
    """Return a file's name in run.json, given the input's folder.

    The name is relative for a file in or beside that folder, so that the two may move together.
    """
    whole = Path(os.path.normpath(folder / path))
    if whole.is_relative_to(folder.parent):
        return os.path.relpath(whole, folder)
    return str(whole)


class NamedFiles:
    """Collects existing files, by their names in run.json.

    Args:
        folder: The input's folder.

    Attributes:
        inputs: The files that are surely read.
        loose: The files that may be read or written. Only a run shows which the clients write.
        folders: The folders whose files are all listed. Their names end with a slash.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.inputs: set[str] = set()
        self.loose: set[str] = set()
        self.folders: set[str] = set()

    def add_command(self, words: list[str]) -> None:
        """Add what a <client> command names, also through its scripts, decks and modules."""
        for invocation in invocations(words, self._folder):
            self._add_program(invocation)
            self._add_arguments(invocation)
        for client in find_clients(words, self._folder):
            if isinstance(client, DeckClient):
                self._add_deck(client)
            elif isinstance(client, AseClient):
                self._add_calculator(client)

    def add_word(self, word: str, base: Path) -> None:
        """Add a word that may be a path from `base`, or hold some, as `--model=a.pt,b.pt` does."""
        after_equals = word.partition("=")[-1]
        for part in {word, after_equals, *re.split(r"[=,:]", word)}:
            if part:
                self._add_path(base / part.strip())

    def add_input(self, path: str | Path) -> None:
        """Add a file that is surely read, and what it names if it is Python."""
        key = key_of(path, self._folder)
        file = self._folder / key
        if key in self.inputs or not is_file(file):
            return
        self.inputs.add(key)
        text = script_text(file)
        if key.endswith(".py") or re.match(r"#!.*python", text):
            self.add_python(text, [file.parent, self._folder])

    def add_python(self, source: str, roots: Sequence[Path]) -> None:
        """Add the modules that Python code imports, and the files that its strings name.

        Args:
            source: The code.
            roots: The folders in which to look. The first is the code's own.
        """
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(source)
        except (SyntaxError, ValueError):
            return
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    self._add_module(alias.name, roots)
            elif isinstance(node, ast.ImportFrom):
                self._add_import_from(node, roots)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                self._add_string(node.value, roots)

    def _add_program(self, invocation: Invocation) -> None:
        program = invocation.words[0]
        if _is_launcher(program):
            return
        if os.sep in program:
            self.add_input(invocation.folder / program)
        elif "=" in program:  # a shell variable is set
            self.add_word(program, invocation.folder)
        else:
            found = shutil.which(program)
            if found and not found.startswith(_INSTALLED_PREFIXES):
                self.add_input(found)

    def _add_arguments(self, invocation: Invocation) -> None:
        folder = invocation.folder
        runs_python = "python" in " ".join(invocation.words)
        for previous, word in itertools.pairwise(invocation.words):
            own_flag = word.partition("=")[0]
            if _OUTPUT_FLAG.fullmatch(previous) or _OUTPUT_FLAG.fullmatch(own_flag):
                continue
            if previous == "-m":
                self._add_module(word, [folder], as_program=True)
                if is_file(folder / word / "__main__.py"):
                    continue  # of a package, only what is imported counts
            elif previous == "-c" and runs_python:
                self.add_python(word, [folder])
            is_path_of_a_launcher = os.sep in word and _is_launcher(word)
            if not is_path_of_a_launcher:
                self.add_word(word, folder)

    def _add_deck(self, client: DeckClient) -> None:
        deck = client.folder / client.deck
        self.add_input(deck)
        variables = {name: first_value for name, first_value, *_ in client.variables}
        files = DeckFiles(deck, client.folder, variables)
        for path in files.read:
            if path in files.written:
                self._add_path(path)
            else:
                self.add_input(path)

    def _add_calculator(self, client: AseClient) -> None:
        self._add_module(client.module, [client.folder])
        if client.structure:
            self.add_input(client.structure)
        for key, value in client.keywords.items():
            if not _OUTPUT_FLAG.fullmatch(f"--{key}"):
                for text in _strings_in(value):
                    self.add_word(text, client.folder)

    def _add_import_from(self, node: ast.ImportFrom, roots: Sequence[Path]) -> None:
        if node.level:
            # One dot is the code's own folder, and each further dot leads one up.
            package = roots[0]
            for _ in range(node.level - 1):
                package = package / ".."
            roots = [package]
        for alias in node.names:
            self._add_module(f"{node.module or ''}.{alias.name}", roots)

    def _add_module(self, name: str, roots: Sequence[Path], as_program: bool = False) -> None:
        """Add the files of a dotted module's name, and of the packages that lead to it."""
        parts = [part for part in name.split(".") if part]
        for root in roots:
            package = root
            for part in parts:
                self.add_input(package / f"{part}.py")
                package = package / part
                self.add_input(package / "__init__.py")
            if as_program:
                self.add_input(package / "__main__.py")

    def _add_string(self, text: str, roots: Sequence[Path]) -> None:
        """Add the file or the folder that a string names, but no folder by an absolute path."""
        if not text.strip("./"):
            return
        for root in roots:
            if is_file(root / text) or not Path(text).is_absolute():
                self._add_path(root / text)

    def _add_path(self, path: Path) -> None:
        """Add a folder, or a file that only its name may show to be an input or an output."""
        if is_folder(path):
            self._add_folder(Path(os.path.normpath(path)))
        elif path.suffix in _INPUT_SUFFIXES or path.name == "a.out":
            self.add_input(path)
        elif is_file(path) and not _OUTPUT_NAME.fullmatch(path.name):
            self.loose.add(key_of(path, self._folder))

    def _add_folder(self, top: Path) -> None:
        key = key_of(top, self._folder) + os.sep
        holds_the_input = self._folder.is_relative_to(top)
        if key in self.folders or holds_the_input or top == Path(tempfile.gettempdir()):
            return
        files = _files_below(top)
        if files is None:
            return
        self.folders.add(key)
        for path in files:
            self._add_path(path)


def _is_launcher(word: str) -> bool:
    return _LAUNCHER.fullmatch(Path(word).name) is not None


def _files_below(top: Path) -> list[Path] | None:
    """List a folder's files, without hidden ones and backups, or return None if it has too many."""
    found: list[Path] = []
    for parent, folders, files in os.walk(top):
        if _MARKS_OF_OTHER_FOLDERS.intersection(files) or is_stand_in(Path(parent).name):
            folders.clear()
            continue
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        for name in files:
            if not name.startswith(".") and not name.endswith("~"):
                found.append(Path(parent, name))
        if len(found) > _MOST_FILES_IN_A_FOLDER:
            return None
    return found


def _strings_in(value: object) -> list[str]:
    """Return the strings in a value, however deep in lists and dictionaries they lie."""
    if isinstance(value, str):
        return [value]
    if isinstance(value, dict):
        value = list(value.values())
    strings = []
    if isinstance(value, list | tuple | set):
        for item in value:
            strings += _strings_in(item)
    return strings
