"""The form of the corrected current that gives its conductance and conductivity."""

import pytest
from helpers import assert_within_errors, chain, marking_long, run

from ipi_npi import exact
from ipi_npi.measurements import potential, spectrum
from ipi_npi.measurements.spectrum.forms import better_form

pytestmark = pytest.mark.slow
HOT_K = 550.0
COLD_K = 50.0
FREQUENCY_PER_CM = 300.0
UNFIT_BATHS = {
    "they heat internal modes too": {"beads": 2},
    "they may still read high": {"tau": 0.5, "discard": 1.0},
}


def three_atoms(**options):
    """Return the results, the report and Landauer's conductance. The stretch is 10 Å wide."""
    system = {"hot": HOT_K, "cold": COLD_K, "atoms": 3, "copies": 16, "frequency": FREQUENCY_PER_CM}
    settings = {"beads": 1, "branches": 1, "duration": 8.0, "discard": 1.5, "tau": 0.05} | options
    results = run(chain(spectrum=True, **system, **settings))
    results.write()
    harmonic = exact.chain(3, FREQUENCY_PER_CM, HOT_K, COLD_K, tau_fs=1000 * settings["tau"])
    landauer = 3 * exact.landauer_power_W(harmonic)[0] / (HOT_K - COLD_K)
    return results, (results.path / "report.html").read_text(), landauer


def test_a_share_of_the_baths_gives_landauers_conductance():
    results, report, landauer = three_atoms()
    currents = results.summary["heat_current_W"]
    transport = results.summary["transport"]
    conductance = transport["quantum_corrected_conductance_W_per_K"]

    assert transport["quantum_corrected_form"] == "share_of_baths"
    share = currents["quantum_corrected"]["mean"] / currents["classical"]["mean"]
    assert transport["quantum_corrected_share"]["mean"] == pytest.approx(share)
    assert conductance["mean"] / transport["conductance_W_per_K"]["mean"] == pytest.approx(share)
    assert_within_errors(conductance, landauer, resolution=landauer / 3)
    assert "share of the classical one" in report
    assert "per-atom virials miss some percent" in report

    # Give the classical current 20% of noise that the corrected one lacks, as stiff modes do.
    measured = results.run.result_of(spectrum.MEASUREMENT)
    unrelated = results.run.result_of(potential.MEASUREMENT)
    noise = (unrelated - float(unrelated.mean)) / float(unrelated.sem)
    noisy = measured.classical_W + noise * 0.2 * float(measured.classical_W.mean)
    form = better_form(measured.corrected_W, noisy, results.run)
    assert form.share.is_known
    assert (form.name, form.current_W.sem) == ("direct", measured.corrected_W.sem)


@pytest.mark.parametrize("case", marking_long(UNFIT_BATHS, "they may still read high"))
def test_the_corrected_current_itself_serves_where_the_baths_do_not(case):
    results, report, landauer = three_atoms(**UNFIT_BATHS[case])
    summary = results.summary
    current = summary["heat_current_W"]["quantum_corrected"]
    conductance = summary["transport"]["quantum_corrected_conductance_W_per_K"]

    assert summary["transport"]["quantum_corrected_form"] == "direct"
    assert conductance["mean"] * (HOT_K - COLD_K) / current["mean"] == pytest.approx(1)
    assert_within_errors(conductance, landauer, resolution=landauer / 2)
    assert "from the corrected current itself" in report
