"""The <observable> tags that are functions of one instant, and their <correlation> in time.

`probes.py` has the function of each kind of observable.
"""

from ipi_npi.measurements.kit.measurement import Measurement
from ipi_npi.measurements.observables.present import describe, draw, present
from ipi_npi.measurements.observables.probes import KINDS
from ipi_npi.measurements.observables.record import ObservablesRecorder
from ipi_npi.measurements.observables.reduce import ObservablesReducer

MEASUREMENT = Measurement(
    recorder=ObservablesRecorder,
    reducer=ObservablesReducer,
    present=present,
    draw=draw,
    describe=describe,
    kinds=KINDS,
)
