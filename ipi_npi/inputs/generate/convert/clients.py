"""Gives the sockets their <client>."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape

from ipi_npi.base.errors import InputError
from ipi_npi.base.spelling import suggestion
from ipi_npi.clients.settings import ClientSettings
from ipi_npi.inputs.generate.convert.paths import files_named, move_command
from ipi_npi.inputs.xml.editor import Editor


def _name(socket: ET.Element) -> str:
    return socket.get("name", "").strip() or socket.findtext("address", "").strip()


def _sockets_in_use(editor: Editor) -> list[ET.Element]:
    used = {force.get("forcefield", "").strip() for force in editor.root.iter("force")}
    in_use = [
        socket for field in editor.root if _name(field) in used for socket in field.iter("ffsocket")
    ]
    # A template may name its force field by a label.
    return in_use if editor.root.find("system") is not None else list(editor.root.iter("ffsocket"))


def _by_socket(editor: Editor, given: list[str]) -> dict[ET.Element, str]:
    sockets = _sockets_in_use(editor)
    names = [_name(socket) for socket in sockets]
    commands: dict[ET.Element, str] = {}
    for text in given:
        if not sockets:
            raise InputError(
                f"--client needs an <ffsocket>, and the forces of {editor.path} use none"
            )
        name, command = names[0], text
        if match := re.fullmatch(r"\s*([^\s=]+)=(.*)", text, re.DOTALL):
            name, command = match[1], match[2]
            if name not in names:
                raise InputError(
                    f"--client names the socket {name!r}, but the forces use {', '.join(names)}"
                    f"{suggestion(name, names)}. To set a variable, start the command with env"
                )
        elif len(sockets) > 1:
            raise InputError(
                f"the forces use the sockets {', '.join(names)}; give each --client as NAME=COMMAND"
            )
        if not command.strip() or not command.replace("\t", " ").isprintable():
            raise InputError("--client needs a command, on one line")
        for socket in (socket for socket in sockets if _name(socket) == name):
            if socket in commands:
                raise InputError(f"--client is given twice for the socket {name!r}")
            commands[socket] = command.strip()
    return commands


def _home(words: list[str], source: Path, target: Path) -> Path:
    """The folder that a typed command means: the one that has the files it names."""
    best = max((Path.cwd(), source, target), key=lambda folder: len(files_named(words, folder)))
    return best if files_named(words, best) else source


def add_clients(editor: Editor, given: list[str], source: Path, target: Path) -> Iterator[str]:
    commands = _by_socket(editor, given)
    for socket in _sockets_in_use(editor):
        written = socket.find("client")
        command = commands.get(socket) or socket.findtext("client", "").strip()
        if not command:
            placeholder = "{port}" if socket.get("mode", "inet").strip() == "inet" else "{address}"
            yield (
                f"The socket {_name(socket)!r} has no <client>, so you must start one for the trunk and for each "
                f'branch. With --client "{_name(socket)}=COMMAND {placeholder}", the run does that.'
            )
            continue
        words = ClientSettings(command=command).words()
        moved = move_command(
            command, _home(words, source, target) if socket in commands else source, target
        )
        if written is None:
            if words[:2] in (["i-pi-npi", "lammps"], ["i-pi-npi", "ase"]):
                yield from _batch(editor, socket)
            editor.add_inside(socket, f"<client>{escape(moved)}</client>")
        else:
            editor.set_text(written, moved)
            if socket in commands and written.get("count", "").strip() == "0":
                editor.set_attribute(written, "count", "1")
        yield f"The trunk and each branch start a client for {_name(socket)!r}: {moved}"


def _batch(editor: Editor, socket: ET.Element) -> Iterator[str]:
    """Our clients take all beads in one message."""
    holder = editor.root.find("system/*[@nbeads]")
    forces = [
        force
        for force in editor.root.iter("force")
        if force.get("forcefield", "").strip() == _name(socket)
    ]
    if holder is None or len(forces) != 1 or socket.find("batch_size") is not None:
        return
    counts = [item.get("nbeads", "").strip() for item in (holder, forces[0])]
    size = min((int(count) for count in counts if count.isdecimal() and int(count)), default=1)
    if size > 1:
        editor.add_inside(socket, f"<batch_size>{size}</batch_size>")
        yield f"<batch_size> sends the {size} beads to {_name(socket)!r} in one message."
