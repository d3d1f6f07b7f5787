"""The beads' convective flux, whose noisiest term is averaged between the samples."""

from pathlib import Path

import numpy as np
import pytest
from helpers import add, chain, edit, marking_long, outputs, rows, run

from ipi_npi.measurements import regions
from ipi_npi.measurements.energy_flux.record import BEADS
from ipi_npi.measurements.energy_flux.reduce import currents_W
from ipi_npi.measurements.kit.estimators import VIRIAL
from ipi_npi.measurements.kit.internal_flow import InternalFlow
from ipi_npi.measurements.transport.paths import mean_over_paths
from ipi_npi.rings.ring import Frame, Rings
from validation.common import EXAMPLES, STANDARD_ERRORS, variant


def test_a_sample_is_corrected_to_the_mean_since_the_last_one():
    generator = np.random.default_rng(1)
    masses = np.array([1.0, 16.0, 2.0])
    rings = Rings.unconstrained(["H", "O", "D"], masses, np.eye(3), nbeads=8, temperature=1.0)
    normal = np.array([0.6, 0.0, 0.8])

    def cubic_term(modes):
        velocities = Frame(rings, modes, modes, modes).momenta / masses[:, None, None]
        internal = velocities - velocities.mean(axis=2, keepdims=True)
        kinetic = masses[:, None] * (internal**2).sum(axis=1) / 2
        return (kinetic * (normal @ internal)).mean(axis=1)

    flow = InternalFlow(rings, normal, sample_stride=4)
    for _ in range(2):
        steps = generator.normal(size=(4, 3, 3, 8))
        for modes in steps[:-1]:
            flow.glance(modes)
        corrected = cubic_term(steps[-1]) + flow.correction(steps[-1])
        expected = np.mean([cubic_term(modes) for modes in steps], axis=0)
        np.testing.assert_allclose(corrected, expected, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("route", marking_long(["virials", "energies"], "energies"))
def test_irving_kirkwood_with_beads_is_about_as_sharp_as_its_virial_part(route):
    """Each row is one sample. Their 200 values give a scatter to 5%."""
    times = {"equilibration": 0.4, "spacing": 0.1, "duration": 4.0, "discard": 0.4}
    wire = EXAMPLES / "paper/inputs/short-16.xml"
    path = edit(variant(wire, Path("wire").resolve(), branches=1, **times), "<spectrum />", "")
    add(path, f"<heat_flux route='{route}'><stride>10</stride></heat_flux>")
    results = run(add(path, "<row_stride>10</row_stride>"))
    geometry = results.manifest.geometry
    stored = rows(results.path)

    whole = results.courses["irving_kirkwood_W"].mean
    if route == "virials":
        virial = mean_over_paths(
            regions.flux_parts_W(stored, geometry, True)[..., VIRIAL], geometry
        )
    else:
        virial = currents_W(stored, geometry.paths)[:, BEADS]
    by_region = regions.current_W(stored["convective_correction"][..., 0], stored, geometry)
    correction = mean_over_paths(by_region, geometry)
    from_samples_alone = whole - correction

    assert whole.std() < 1.3 * virial.std()
    assert (whole - virial).std() < 0.7 * (from_samples_alone - virial).std()
    assert abs(correction.mean()) < STANDARD_ERRORS * correction.std() / np.sqrt(len(correction))


def large_chain(name, duration):
    path = chain(name, branches=1, beads=8, copies=16, duration=duration)
    return add(path, "<row_stride>40</row_stride>")


@pytest.mark.slow
def test_a_run_that_ends_between_two_samples_extends_bit_for_bit():
    whole = run(large_chain("whole", 0.3))
    parts = large_chain("parts", 0.153)
    schedule = run(parts).manifest.schedule
    assert schedule.duration % schedule.sample_stride != 0
    assert rows(whole.path)["convective_correction"].any()
    assert outputs(run(edit(parts, ">0.153<", ">0.3<")).path) == outputs(whole.path)


@pytest.mark.slow
def test_a_run_that_began_without_the_correction_keeps_its_rows(monkeypatch):
    path = large_chain("old", 0.153)
    with monkeypatch.context() as patch:
        patch.setattr(regions, "is_worth_averaging", lambda *arguments: False)
        run(path)
    old = rows(run(edit(path, ">0.153<", ">0.3<")).path)
    new = rows(run(large_chain("new", 0.3)).path)
    assert new.keys() - old.keys() == {"convective_correction"}
    for name in old:
        np.testing.assert_array_equal(old[name], new[name], err_msg=name)
