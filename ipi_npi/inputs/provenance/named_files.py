"""Finds the files that commands, parameters, scripts and decks name."""

import ast
import itertools
import os
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from ipi_npi.clients.ase.call import ase_calls, strings_in
from ipi_npi.clients.command_words import (
    Invocation,
    deck_calls,
    invocations,
    is_file,
    is_folder,
    small_text,
)
from ipi_npi.clients.lammps import deck_text
from ipi_npi.store.folder import MANIFEST, STUDY

_MOST_FILES_IN_A_FOLDER = 2000
_NEVER_WRITTEN = (".py", ".sh", ".so", ".pt", ".pth", ".pb", ".model")
_LOG_NAME = re.compile(r".*\.(log|out|err|dump|lammpstrj|pyc)|log\..*|.*log\.lammps")
_OUTPUT_FLAG = re.compile(
    r"-(l|sc|screen|plog|pscreen)|--?(log|out|output|dump)([-_]?(file|dir|path))?"
)
_LAUNCHER = re.compile(
    r"(python|pypy)[\d.]*|(ba|da|z|k)?sh|env|mpirun|mpiexec|srun|i-pi-(npi|driver|py_driver)"
)
_INSTALLED = ("/usr/", "/bin/", "/sbin/", sys.prefix + os.sep, sys.base_prefix + os.sep)


def key_of(path: str | Path, folder: Path) -> str:
    """A file's name in run.json. Those in the input's folder may move with it."""
    whole = Path(os.path.normpath(folder / path))
    return os.path.relpath(whole, folder) if whole.is_relative_to(folder.parent) else str(whole)


class NamedFiles:
    """`inputs` are surely read. Of the `loose` ones, only a run shows which the clients write."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.inputs: set[str] = set()
        self.loose: set[str] = set()
        self.folders: set[str] = set()

    def add_input(self, path: str | Path) -> None:
        key = key_of(path, self._folder)
        if key not in self.inputs and is_file(self._folder / key):
            self.inputs.add(key)
            if key.endswith(".py") or re.match(r"#!.*python", small_text(self._folder / key)):
                self.add_python(
                    small_text(self._folder / key), [(self._folder / key).parent, self._folder]
                )

    def add_command(self, words: list[str]) -> None:
        for invocation in invocations(words, self._folder) if words else ():
            self._add_invocation(invocation)
        for call in deck_calls(words, self._folder):
            self.add_input(call.folder / call.deck)
        for served in ase_calls(words, self._folder):
            self._add_module(served.module, [served.folder])
            if served.structure:
                self.add_input(served.structure)
            for key, value in served.keywords.items():
                for text in () if _OUTPUT_FLAG.fullmatch(f"--{key}") else strings_in(value):
                    self.add_word(text, served.folder)

    def _add_invocation(self, invocation: Invocation) -> None:
        program, *arguments = invocation.words
        if not _LAUNCHER.fullmatch(Path(program).name):
            if os.sep in program:
                self.add_input(invocation.folder / program)
            elif "=" in program:
                self.add_word(program, invocation.folder)
            elif (found := shutil.which(program)) and not found.startswith(_INSTALLED):
                self.add_input(found)
        for previous, word in zip(invocation.words, arguments, strict=False):
            if _OUTPUT_FLAG.fullmatch(previous) or _OUTPUT_FLAG.fullmatch(word.partition("=")[0]):
                continue
            if previous == "-m":
                self._add_module(word, [invocation.folder], as_program=True)
            elif previous == "-c" and "python" in " ".join(invocation.words):
                self.add_python(word, [invocation.folder])
            is_module = previous == "-m" and is_file(invocation.folder / word / "__main__.py")
            if not is_module and not (os.sep in word and _LAUNCHER.fullmatch(Path(word).name)):
                self.add_word(word, invocation.folder)

    def add_word(self, word: str, base: Path) -> None:
        """It may be a path, or hold some, as in `--model=a.pt,b.pt`."""
        for part in {word, word.partition("=")[2], *re.split(r"[=,:]", word)} - {""}:
            self._add_path(base / part.strip())

    def _add_path(self, path: Path) -> None:
        if is_folder(path):
            self._add_folder(Path(os.path.normpath(path)))
        elif path.suffix in _NEVER_WRITTEN or path.name == "a.out":
            self.add_input(path)
        elif is_file(path) and not _LOG_NAME.fullmatch(path.name):
            self.loose.add(key_of(path, self._folder))

    def _add_folder(self, top: Path) -> None:
        key = key_of(top, self._folder) + os.sep
        if (
            self._folder.is_relative_to(top)
            or top == Path(tempfile.gettempdir())
            or key in self.folders
        ):
            return
        found: list[Path] = []
        for parent, folders, files in os.walk(top):
            if {MANIFEST, STUDY, "pyvenv.cfg"} & set(files):
                folders.clear()
                continue
            folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
            found += [
                Path(parent, name)
                for name in files
                if not name.startswith(".") and not name.endswith("~")
            ]
            if len(found) > _MOST_FILES_IN_A_FOLDER:
                return
        self.folders.add(key)
        for path in found:
            self._add_path(path)

    def add_python(self, source: str, roots: Sequence[Path]) -> None:
        """The modules that it imports from `roots`, and the files that its strings name."""
        try:
            with warnings.catch_warnings(action="ignore"):
                nodes = list(ast.walk(ast.parse(source)))
        except (SyntaxError, ValueError):
            return
        for node in nodes:
            if isinstance(node, ast.Import):
                for alias in node.names:
                    self._add_module(alias.name, roots)
            elif isinstance(node, ast.ImportFrom):
                within = [roots[0].joinpath(*[".."] * (node.level - 1))] if node.level else roots
                for alias in node.names:
                    self._add_module(f"{node.module or ''}.{alias.name}", within)
            elif (
                isinstance(node, ast.Constant)
                and isinstance(node.value, str)
                and node.value.strip("./")
            ):
                for path in (root / node.value for root in roots):
                    if is_file(path) or not Path(node.value).is_absolute():
                        self._add_path(path)

    def _add_module(self, name: str, roots: Sequence[Path], as_program: bool = False) -> None:
        for path in roots:
            for part in filter(None, name.split(".")):
                self.add_input(path / f"{part}.py")
                path = path / part
                self.add_input(path / "__init__.py")
            if as_program:
                self.add_input(path / "__main__.py")

    def add_deck_text(self, deck: Path, base: Path, variables: dict[str, str]) -> None:
        """What the lines of a deck name. This serves also where our LAMMPS cannot read it to its end."""
        named = list(_paths_in_deck(deck, base, variables, set()))
        for path in (path for path, writes in named if not writes):
            if (path, True) in named:
                self._add_path(path)
            else:
                self.add_input(path)


def _paths_in_deck(
    deck: Path, base: Path, variables: dict[str, str], seen: set[Path]
) -> Iterator[tuple[Path, bool]]:
    """Each with whether its line may write it."""
    seen.add(deck)
    for _, line in deck_text.commands(small_text(deck)):
        line = re.sub(
            r"\$\{(\w+)\}|\$(\w)", lambda match: variables.get(match[1] or match[2], match[0]), line
        )
        words = deck_text.words_of(line)
        if words[:1] == ["variable"] and len(words) > 3:
            variables.setdefault(words[1], words[3])
        elif words:
            writes = words[0] == "shell" or deck_text.only_writes(words)
            parts = [part for word in words for part in word.split()]
            for previous, word in itertools.pairwise(parts):
                writes |= previous in deck_text.OUTPUT_COMMANDS  # behind an `if`
                if is_file(base / word):
                    yield base / word, writes and previous not in ("include", "jump")
                    if previous in ("include", "jump") and base / word not in seen:
                        yield from _paths_in_deck(base / word, base, variables, seen)
