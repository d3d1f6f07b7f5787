"""The conductivity from the fluctuations of the energy flux in equilibrium.

`record.py` has the <green_kubo> tag and stores the flux, `formula.py` has the formula, and
`reduce.py` gives it each branch. `reasons.py` says when the result is withheld, and `doubts.py`
when it is doubted.
"""

from ipi_npi.measurements.green_kubo.present import describe, draw, present
from ipi_npi.measurements.green_kubo.record import FluxSeries
from ipi_npi.measurements.green_kubo.reduce import GreenKuboReducer
from ipi_npi.measurements.kit.measurement import Measurement

MEASUREMENT = Measurement(
    recorder=FluxSeries,
    reducer=GreenKuboReducer,
    present=present,
    draw=draw,
    describe=describe,
    legend="green_kubo",
)
