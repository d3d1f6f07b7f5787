"""From an equilibrium input to a checked branching one."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ipi_npi.base.errors import InputError
from ipi_npi.base.textfile import read_bytes, read_text
from ipi_npi.inputs.generate.convert import trial, trunk
from ipi_npi.inputs.generate.convert.choices import Choices
from ipi_npi.inputs.generate.convert.clients import add_clients
from ipi_npi.inputs.generate.convert.paths import drop_output_folders, move_paths
from ipi_npi.inputs.generate.convert.request import Request
from ipi_npi.inputs.generate.templates import dnemd_block
from ipi_npi.inputs.plan import Plan
from ipi_npi.inputs.xml.document import Document
from ipi_npi.inputs.xml.editor import Editor

# Any trunk takes these branches, whose plan tells the time step, the cell and the thermostat.
_PROBE = "<dnemd><branches>1</branches><duration>1e6</duration><allow_not_established>True</allow_not_established></dnemd>"


@dataclass
class Conversion:
    plan: Plan
    remarks: list[str]
    unchecked: list[str]


def convert(path: Path, out: Path, request: Request) -> Conversion:
    """Writes `out`, or nothing at all."""
    if os.path.lexists(out):
        raise InputError(f"{out} exists, and convert never overwrites; choose another --out")
    editor = _open(path)
    source, target = path.resolve().parent, out.resolve().parent
    remarks: list[str] = []
    for edit in (
        trunk.drop_total_steps(editor),
        trunk.free_the_centre_of_mass(editor, request),
        trunk.give_a_temperature(editor),
        trunk.start_from_the_file(editor, request),
        trunk.change_beads(editor, request),
        drop_output_folders(editor),
        move_paths(editor, source, target),
        add_clients(editor, request.client, source, target),
    ):
        remarks += edit
        editor.commit()
    with _folder_on_trial(target):
        probe = trial.without_forces(editor)
        trunk.add_branches(probe, _PROBE)
        choices = Choices(request, trial.plan_of(probe, target), _steps_done(editor))
        trunk.add_branches(editor, dnemd_block(choices.options))
        plan, unchecked = trial.check(editor, source, target)
        _write_new(out, editor.text, "\r\n" if b"\r\n" in read_bytes(path) else "\n")
    return Conversion(
        plan,
        list(dict.fromkeys([*choices.remarks, *remarks, *_inherited(editor, plan)])),
        unchecked,
    )


def _open(path: Path) -> Editor:
    text = read_text(path)
    if text.lstrip().startswith(("{", "[")):
        raise InputError(
            f"{path} is JSON; convert takes an XML input, or the RESTART file that i-PI writes from it"
        )
    Document.read(path)
    editor = Editor(path, text)
    motion = trunk.motion_of(editor)
    if motion.attrib["mode"].strip() == "dnemd" or motion.find("dnemd") is not None:
        raise editor.error(
            motion, "this input has branches already; edit its <dnemd>, or convert the original"
        )
    return editor


def _write_new(path: Path, text: str, newline: str) -> None:
    stream = path.open("x", encoding="utf-8", newline=newline)
    try:
        with stream:
            stream.write(text)
    except BaseException:
        path.unlink()
        raise


def _steps_done(editor: Editor) -> int:
    """By the run that wrote the input's beads."""
    step = editor.root.findtext("step", "").strip()
    return (
        int(step) if step.isdecimal() and trunk.system_of(editor).find("beads") is not None else 0
    )


def _inherited(editor: Editor, plan: Plan) -> Iterator[str]:
    """What stays as it was, and means more with branches."""
    schedule = plan.manifest.schedule
    strides = [item.get("stride", "1").strip() for item in editor.root.findall("output/trajectory")]
    steps = schedule.trunk_steps + schedule.branches * schedule.duration
    if frames := sum(steps // int(stride) for stride in strides if stride.isdecimal()):
        yield f"The trunk and each branch write your <output>, with {frames:,} trajectory frames in all."
    if plan.wall_seconds > 0:
        yield f"<total_time> stays, and stops the run after {plan.wall_seconds:g} s; the same command goes on."
    if plan.attachments.unit_unstated:
        yield "The structure names no length unit, so it is read as bohr, as i-PI does."


@contextlib.contextmanager
def _folder_on_trial(folder: Path) -> Iterator[None]:
    """Make a folder, and take it away again if nothing comes of it."""
    new = [item for item in (folder, *folder.parents) if not item.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except BaseException:
        for item in new:
            with contextlib.suppress(OSError):
                item.rmdir()
        raise
