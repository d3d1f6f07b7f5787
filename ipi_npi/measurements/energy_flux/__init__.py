"""The heat flux from per-atom energies, for forces whose virials do not give it.

`record.py` has the formula, and evaluates it on the velocities and on filtered ones. `filters.py`
makes those filters, and `sampling.py` says how often it all happens. The result stands in for the
virial parts of the Irving-Kirkwood current and of the spectrum.
"""

from ipi_npi.measurements.energy_flux.present import describe, present
from ipi_npi.measurements.energy_flux.record import DisplacedEnergies
from ipi_npi.measurements.energy_flux.reduce import EnergyFluxReducer
from ipi_npi.measurements.kit.measurement import Measurement

MEASUREMENT = Measurement(
    recorder=DisplacedEnergies, reducer=EnergyFluxReducer, present=present, describe=describe
)
