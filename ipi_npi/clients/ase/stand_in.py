"""A private folder that stands in for a shared one.

Relative names find the same files in both, but what is written in the stand-in stays there. Links
alone would not do: a calculator would write through them, into the files of an earlier try.
"""

import contextlib
import os
import re
import secrets
import shutil
from collections import deque
from pathlib import Path

from ipi_npi.clients.files import is_file, is_folder
from ipi_npi.store.folder import MANIFEST, STUDY

_PREFIX = "ase-client-"

# What goes beyond these limits is linked, and not copied.
_MEBIBYTE = 2**20
_LARGEST_COPY_BYTES = 16 * _MEBIBYTE
_MOST_COPIED_BYTES = 64 * _MEBIBYTE
_MOST_COPIES = 2000
# Large files that electronic-structure programs read and then write again. They are always copied.
_RESTART_FILE = re.compile(
    r"WAVECAR|CHGCAR|CHG|OUTCAR|vasprun\.xml|vaspout\.h5|charge-density\..*|wfc.*|.*_(WFK|DEN)"
    r"|.*\.(wfc\d*|gbw|densities|chk|rwf|wfn|DM|check|castep_bin|movecs)"
)
# A folder that has one of these is a run, a study or a Python environment.
_MARKS_OF_OTHER_FOLDERS = (MANIFEST, STUDY, "pyvenv.cfg", "conda-meta/history")


def is_stand_in(name: str) -> bool:
    """Tell whether a folder's name is that of a stand-in."""
    return re.fullmatch(_PREFIX + "[0-9a-f]{8}", name) is not None


class StandIn:
    """Makes a new folder, and fills it with copies of a shared folder's files, or links to them.

    Args:
        shared: The folder that it stands in for.
        place: Where it is made.
        levels_up: How many times a relative name may begin with "../".

    Attributes:
        top: The new folder. It stands for the highest folder that "../" may reach.
        path: The folder in `top` that stands for `shared`.

    Raises:
        OSError: If `place` cannot be written.
    """

    def __init__(self, shared: Path, place: Path, levels_up: int) -> None:
        self.top = place / f"{_PREFIX}{secrets.token_hex(4)}"
        self._links: list[Path] = []
        self._copies: dict[Path, tuple[int, int]] = {}
        self._copied_bytes = 0
        self._folders: list[Path] = []

        place.mkdir(parents=True, exist_ok=True)
        self.path = self.top
        try:
            self._make_folder(self.path)
            self._descend_to(shared, levels_up)
            self._fill(shared)
        except BaseException:
            self.tidy()
            raise

    def tidy(self) -> None:
        """Remove all but what has been written here. If nothing has, the folder goes too."""
        for link in self._links:
            if link.is_symlink():
                link.unlink()
        for copy, stamp in self._copies.items():
            with contextlib.suppress(OSError):
                if _stamp(copy) == stamp:
                    copy.unlink()
        for folder in reversed(self._folders):
            with contextlib.suppress(OSError):  # it is not empty
                folder.rmdir()

    def _descend_to(self, shared: Path, levels_up: int) -> None:
        """Make the folders that lead down to `path`, with links to what lies beside them."""
        for parent in reversed(shared.parents[:levels_up]):
            next_name = shared.relative_to(parent).parts[0]
            for entry in self._entries(parent)[:_MOST_COPIES]:
                if entry.name != next_name:
                    self._link(entry, self.path / entry.name)
            self.path = self.path / next_name
            self._make_folder(self.path)

    def _fill(self, shared: Path) -> None:
        """Go through the nearest folders and the smallest files first, while the limits last."""
        waiting = deque([(shared, self.path)])
        while waiting:
            source, target = waiting.popleft()
            entries = sorted(self._entries(source), key=_size)
            if source != shared:
                made = len(self._folders) + len(self._copies) + len(self._links)
                if made + len(entries) > _MOST_COPIES:
                    self._link(source, target)
                    continue
                self._make_folder(target)
            for entry in entries:
                if _may_be_a_working_folder(entry):
                    waiting.append((entry, target / entry.name))
                elif self._is_worth_copying(entry):
                    self._copy(entry, target / entry.name)
                else:
                    self._link(entry, target / entry.name)

    def _entries(self, folder: Path) -> list[Path]:
        """List a folder without stand-ins, and without the run that this one belongs to."""
        try:
            entries = sorted(folder.iterdir())
        except OSError:
            return []
        kept = []
        for entry in entries:
            is_own_run = self.top.is_relative_to(entry) and _is_of_another_kind(entry)
            if not is_own_run and not is_stand_in(entry.name):
                kept.append(entry)
        return kept

    def _is_worth_copying(self, entry: Path) -> bool:
        if not is_file(entry) or not os.access(entry, os.R_OK):
            return False
        if entry.is_symlink() and os.access(entry, os.X_OK):
            return False  # a program may look for its libraries beside its real file
        if _RESTART_FILE.fullmatch(entry.name):
            return True
        room = min(_LARGEST_COPY_BYTES, _MOST_COPIED_BYTES - self._copied_bytes)
        return _size(entry) <= room and len(self._copies) < _MOST_COPIES

    def _make_folder(self, folder: Path) -> None:
        folder.mkdir()
        self._folders.append(folder)

    def _link(self, source: Path, target: Path) -> None:
        target.symlink_to(source)
        self._links.append(target)

    def _copy(self, source: Path, target: Path) -> None:
        with contextlib.suppress(FileNotFoundError):  # another program has just removed it
            shutil.copy2(source, target)
            self._copies[target] = _stamp(target)
            self._copied_bytes += _size(target)


def _may_be_a_working_folder(entry: Path) -> bool:
    if not is_folder(entry) or entry.name.startswith((".", "__pycache__")):
        return False
    return not _is_of_another_kind(entry)


def _is_of_another_kind(folder: Path) -> bool:
    return any(is_file(folder / mark) for mark in _MARKS_OF_OTHER_FOLDERS)


def _size(entry: Path) -> int:
    try:
        return entry.stat().st_size
    except OSError:
        return 0


def _stamp(file: Path) -> tuple[int, int]:
    """Return what changes when a file is written."""
    status = file.stat()
    return status.st_mtime_ns, status.st_size
