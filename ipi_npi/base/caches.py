"""A place for the caches of Numba and Matplotlib, where their own cannot be written.

That is so in a container without a home, and on a node that mounts the home read-only.
"""

import os
import stat
import sys
import tempfile
from pathlib import Path

_ONLY_THE_OWNER = 0o700


def spare_cache(name: str) -> Path | None:
    """Return a temporary folder that all processes of this user share, or None if there is none.

    A cache holds code that will be run, so a folder that another user could write to is not used.
    """
    try:
        top = Path(tempfile.gettempdir(), f"ipi-npi-cache-{os.getuid()}")
        top.mkdir(mode=_ONLY_THE_OWNER, exist_ok=True)
        status = top.lstat()
    except OSError:
        return None
    is_ours = stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid()
    is_private = stat.S_IMODE(status.st_mode) & 0o777 == _ONLY_THE_OWNER
    if is_ours and is_private and _can_be_written(top / name):
        return top / name
    return None


def give_matplotlib_a_cache() -> None:
    """Spare Matplotlib its complaint, and a new search for fonts, if the home cannot be written."""
    if os.environ.get("MPLCONFIGDIR"):
        return
    if all(_can_be_written(folder) for folder in _folders_of_matplotlib()):
        return
    folder = spare_cache("matplotlib")
    if folder is not None:
        os.environ["MPLCONFIGDIR"] = str(folder)


def _folders_of_matplotlib() -> list[Path]:
    # Unlike Path.home, this raises no error for a user whom the system does not know.
    home = Path(os.path.expanduser("~"))  # noqa: PTH111
    if sys.platform == "darwin":
        return [home / ".matplotlib"]
    settings = os.environ.get("XDG_CONFIG_HOME") or home / ".config"
    caches = os.environ.get("XDG_CACHE_HOME") or home / ".cache"
    return [Path(settings, "matplotlib"), Path(caches, "matplotlib")]


def _can_be_written(folder: Path) -> bool:
    """Make a folder if it is missing, and tell whether files can be made in it."""
    if not folder.is_absolute():  # a home that is not known stays "~"
        return False
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
