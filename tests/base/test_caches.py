"""Neither the installation nor the home can be written.

A plain file where a folder should be stops even root from writing.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import ipi_npi
from ipi_npi.base.caches import give_matplotlib_a_cache, spare_cache

PROGRAM = """
from ipi_npi.base.kernels import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def spare(monkeypatch, tmp_path):
    """Take away the home, and return the folder that should serve in its place."""
    Path("no-home").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "no-home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"):
        monkeypatch.setenv(name, "")  # so that it is put back afterwards
        monkeypatch.delenv(name)
    return tmp_path / f"ipi-npi-cache-{os.getuid()}"


def python(*words):
    result = subprocess.run([sys.executable, *words], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


@pytest.mark.slow
def test_kernels_use_the_spare_cache_only_while_it_is_private(spare):
    Path("program.py").write_text(PROGRAM)
    Path("__pycache__").touch()
    assert python("program.py") == "42 0\n"
    assert python("program.py") == "42 1\n"
    spare.chmod(0o777)
    assert python("program.py") == "42 0\n"


def test_a_link_is_no_spare_cache(spare):
    Path("other").mkdir(mode=0o700)
    spare.symlink_to("other")
    assert spare_cache("numba") is None


def test_matplotlib_is_moved_only_without_a_home(spare, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setenv("HOME", str(tmp_path))
        give_matplotlib_a_cache()
        assert "MPLCONFIGDIR" not in os.environ
    give_matplotlib_a_cache()
    assert os.environ["MPLCONFIGDIR"] == str(spare / "matplotlib")


@pytest.mark.slow
@pytest.mark.long
def test_a_whole_run_has_no_complaint(spare, monkeypatch, tmp_path):
    package = Path(ipi_npi.__file__).parent
    shutil.copytree(package, "site/ipi_npi", ignore=shutil.ignore_patterns("__pycache__"))
    for marker in list(Path("site").rglob("__init__.py")):
        marker.with_name("__pycache__").touch()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    shutil.copytree(Path(__file__).parents[1] / "data" / "cases" / "no-writable-cache", "case")
    assert "The input is valid" in python("-m", "ipi_npi", "check", "case/input.xml")
    python("-m", "ipi_npi", "run", "case/input.xml", "--workers", "1")
    assert list(spare.glob("numba/*/chain*.nbi"))
    assert list(spare.glob("matplotlib/fontlist*"))
