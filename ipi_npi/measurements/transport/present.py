"""Heat transport as keys of the summary, and as the report's sentences."""

import numpy as np

from ipi_npi.base.units import ANGSTROM
from ipi_npi.measurements import membership
from ipi_npi.measurements.kit.estimators import FLUX_PARTS
from ipi_npi.measurements.kit.measurement import Run
from ipi_npi.measurements.kit.presentation import Answer, Presentation, Rank, Section
from ipi_npi.measurements.transport import reasons
from ipi_npi.measurements.transport.paths import paths_are_alike
from ipi_npi.measurements.transport.reduce import Transport
from ipi_npi.rings.geometry import Geometry
from ipi_npi.statistics.formatting import NO_BREAK_SPACE, unbroken, with_error
from ipi_npi.statistics.quantity import Quantity

_NOTABLE_INTERNAL_SHARE = 0.2
_NOTABLE_DISAGREEMENT = 0.1  # as a share of the baths' current


def present(transport: Transport, run: Run) -> Presentation:
    """Gather all that the summary and the report say of heat transport."""
    currents = transport.currents
    shown = Presentation(
        summary=_summary(transport, run.manifest.geometry),
        response={"bath_current_W": currents.baths, "irving_kirkwood_W": currents.irving_kirkwood},
        compared={
            "heat_current_W.baths": currents.baths,
            "heat_current_W.irving_kirkwood": currents.irving_kirkwood,
            "heat_current_W.centroid": currents.centroid,
        },
        watched={"the heat current": currents.baths},
        warnings=_warnings(transport, run),
        answer=_answer(transport, run),
    )
    if currents.baths.is_known:
        shown.headline = _headline(transport, run.manifest.nbeads)
        shown.remarks = _remarks(transport.internal_share)
        shown.sections = [_section(transport, run.manifest.geometry)]
    return shown


def _summary(transport: Transport, geometry: Geometry) -> dict[str, object]:
    currents = transport.currents
    by_route = {
        "baths": currents.baths,
        "irving_kirkwood": currents.irving_kirkwood,
        "centroid": currents.centroid,
        "internal_modes": currents.internal_modes,
    }
    for index, part in enumerate(FLUX_PARTS):
        by_route[part] = currents.flux_parts[index]
    derived = {
        "paths": geometry.paths,
        "area_angstrom2": geometry.area / ANGSTROM**2,
        "internal_share": transport.internal_share,
        "irving_kirkwood_internal_share": transport.irving_kirkwood_internal_share,
        "irving_kirkwood_over_baths": transport.irving_kirkwood_over_baths,
        "conductance_W_per_K": transport.conductance_W_per_K,
        "flux_W_per_m2": transport.flux_W_per_m2,
        "gradient_K_per_m": transport.conductor.gradient_K_per_m,
        "conductivity_W_per_m_K": transport.conductivity_W_per_m_K,
    }
    return {"heat_current_W": by_route, "transport": derived}


def _warnings(transport: Transport, run: Run) -> list[str]:
    if "green_kubo" in run.manifest.legends:
        return []
    if transport.currents.baths.reason:
        return [transport.currents.baths.reason]
    return [
        _doubt_on_paths(transport, run.manifest.geometry),
        _doubt_on_closure(transport, run.manifest.geometry),
        transport.currents.irving_kirkwood.reason,
        transport.conductivity_W_per_m_K.reason,
        transport.internal_share.reason or transport.irving_kirkwood_internal_share.reason,
    ]


def _stands_out(difference: Quantity, transport: Transport) -> bool:
    """Tell whether a difference of currents is both real, and large beside the baths' current."""
    threshold = _NOTABLE_DISAGREEMENT * abs(transport.currents.baths.mean)
    return difference.is_significant and bool(abs(difference.mean) > threshold)


def _doubt_on_paths(transport: Transport, geometry: Geometry) -> str:
    reason = reasons.unknown_paths(geometry) or reasons.touching(geometry)
    if reason:
        return reason
    one_stands_out = any(_stands_out(path, transport) for path in transport.path_deviations_W)
    if paths_are_alike(geometry) and not one_stands_out:
        return ""
    return (
        "The paths differ, and each current per path is their mean. The regions give each path's "
        "own."
    )


def _doubt_on_closure(transport: Transport, geometry: Geometry) -> str:
    difference = transport.currents.irving_kirkwood - transport.currents.baths
    if geometry.touching or not _stands_out(difference, transport):
        return ""
    return (
        "The Irving-Kirkwood and bath currents disagree. Either the state is not steady, or heat "
        "takes a path that was not counted, or the force field's per-atom virials do not give its "
        "heat flux."
    )


def _answer(transport: Transport, run: Run) -> Answer | None:
    geometry = run.manifest.geometry
    if not geometry.hot:
        return None
    subject = _name_of_the_current(transport, run)
    current = transport.currents.baths
    if not current.is_known:
        was_empty = run.result_of(membership.MEASUREMENT).why_no_current()
        cause = ", because a bath was empty" if was_empty else ""
        return Answer(f"{subject} could not be measured{cause}", rank=Rank.HEAT_CURRENT)

    per_what = "per path" if geometry.paths_known else "in all"
    value = f"{unbroken(current, 'W', prefixed=True)} {per_what}"
    if not np.isfinite(current.sem):
        text = f"{subject} is not resolved: {value} has no error bar"
    elif not current.is_clear_of_zero:
        text = f"{subject} is not resolved: {value} is within three standard errors of zero"
    elif transport.conductivity_W_per_m_K.is_known:
        conductivity = unbroken(transport.conductivity_W_per_m_K, "W/(m K)")
        # Around a wire, most of the cell's cross-section is empty.
        area = f"{geometry.area / ANGSTROM**2:.4g}{NO_BREAK_SPACE}Å²"
        text = (
            f"{subject} is {value}, and the conductivity is {conductivity} for a cross-section of "
            f"{area}"
        )
    else:
        text = f"{subject} is {value}"
    return Answer(text, ["heat_current_W.baths"], "the current", Rank.HEAT_CURRENT)


def _name_of_the_current(transport: Transport, run: Run) -> str:
    manifest = run.manifest
    if reasons.baths_vary(manifest):
        return "the mean heat current between the varying baths"
    hot = f"{manifest.baths[manifest.geometry.hot[0]].temperature_K:g}{NO_BREAK_SPACE}K"
    cold = f"{manifest.baths[manifest.geometry.cold[0]].temperature_K:g}{NO_BREAK_SPACE}K"
    if transport.conductor.bias_K:
        return f"the heat current from {hot} to {cold}"
    return f"the heat current between baths at {hot}"


def _headline(transport: Transport, nbeads: int) -> list[tuple[str, str]]:
    currents = {
        "Heat current per path, from the baths": transport.currents.baths,
        "Heat current per path, Irving-Kirkwood": transport.currents.irving_kirkwood,
    }
    if nbeads > 1:
        currents["Bath current carried by the centroids"] = transport.currents.centroid
        currents["Bath current carried by internal modes"] = transport.currents.internal_modes
    rows = [(label, with_error(value, "W", prefixed=True)) for label, value in currents.items()]
    if transport.conductance_W_per_K.is_known:
        conductance = with_error(transport.conductance_W_per_K, "W/K", prefixed=True)
        rows.append(("Conductance per path", conductance))
    return rows


def _remarks(share: Quantity) -> list[str]:
    if not abs(share.mean) > _NOTABLE_INTERNAL_SHARE:
        return []
    return [
        f"The rings' internal modes carry {100 * share.mean:.0f} ± {100 * share.sem:.0f}% of the "
        "heat current. Their motion is a device for sampling, not real dynamics, so this share is "
        "not a quantum effect in itself. In a harmonic system it grows with P, depends on the "
        "friction that the baths put on those modes, and takes the current away from the exact "
        "quantum value. Compare with baths of mode pile, and of mode quantum at P = 1, before you "
        "interpret it."
    ]


def _section(transport: Transport, geometry: Geometry) -> Section:
    closure = unbroken(transport.irving_kirkwood_over_baths)
    flux_share = unbroken(transport.irving_kirkwood_internal_share)
    gradient = unbroken(transport.conductor.gradient_K_per_m, "K/m", prefixed=True)
    rows = [
        ("Paths from hot to cold", str(geometry.paths)),
        ("Irving-Kirkwood current over bath current", closure),
        ("Internal modes' share of the bath current", unbroken(transport.internal_share)),
        ("Internal modes' share of the Irving-Kirkwood current", flux_share),
        ("Temperature gradient between the baths", gradient),
        ("Cross-section used below", f"{geometry.area / ANGSTROM**2:.4g} Å²"),
        ("Heat flux", unbroken(transport.flux_W_per_m2, "W/m²", prefixed=True)),
        ("Conductivity", unbroken(transport.conductivity_W_per_m_K, "W/(m K)")),
    ]
    return Section("Transport", rows)
