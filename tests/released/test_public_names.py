"""Every public Python name, by its released import path and with its released argument names."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import between, chain, edit

from ipi_npi import InputError, NPIError, RunStopped, __version__, load, register, run
from ipi_npi.analysis.trajectory import heat_current, profile, read_rings
from ipi_npi.exact import Bath, HarmonicSystem, SteadyState, landauer_power_W, npi_steady_state
from ipi_npi.exact import chain as exact_chain

pytestmark = pytest.mark.slow


def test_run_load_and_the_trajectory_estimators():
    register()
    files = "".join(
        f"<trajectory filename='{x}' stride='50'>{x}</trajectory>" for x in ("positions", "momenta")
    )
    path, seen = between(chain(beads=2), "<properties", "</properties>", files), []
    with ThreadPoolExecutor(1) as executor:
        results = run(
            input_file=path,
            out="run",
            workers=1,
            beads=None,
            scheduler=None,
            executor=executor,
            trunk_only=False,
            progress=lambda label, done, total: seen.append((label, done, total)),
            notify=print,
        )
    assert seen[-1] == ("P = 2", 240, 240)
    assert load(run_folder="run", write=False).summary == results.summary
    assert results.path == Path("run").resolve()
    course = results.courses["temperature_K"]
    assert course.mean.shape == course.sem.shape == results.time_ps.shape == (11,)

    stored = {
        x: sorted(results.path.glob(f"branches/0000/npi.{x}_*.xyz"))
        for x in ("positions", "momenta")
    }
    rings = list(read_rings(**stored))
    assert profile(rings=rings, bins=8, axis="z", species="H")[
        "atoms_per_angstrom"
    ] == pytest.approx([0.1] * 8)
    for bead in rings[0]:
        bead.arrays |= {"energies": np.zeros(8), "virials": np.zeros((8, 9))}
    current = heat_current(ring=rings[0], slab=(0, 0.5), axis="z")
    assert current["virial_W"] == 0 != current["convective_W"]


def test_a_study():
    study = run(chain(branches=1), "study", beads=[1, 2], workers=1)
    assert (study.path.name, study.summary["beads"], study.runs[2].summary["nbeads"]) == (
        "study",
        [1, 2],
        2,
    )


def test_the_errors():
    assert all(issubclass(kind, NPIError) for kind in (InputError, RunStopped))
    with pytest.raises(InputError, match="cannot read"):
        run("missing.xml")
    with pytest.raises(RunStopped):
        run(edit(chain(duration=1000.0), "<prng>", "<total_time>0.001</total_time><prng>"))


def test_the_closed_forms():
    options = {"hot_K": 330, "cold_K": 280, "tau_fs": 50, "mode": "langevin", "mass_dalton": 1.0}
    state = npi_steady_state(
        system=exact_chain(atoms=8, frequency_per_cm=500, **options), nbeads=1, temperature_K=300
    )
    assert isinstance(state, SteadyState)
    assert (state.power_W[0], state.mode_power_W[0, 0]) == pytest.approx(
        (6.343e-9, 6.343e-9), rel=1e-3
    )
    assert state.temperature_K.mean() == pytest.approx(305)
    baths = [
        Bath(coordinates=[k], temperature_K=400 - 200 * k, tau_fs=50, mode="pile") for k in (0, 1)
    ]
    pair = HarmonicSystem(
        hessian_eV_per_angstrom2=[[2, -1], [-1, 2]], masses_dalton=[1, 2], baths=baths
    )
    assert 0 < landauer_power_W(system=pair)[0] < npi_steady_state(pair, 1, 300).power_W[0]


def test_the_package_runs_as_a_module():
    printed = subprocess.check_output([sys.executable, "-m", "ipi_npi", "--version"], text=True)
    assert printed == f"ipi-npi {__version__}\n"


def test_a_users_small_numbers_still_print():
    """Importing i-PI tells NumPy to print 1e-9 as 0."""
    script = "import numpy, ipi_npi; ipi_npi.run; print(numpy.array([1e-9]))"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout == "[1.e-09]\n"
