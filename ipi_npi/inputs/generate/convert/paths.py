"""Keeps an input's relative paths right when it is written into another folder.

Throughout, `source` is the folder of the original input and `target` that of the new one. Both
are resolved.
"""

import os
import re
import shlex
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape

from ipi_npi.clients.files import is_file, is_folder
from ipi_npi.clients.lammps.client import LammpsDeck
from ipi_npi.clients.recognition import recognise
from ipi_npi.inputs.provenance.deck_files import DeckFiles
from ipi_npi.inputs.xml.editor import Editor

_PATH_TAGS = ("pes_path", "yaffpara", "yaffsys", "sGDML_model")
# With these modes, a child of <initialize> holds its values itself.
_MODES_WITHOUT_A_FILE = ("manual", "thermal", "abc", "abcABC")
# A model may lie only where the run will be.
_MODEL_SUFFIXES = (".pt", ".pth", ".pb", ".model", ".ckpt", ".npz", ".json", ".xyz")
# A value in <parameters>, which are written {key: value, key: value}.
_PARAMETER_VALUE = re.compile(r"(?P<colon>:\s*)(?P<value>[^,{}]*[^,{}\s])")
# What may stand between a path and the rest of its word, as in --key=a,b or in JSON.
_SEPARATOR = re.compile(r"""[=,:'"{}\[\]\s]""")
_ESCAPED_QUOTES = {"'": "&apos;", '"': "&quot;"}


def move_paths(editor: Editor, source: Path, target: Path) -> Iterator[str]:
    """Make the paths in the input's tags lead back to `source`, and yield remarks for the user."""
    if source == target:
        return
    way_back = os.path.relpath(source, target)

    def moved_parameter(match: re.Match[str]) -> str:
        value = match["value"]
        exists = is_file(source / value) or is_folder(source / value)
        if exists or value.endswith(_MODEL_SUFFIXES):
            value = str(Path(way_back, value))
        return match["colon"] + value

    for parent in editor.root.iter():
        for element in parent:
            old = (element.text or "").strip()
            if old and _holds_a_path(parent, element):
                new = str(Path(way_back, old))
            elif element.tag == "parameters":
                new = _PARAMETER_VALUE.sub(moved_parameter, old)
            else:
                continue
            if new != old:
                editor.set_text(element, new)
                yield f"Relative paths now lead to {way_back}{os.sep}, where the files stay."


def _holds_a_path(parent: ET.Element, element: ET.Element) -> bool:
    if parent.tag == "initialize":
        default_mode = "manual" if element.tag in ("cell", "gle") else "chk"
        return element.get("mode", default_mode).strip() not in _MODES_WITHOUT_A_FILE
    return element.get("mode", "").strip() == "file" or element.tag in _PATH_TAGS


def drop_output_folders(editor: Editor) -> Iterator[str]:
    """Take the folders off the names in <output>, and yield remarks for the user."""
    for output in editor.root.findall("output"):
        yield from _drop_folder(editor, output, "prefix")
        for element in output:
            yield from _drop_folder(editor, element, "filename")


def _drop_folder(editor: Editor, element: ET.Element, attribute: str) -> Iterator[str]:
    folder, slash, name = element.get(attribute, "").strip().rpartition("/")
    if slash:
        editor.set_attribute(element, attribute, escape(name, _ESCAPED_QUOTES))
        yield (
            f"<output> no longer goes to {folder}/: the trunk and each branch write it in their "
            "own folders."
        )


def files_named(words: list[str], folder: Path) -> set[str]:
    """Return the relative names in a command that are files, folders or modules in a folder."""
    # A program, or a command of ours, may share its name with a folder.
    if words[0] == "i-pi-npi":
        words = words[2:]
    elif os.sep not in words[0]:
        words = words[1:]
    candidates = set(words)
    for word in words:
        candidates.update(_SEPARATOR.split(word))

    named = set()
    for name in candidates:
        if not name or name.startswith(os.sep):
            continue
        as_module = folder / f"{name.replace('.', '/')}.py"
        if is_file(folder / name) or is_folder(folder / name) or is_file(as_module):
            named.add(name)
    return named


def move_command(command: str, source: Path, target: Path) -> str:
    """Return a command that does in `target` what the given one does in `source`."""
    if source == target:
        return command
    words = shlex.split(command)
    way_back = os.path.relpath(source, target)
    if words[0] == "i-pi-npi":
        named = files_named(words, source)
        if not named:
            return command
        serves_a_deck = isinstance(recognise(words, source), LammpsDeck)
        are_whole_words = named <= set(words)
        if serves_a_deck and are_whole_words and not _may_name_other_files(named, source):
            moved = [str(Path(way_back, word)) if word in named else word for word in words]
            return _joined(moved)
    # No one can list the files that a program opens, so it runs where it did.
    script = f"cd {shlex.quote(way_back)} && {_joined(words)}"
    escaped = script.replace("\\", "\\\\").replace('"', '\\"')
    return f'sh -c "{escaped}"'


def _may_name_other_files(decks: set[str], folder: Path) -> bool:
    if any((folder / deck).is_dir() for deck in decks):
        return True
    if any(DeckFiles(folder / deck, folder, {}).read for deck in decks):
        return True
    # A variable may hide a file's name.
    return any(b"$" in (folder / deck).read_bytes() for deck in decks)


def _joined(words: list[str]) -> str:
    """Join words into a command, with quotes where a shell needs them."""
    quoted = [word if word in ("{address}", "{port}") else shlex.quote(word) for word in words]
    return " ".join(quoted)
