"""Checks an edited input as `check` would, without the programs and packages that are not here."""

import re
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path

from ipi_npi.base.errors import InputError
from ipi_npi.clients.settings import ClientSettings, find_program
from ipi_npi.inputs.plan import Plan, make_plan
from ipi_npi.inputs.xml.editor import Editor

_LOADING = ("ffdirect", "ffyaff", "ffsgdml")
_SAYS_MISSING = re.compile(
    r"no module named|(not|n't|unable to|failed to) (be )?(find or )?import|not installed", re.I
)


def plan_of(editor: Editor, folder: Path) -> Plan:
    """As if the text lay in `folder`. Errors name the lines of the user's own file."""
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", dir=folder, prefix=".", suffix=".xml"
    ) as scratch:
        scratch.write(editor.text)
        scratch.flush()
        try:
            return make_plan(Path(scratch.name))
        except InputError as error:

            def own(match: re.Match[str]) -> str:
                return (
                    f"{editor.path}, line {editor.origin(int(match[1]))}"
                    if match[1]
                    else str(editor.path)
                )

            raise InputError(
                re.sub(rf"{re.escape(scratch.name)}(?:, line (\d+))?", own, str(error))
            ) from error


def _stand_in(editor: Editor, field: ET.Element) -> None:
    name = re.sub(
        r"[^\x20-\x7e]|['\"<>&]", lambda match: f"&#{ord(match[0])};", field.get("name", "")
    )
    editor.replace(field, f"<ffdirect name='{name}'><pes>dummy</pes></ffdirect>")


def _loading_fields(editor: Editor) -> list[ET.Element]:
    return [field for field in editor.root.iter() if field.tag in _LOADING]


def without_forces(editor: Editor) -> Editor:
    """A copy that loads no model and reads no deck."""
    bare = editor.copy()
    for client in bare.root.iter("client"):
        bare.remove(client)
    bare.commit()
    for field in _loading_fields(bare):
        _stand_in(bare, field)
    bare.commit()
    return bare


def _excuse_missing_programs(editor: Editor, folder: Path) -> Iterator[str]:
    for client in editor.root.iter("client"):
        command = (client.text or "").strip()
        words, home = ClientSettings(command=command).words(), folder
        if words[:2] == ["sh", "-c"] and (
            script := re.fullmatch(r"cd (\S+|'.*?') && ([\w./-]+) .*", words[-1])
        ):
            words, home = [script[2]], folder / script[1].strip("'")
        for program in words[:1]:
            try:
                find_program(program, home)
            except InputError:
                editor.set_text(client, f"env {command}")
                yield f"The client's program {program!r} was not found here."
    editor.commit()


def _missing_package(error: BaseException | None) -> BaseException | None:
    """The innermost cause that speaks of an import."""
    if error is None:
        return None
    own = error if isinstance(error, ImportError) or _SAYS_MISSING.search(str(error)) else None
    return _missing_package(error.__cause__ or error.__context__) or own


def check(editor: Editor, source: Path, target: Path) -> tuple[Plan, list[str]]:
    """With what could not be checked."""
    trial = editor.copy()
    unchecked = list(_excuse_missing_programs(trial, target))
    try:
        return plan_of(trial, target), unchecked
    except InputError as error:
        cause, fields = _missing_package(error), _loading_fields(trial)
        if cause is None or not fields:
            raise
        module = (getattr(cause, "name", None) or "").partition(".")[0]
        if (
            module
            and source != target
            and ((source / f"{module}.py").exists() or (source / module).is_dir())
        ):
            message = (
                f"the module {module} lies beside this input, so --out must be in the same folder"
            )
            raise trial.error(fields[0], message) from error
    names = ", ".join(f"<{field.tag} name='{field.get('name', '')}'>" for field in fields)
    unchecked.append(
        f"{names} could not be loaded here: {' '.join(str(cause).split()).rstrip('.')}."
    )
    for field in fields:
        _stand_in(trial, field)
    trial.commit()
    return plan_of(trial, target), unchecked
