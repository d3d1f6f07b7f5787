"""The data folders, which lie inside the package in a wheel and beside it in a checkout."""

from pathlib import Path


def data_folder(name: str) -> Path:
    """The path of `xml_templates` or `drivers`."""
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parent / name
