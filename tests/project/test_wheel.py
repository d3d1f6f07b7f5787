"""What a user installs."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from validation.common import ROOT

pytestmark = pytest.mark.slow


def test_the_wheel_holds_every_module_and_data_file():
    names = ("ipi_npi", "drivers", "xml_templates")
    for name in names:
        shutil.copytree(ROOT / name, name, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {str(path) for name in names for path in Path(name).rglob("*") if path.is_file()}
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, name)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"],
        check=True,
        capture_output=True,
    )
    held = set(zipfile.ZipFile(next(Path("dist").glob("*.whl"))).namelist())
    assert {name if name.startswith("ipi_npi") else f"ipi_npi/{name}" for name in expected} <= held
