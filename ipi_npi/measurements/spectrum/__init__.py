"""The spectral heat current, and the quantum-corrected current that follows from it.

`kit/velocity_sampling.py` has the <spectrum> tag, and chooses how often velocities are kept.
`record.py` correlates them with the virials, and `reduce.py` transforms and weights that. Without
virials, the bands and the weighted current of `energy_flux` stand in. `forms.py` chooses how the
corrected conductance and conductivity follow.
"""

from ipi_npi.measurements.kit.measurement import Measurement
from ipi_npi.measurements.spectrum.present import describe, draw, present
from ipi_npi.measurements.spectrum.record import VirialCorrelation
from ipi_npi.measurements.spectrum.reduce import SpectrumReducer

MEASUREMENT = Measurement(
    recorder=VirialCorrelation,
    reducer=SpectrumReducer,
    present=present,
    draw=draw,
    describe=describe,
    legend="spectrum",
)
