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
    expected = set()
    for folder in ("ipi_npi", "drivers", "xml_templates"):
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("__pycache__"))
        files = [path for path in Path(folder).rglob("*") if path.is_file()]
        # The wheel has the folders of data within the package.
        prefix = "" if folder == "ipi_npi" else "ipi_npi/"
        expected.update(f"{prefix}{path}" for path in files)
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, name)

    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(command, check=True, capture_output=True)
    (wheel,) = Path("dist").glob("*.whl")
    assert expected <= set(zipfile.ZipFile(wheel).namelist())
