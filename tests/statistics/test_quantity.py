"""Arithmetic on estimates from the same samples, and on those that are withheld."""

import numpy as np
import pytest

from ipi_npi.statistics.estimates import Jackknife, paired
from ipi_npi.statistics.quantity import Quantity


@pytest.fixture
def samples():
    a, noise = np.random.default_rng(0).normal([[10], [0]], [[1], [0.01]], (2, 400))
    return {"a": a, "b": 2 * a + noise}


def quantities(samples):
    units = Jackknife(samples, np.ones(400))
    a = Quantity.of(lambda means: means["a"], units)
    b = Quantity.of(lambda means: means["b"], units)
    return a, b


def test_what_two_quantities_share_cancels_from_their_difference(samples):
    a, b = quantities(samples)
    noise = samples["b"] - 2 * samples["a"]
    difference = b - a * 2
    assert difference.mean == pytest.approx(noise.mean())
    assert difference.sem == pytest.approx(noise.std(ddof=1) / 20)
    assert (1 - a / b).sem < 0.01 * a.sem / b.mean


def test_a_reason_is_carried_into_all_that_follows(samples):
    a, b = quantities(samples)
    withheld = a.withheld_for("", "It is torn.", "It is empty.")
    for result in (withheld / b, b / withheld, 1 - withheld, withheld.then(np.sqrt)):
        assert (result.reason, result.to_json()) == ("It is torn.", None)
    assert withheld.times(2).reason == withheld.withheld_for("Another.").reason == "It is torn."
    assert a.withheld_for("").mean == a.mean


def test_the_change_between_paired_samples(samples):
    a, _ = quantities(samples)
    shifted = {name: values + 3 for name, values in samples.items()}
    pairs = Jackknife(paired(shifted, samples), np.ones(400))
    change = (a * 2).change_between(pairs)
    assert (change.mean, change.sem) == pytest.approx((6, 0), abs=1e-9)
    assert not a.withheld_for("It is torn.").change_between(pairs).is_known
