"""The data folders, which lie inside the package in a wheel and beside it in a checkout."""

from pathlib import Path


def data_folder(name: str) -> Path:
    """Return the path of the folder "xml_templates" or "drivers"."""
    package = Path(__file__).parent.parent
    if (package / name).is_dir():
        return package / name
    return package.parent / name
