"""Our normal modes are i-PI's, so that states and contracted rings pass between the two."""

import numpy as np
import pytest
from ipi.utils.nmtransform import mk_nm_matrix, mk_rs_matrix, nm_eva

from ipi_npi.rings.modes import mode_matrix, resampling_matrix, spring_frequencies


@pytest.mark.parametrize("nbeads", [1, 2, 3, 4, 7, 32])
def test_modes_frequencies_and_contraction(nbeads):
    np.testing.assert_allclose(mode_matrix(nbeads), mk_nm_matrix(nbeads), atol=1e-14)
    np.testing.assert_allclose(spring_frequencies(nbeads, 0.001), 0.001 * nbeads * nm_eva(nbeads))
    for target in (1, 2, 3, 6, 33):
        ours = resampling_matrix(nbeads, target)
        np.testing.assert_allclose(ours, mk_rs_matrix(nbeads, target), atol=1e-14)
