"""When a result of heat transport may be off by more than its error.

Each function tests one thing, and returns the doubt that goes with the result, or None.
"""

from collections.abc import Mapping, Sequence

from ipi_npi.measurements.balance import Balance
from ipi_npi.measurements.kit.measurement import Run
from ipi_npi.measurements.kit.steadiness import NOT_STEADY
from ipi_npi.measurements.transport import reasons
from ipi_npi.measurements.transport.gradient import StraightLine
from ipi_npi.measurements.transport.paths import paths_are_alike
from ipi_npi.measurements.transport.settling import Settling
from ipi_npi.rings.geometry import Geometry
from ipi_npi.statistics.doubts import Doubt, Severity
from ipi_npi.statistics.formatting import listed, with_error
from ipi_npi.statistics.quantity import Quantity

_MOST_NAMED = 4
_NOTABLE_POWER = 0.05  # as a share of what flows through
_NOTABLE_DISAGREEMENT = 0.1  # as a share of the baths' current
_NOTABLE_SHORTFALL = 0.25  # of the set difference of temperature
_NOTABLE_BEND = 0.1  # of the fall along a stretch


def _stands_out(difference: Quantity, threshold: float) -> bool:
    return difference.is_significant and bool(abs(difference.mean) > abs(threshold))


def averaged_too_soon(settling: Settling | None) -> Doubt | None:
    """The baths give extra heat until the profile has formed. Source and sink agree even then."""
    if settling is None or settling.is_over:
        return None
    if settling.baths_ps >= settling.crossing_ps:
        kind = "effective " if settling.is_measured else ""
        cause = f"the baths' {kind}tau of {settling.baths_ps:.3g} ps"
    else:
        cause = f"the {settling.crossing_ps:.3g} ps in which heat evens out between the baths"
    text = (
        f"The averages may be those of a transient, in which the bath current reads high. "
        f"<discard> leaves the baths {settling.waited_ps:.3g} ps, which is short beside {cause}. "
        f"Raise <discard> to {settling.discard_needed_ps:.3g} ps or more, and <duration> with it."
    )
    return Doubt(Severity.MAY_BE_WRONG, text, NOT_STEADY)


def still_changing(run: Run, watched: Mapping[str, Quantity]) -> Doubt | None:
    """In a steady state, both halves of the window agree in all that is watched, by its name."""
    names = [name for name, quantity in watched.items() if run.drifts(quantity)]
    if not names or reasons.baths_vary(run.manifest):
        return None
    text = (
        "The averaged window still drifts: its two halves differ in "
        f"{listed(names[:_MOST_NAMED])}. For a steady state, raise <discard> and <duration>. Time "
        "courses are not affected."
    )
    return Doubt(Severity.MAY_BE_WRONG, text, NOT_STEADY)


def on_balance(balance: Balance, through_W: float) -> list[Doubt]:
    """The net power and the integrator's drift should be small beside what flows through."""
    if not through_W:
        return []

    def as_share(power: Quantity) -> str:
        share = abs(power.mean / through_W)
        watts = with_error(power, "W", prefixed=True)
        return f"{watts}, {share:.0%} of the power that flows through"

    found = []
    if _stands_out(balance.net_W, _NOTABLE_POWER * through_W):
        text = (
            f"Source and sink disagree: the net power is {as_share(balance.net_W)}. The state is "
            "not steady, or energy drifts. Raise <discard>, and start the trunk at the baths' mean "
            "temperature."
        )
        found.append(Doubt(Severity.MAY_BE_WRONG, text, "source and sink disagree"))
    if _stands_out(balance.drift_W, _NOTABLE_POWER * through_W):
        text = (
            f"The conserved quantity drifts by {as_share(balance.drift_W)}. Shorten <timestep>, or "
            "take the stiffest forces in sub-steps with <nmts>."
        )
        found.append(Doubt(Severity.MAY_BE_WRONG, text, "energy drifts"))
    return found


def unresolved(current: Quantity) -> Doubt | None:
    """A current within its noise is no result yet."""
    if current.is_clear_of_zero or not current.is_known:
        return None
    text = (
        "The heat current is within three standard errors of zero, so no ratio to it is given. Run "
        "more branches or longer ones, or set the baths further apart in temperature."
    )
    return Doubt(Severity.ERROR_TOO_SMALL, text, "not resolved")


def on_paths(geometry: Geometry, current: Quantity, deviations: Sequence[Quantity]) -> Doubt | None:
    """A current per path means most if the paths are counted, and alike."""
    if not geometry.paths_known:
        return Doubt(Severity.ADVICE, reasons.unknown_paths(geometry), "of all paths together")
    if reasons.touching(geometry):
        return Doubt(Severity.MAY_BE_WRONG, reasons.touching(geometry), "the baths touch")
    threshold = _NOTABLE_DISAGREEMENT * float(current.mean)
    if paths_are_alike(geometry) and not any(_stands_out(path, threshold) for path in deviations):
        return None
    text = (
        "The paths differ, and each current per path is their mean. The table of the regions gives "
        "each path's own."
    )
    return Doubt(Severity.ADVICE, text, "the paths differ")


def on_closure(geometry: Geometry, baths: Quantity, irving_kirkwood: Quantity) -> Doubt | None:
    """The two currents agree in a steady state."""
    threshold = _NOTABLE_DISAGREEMENT * float(baths.mean)
    if geometry.touching or not _stands_out(irving_kirkwood - baths, threshold):
        return None
    text = (
        "The Irving-Kirkwood and bath currents disagree. Either the state is not steady, or heat "
        "takes a path that was not counted, or the force field's per-atom virials do not give its "
        "heat flux. Raise <discard>, and see the paths that `check` counts."
    )
    return Doubt(Severity.MAY_BE_WRONG, text, "the two currents disagree")


def bias_not_reached(set_K: float, measured_K: Quantity) -> Doubt | None:
    """Weak baths do not bring their atoms to their own temperatures."""
    shortfall = set_K - measured_K
    if not (set_K and _stands_out(shortfall, _NOTABLE_SHORTFALL * set_K)):
        return None
    text = (
        f"The baths are set {set_K:.4g} K apart, but their atoms differ by "
        f"{with_error(measured_K, 'K')}. So the conductance for the set difference includes the "
        "baths' own resistance. For the sample's, take that for the measured difference, or "
        "shorten <tau>."
    )
    return Doubt(Severity.ADVICE, text, "includes the baths' resistance")


def no_line(lines: Sequence[StraightLine]) -> Doubt | None:
    """Fourier's law needs a profile that is straight."""
    for line in lines:
        fall_K = float(line.fall_K_per_m.mean) * line.length_m
        if any(_stands_out(residual, _NOTABLE_BEND * fall_K) for residual in line.residuals_K):
            text = (
                "The temperature between the baths is not a straight line, so the conductivity "
                "depends on where it is fitted. Look at the profile: a jump marks a boundary, and "
                "a bend asks for a longer sample, or for baths closer in temperature."
            )
            return Doubt(Severity.MAY_BE_WRONG, text, "the profile is no line")
    return None
