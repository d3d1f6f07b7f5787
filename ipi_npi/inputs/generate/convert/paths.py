"""Keeps an input's relative paths right when it is written into another folder."""

import os
import re
import shlex
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape

from ipi_npi.clients.command_words import is_file, is_folder
from ipi_npi.inputs.provenance.named_files import NamedFiles
from ipi_npi.inputs.xml.editor import Editor

_PATH_TAGS = ("pes_path", "yaffpara", "yaffsys", "sGDML_model")
# A model may lie only where the run will be.
_MODEL_SUFFIXES = (".pt", ".pth", ".pb", ".model", ".ckpt", ".npz", ".json", ".xyz")


def _holds_a_path(parent: ET.Element, element: ET.Element) -> bool:
    if parent.tag == "initialize":
        mode = element.get("mode", "manual" if element.tag in ("cell", "gle") else "chk")
        return mode.strip() not in ("manual", "thermal", "abc", "abcABC")
    return element.get("mode", "").strip() == "file" or element.tag in _PATH_TAGS


def move_paths(editor: Editor, source: Path, target: Path) -> Iterator[str]:
    """Both folders are resolved."""
    if source == target:
        return
    way = os.path.relpath(source, target)

    def moved(path: str) -> str:
        return str(Path(way, path))

    def moved_parameter(match: re.Match[str]) -> str:
        is_path = (
            is_file(source / match[2])
            or is_folder(source / match[2])
            or match[2].endswith(_MODEL_SUFFIXES)
        )
        return match[1] + moved(match[2]) if is_path else match[0]

    for parent in editor.root.iter():
        for element in parent:
            old = new = (element.text or "").strip()
            if old and _holds_a_path(parent, element):
                new = moved(old)
            elif element.tag == "parameters":
                new = re.sub(r"(:\s*)([^,{}]*[^,{}\s])", moved_parameter, old)
            if new != old:
                editor.set_text(element, new)
                yield f"Relative paths now lead to {way}{os.sep}, where the files stay."


def drop_output_folders(editor: Editor) -> Iterator[str]:
    for output in editor.root.findall("output"):
        for element, attribute in [(output, "prefix"), *((item, "filename") for item in output)]:
            folder, slash, name = element.get(attribute, "").strip().rpartition("/")
            if slash:
                editor.set_attribute(
                    element, attribute, escape(name, {"'": "&apos;", '"': "&quot;"})
                )
                yield f"<output> no longer goes to {folder}/: the trunk and each branch write it in their own folders."


def files_named(words: list[str], folder: Path) -> set[str]:
    """By the command itself, which may name a Python module as module:callable."""
    # A program or a command of ours may share its name with a folder.
    words = words[2 if words[0] == "i-pi-npi" else os.sep not in words[0] :]
    parts = {part for word in words for part in (word, *re.split(r"""[=,:'"{}\[\]\s]""", word))}
    return {
        part
        for part in parts
        if part[:1] not in ("", os.sep)
        and (
            is_file(folder / part)
            or is_folder(folder / part)
            or is_file(folder / f"{part.replace('.', '/')}.py")
        )
    }


def move_command(command: str, source: Path, target: Path) -> str:
    """A command that works in `source`, made to work in `target`."""
    if source == target:
        return command
    words, way = shlex.split(command), os.path.relpath(source, target)
    if words[0] == "i-pi-npi":
        named = files_named(words, source)
        if not named:
            return command
        if words[1] == "lammps" and named <= set(words):
            inner = NamedFiles(source)
            for name in named:
                inner.add_deck_text(source / name, source, {})
            # A variable may hide a file's name.
            if not inner.inputs | inner.loose and not any(
                b"$" in (source / name).read_bytes() for name in named
            ):
                return _joined([str(Path(way, word)) if word in named else word for word in words])
    # No one can list the files that a program opens, so it runs where it did.
    script = f"cd {shlex.quote(way)} && {_joined(words)}"
    return 'sh -c "' + re.sub(r'(["\\])', r"\\\1", script) + '"'


def _joined(words: list[str]) -> str:
    return " ".join(
        word if word in ("{address}", "{port}") else shlex.quote(word) for word in words
    )
