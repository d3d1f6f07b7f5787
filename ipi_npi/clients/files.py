"""Looks at words that may be the names of files.

Any word may be tried, also one that is too long for a name, on which `pathlib` raises an error.
"""

import os
from pathlib import Path

_LARGEST_SCRIPT_BYTES = 2**18


def is_file(path: Path) -> bool:
    """Tell whether a file exists at this path, and never raise an error."""
    return os.path.isfile(path)  # noqa: PTH113


def is_folder(path: Path) -> bool:
    """Tell whether a folder exists at this path, and never raise an error."""
    return os.path.isdir(path)  # noqa: PTH112


def script_text(path: Path) -> str:
    """Return a file's text, or "" if it is missing, binary or too large for a script."""
    try:
        if not is_file(path) or path.stat().st_size >= _LARGEST_SCRIPT_BYTES:
            return ""
        content = path.read_bytes()
    except OSError:
        return ""
    if b"\0" in content:
        return ""
    return content.decode(errors="replace")
