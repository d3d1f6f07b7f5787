"""What a user installs."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbclient
import nbformat
import pytest
from sphinx_gallery.notebook import python_to_jupyter_cli

from validation.common import ROOT

pytestmark = pytest.mark.slow


PACKAGES = ("ipi_npi", "drivers", "xml_templates")


def build_wheel():
    for folder in PACKAGES:
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, name)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(command, check=True, capture_output=True)
    (wheel,) = Path("dist").glob("*.whl")
    return wheel


def test_the_wheel_holds_every_module_and_data_file():
    wheel = build_wheel()
    expected = set()
    for folder in PACKAGES:
        files = [path for path in Path(folder).rglob("*") if path.is_file()]
        # The wheel has the folders of data within the package.
        prefix = "" if folder == "ipi_npi" else "ipi_npi/"
        expected.update(f"{prefix}{path}" for path in files)
    assert expected <= set(zipfile.ZipFile(wheel).namelist())


@pytest.mark.long
def test_the_gallerys_length_scan_runs_as_a_notebook_on_the_wheel(monkeypatch):
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", "site"]
    subprocess.run([*install, build_wheel()], check=True, capture_output=True)
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()))
    monkeypatch.delenv("LAMMPS_POTENTIALS", raising=False)
    Path("work").mkdir()

    shutil.copy(ROOT / "examples/gallery/length_scan.py", ".")
    python_to_jupyter_cli(["length_scan.py"])
    notebook = nbformat.read("length_scan.ipynb", as_version=4)
    sources = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    assert len("\n".join(sources).splitlines()) < 25
    notebook.cells[-1].source += "\nscan"
    last = "print(ipi_npi.__file__, len(scan.table()))"
    notebook.cells.append(nbformat.v4.new_code_cell(last))
    nbclient.execute(notebook, cwd="work")

    shown = [kind for output in notebook.cells[-2].outputs for kind in output.get("data", ())]
    assert {"image/png", "text/html"} <= set(shown)
    source, rows = notebook.cells[-1].outputs[0].text.split()
    assert Path(source).is_relative_to(Path("site").resolve())
    assert int(rows) == 3
