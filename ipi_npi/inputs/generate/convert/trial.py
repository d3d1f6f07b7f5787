"""Checks an edited input as `check` would, without the programs and packages that are not here."""

import re
import tempfile
import xml.etree.ElementTree as ET
from pathlib import Path

from ipi_npi.base.errors import InputError, Message, OptionName
from ipi_npi.clients.settings import ClientSettings, find_program
from ipi_npi.inputs.plan import Plan, make_plan
from ipi_npi.inputs.xml.editor import Editor
from ipi_npi.inputs.xml.reader import LocatedError, located

# The force fields that load their model when i-PI reads the input.
_FIELDS_THAT_LOAD = ("ffdirect", "ffyaff", "ffsgdml")
# i-PI's drivers catch an ImportError, and each says in words of its own that a package is missing.
_SAYS_THAT_A_PACKAGE_IS_MISSING = re.compile(
    r"no module named|(not|n't|unable to|failed to) (be )?(find or )?import|not installed",
    re.IGNORECASE,
)
_PROGRAM_IN_ANOTHER_FOLDER = re.compile(r"cd (?P<folder>\S+|'.*?') && (?P<program>[\w./-]+) .*")
_UNSAFE_IN_AN_ATTRIBUTE = re.compile(r"[^\x20-\x7e]|['\"<>&]")


def check(editor: Editor, source: Path, target: Path) -> tuple[Plan, list[str]]:
    """Return the plan of the edited input, and a sentence on each thing that was not checked.

    Args:
        editor: Holds the new input, and is not changed.
        source: The folder of the user's input.
        target: The folder of the new input.
    """
    trial = editor.copy()
    unchecked = _excuse_missing_programs(trial, target)
    try:
        return plan_of(trial, target), unchecked
    except InputError as error:
        cause = _missing_package(error)
        fields = _fields_that_load(trial)
        if cause is None or not fields:
            raise
        module = _name_of_module(cause)
        if module and source != target and _holds_module(source, module):
            text = "the module {module} lies beside this input, so {out} must be in the same folder"
            message = Message(text, module=module, out=OptionName("out"))
            raise trial.error(fields[0], message) from error

    tags = ", ".join(f"<{field.tag} name='{field.get('name', '')}'>" for field in fields)
    reason = " ".join(str(cause).split()).rstrip(".")
    unchecked.append(f"{tags} could not be loaded here: {reason}.")
    _replace_models_by_dummies(trial)
    return plan_of(trial, target), unchecked


def without_models(editor: Editor, folder: Path) -> Editor:
    """Return a copy of the input that loads no model. Its clients stay, to tell the boundaries."""
    bare = editor.copy()
    _excuse_missing_programs(bare, folder)
    _replace_models_by_dummies(bare)
    return bare


def plan_of(editor: Editor, folder: Path) -> Plan:
    """Return the plan of the text, as if it lay in `folder`. Errors name the user's own lines."""
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", dir=folder, prefix=".", suffix=".xml"
    ) as scratch:
        scratch.write(editor.text)
        scratch.flush()
        try:
            return make_plan(Path(scratch.name))
        except LocatedError as error:
            if error.path != Path(scratch.name):
                raise
            line = editor.origin(error.line) if error.line else None
            raise located(editor.path, line, error.reason) from error


def _fields_that_load(editor: Editor) -> list[ET.Element]:
    return [element for element in editor.root.iter() if element.tag in _FIELDS_THAT_LOAD]


def _replace_models_by_dummies(editor: Editor) -> None:
    for field in _fields_that_load(editor):
        name = _UNSAFE_IN_AN_ATTRIBUTE.sub(_character_reference, field.get("name", ""))
        editor.replace(field, f"<ffdirect name='{name}'><pes>dummy</pes></ffdirect>")
    editor.commit()


def _character_reference(match: re.Match[str]) -> str:
    return f"&#{ord(match.group())};"


def _excuse_missing_programs(editor: Editor, folder: Path) -> list[str]:
    """Hide each client's program that is not here from the check, and return a sentence on each."""
    sentences = []
    for client in editor.root.iter("client"):
        command = (client.text or "").strip()
        words = ClientSettings(command=command).words()
        if not words:
            continue
        program, home = _program_and_its_folder(words, folder)
        try:
            find_program(program, home)
        except InputError:
            # The check looks only for the first word, and `env` is always found.
            editor.set_text(client, f"env {command}")
            sentences.append(f"The client's program {program!r} was not found here.")
    editor.commit()
    return sentences


def _program_and_its_folder(words: list[str], folder: Path) -> tuple[str, Path]:
    """Return what a command starts and where, also for `sh -c "cd FOLDER && PROGRAM ..."`."""
    if words[:2] == ["sh", "-c"]:
        script = _PROGRAM_IN_ANOTHER_FOLDER.fullmatch(words[-1])
        if script:
            return script["program"], folder / script["folder"].strip("'")
    return words[0], folder


def _missing_package(error: BaseException) -> BaseException | None:
    """Return the innermost of an error and its causes that speaks of a failed import."""
    innermost = None
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ImportError) or _SAYS_THAT_A_PACKAGE_IS_MISSING.search(str(cause)):
            innermost = cause
        cause = cause.__cause__ or cause.__context__
    return innermost


def _name_of_module(failed_import: BaseException) -> str:
    """Return the top-level module that could not be imported, or "" if the error does not tell."""
    dotted_name = getattr(failed_import, "name", None) or ""
    return dotted_name.split(".")[0]


def _holds_module(folder: Path, module: str) -> bool:
    return (folder / f"{module}.py").exists() or (folder / module).is_dir()
