"""The form of the corrected current from which its conductance and conductivity follow.

Without beads, the classical current between the baths is the baths' own in a steady state. So

    J_corrected    and    (J_corrected / J_classical) J_baths

have the same mean. The second is quieter where the two fluxes share their noise, and cancels what
per-atom virials miss of both. The first is quieter where stiff modes make the classical flux noisy.
"""

from dataclasses import dataclass

import numpy as np

from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements import energy_flux, transport
from ipi_npi.measurements.kit.measurement import Run
from ipi_npi.measurements.transport.paths import stretch_widths
from ipi_npi.statistics.doubts import Severity
from ipi_npi.statistics.quantity import Quantity

DIRECT = "direct"
SHARE_OF_BATHS = "share_of_baths"

# Virials put the flux between two atoms at its ends, and some of those lie in the baths. In bulk
# water they lose about what this length of a stretch holds; see validation/closure.py.
_LOST_WIDTH = 0.5 * ANGSTROM


@dataclass(frozen=True)
class CorrectedForm:
    """The better of the two forms.

    Attributes:
        name: DIRECT or SHARE_OF_BATHS.
        current_W: The corrected current per path in that form.
        share: The corrected current over the classical one.
    """

    name: str
    current_W: Quantity
    share: Quantity


def better_form(corrected_W: Quantity, classical_W: Quantity, run: Run) -> CorrectedForm:
    """Return the form with the smaller error, in which what virials may miss is counted."""
    no_share = "" if classical_W.is_clear_of_zero else "The classical current is not resolved."
    share = corrected_W / classical_W.withheld_for(no_share)
    if share.is_known and _baths_give_the_classical_current(run):
        scaled_W = share * run.result_of(transport.MEASUREMENT).currents.baths
        direct_error = np.hypot(corrected_W.sem, _share_at_risk(run) * corrected_W.mean)
        if scaled_W.sem < direct_error:
            return CorrectedForm(SHARE_OF_BATHS, scaled_W, share)
    return CorrectedForm(DIRECT, corrected_W, share)


def _baths_give_the_classical_current(run: Run) -> bool:
    """With beads they do not, since centroids and internal modes exchange heat on the way."""
    flow = run.result_of(transport.MEASUREMENT)
    is_doubted = any(
        doubt.severity == Severity.MAY_BE_WRONG for doubt in flow.currents.baths.doubts
    )
    return run.manifest.nbeads == 1 and flow.irving_kirkwood_over_baths.is_known and not is_doubted


def _share_at_risk(run: Run) -> float:
    """Return the share of a current that the route may miss at the edges of the stretches."""
    flux = run.result_of(energy_flux.MEASUREMENT)
    if flux is not None and flux.is_the_route:
        return 0.0
    geometry = run.manifest.geometry
    return _LOST_WIDTH / (min(stretch_widths(geometry)) * geometry.length)
