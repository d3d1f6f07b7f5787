"""The heat current per path, from the baths and from Irving-Kirkwood, and what follows from it.

It records nothing of its own. `reduce.py` has the formulas, with `gradient.py` and `settling.py`.
`reasons.py` says when one does not hold, and `doubts.py` when it may not. `present.py` has the
report's sentences.
"""

from ipi_npi.measurements.kit.measurement import Measurement
from ipi_npi.measurements.transport.present import present
from ipi_npi.measurements.transport.reduce import TransportReducer

MEASUREMENT = Measurement(reducer=TransportReducer, present=present)
