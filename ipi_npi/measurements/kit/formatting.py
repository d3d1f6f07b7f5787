"""Estimates as text."""

import math
from typing import Any

_PREFIXES = {-18: "a", -15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


def prefix_for(size: float) -> tuple[float, str]:
    """The scale and SI prefix that suit a number of this size."""
    exponent = 3 * math.floor(math.log10(size) / 3) if size > 0 and math.isfinite(size) else 0
    exponent = min(max(exponent, min(_PREFIXES)), max(_PREFIXES))
    return 10.0**exponent, _PREFIXES[exponent]


def with_error(estimate: dict[str, Any] | None, unit: str = "", prefixed: bool = False) -> str:
    """For instance "3.52 ± 0.21 nW": two digits of the error, and the mean to the same place."""
    if estimate is None or estimate["mean"] is None:
        return "not available"
    mean, sem = estimate["mean"], estimate["sem"]
    scale, prefix = prefix_for(max(abs(mean), sem or 0)) if prefixed else (1.0, "")
    if not sem or sem < 1e-9 * abs(mean):
        return f"{mean / scale:.4g} {prefix}{unit}".strip()
    places = max(0, 1 - math.floor(math.log10(sem / scale)))
    if places > 7:
        return f"{mean / scale:.3g} ± {sem / scale:.2g} {prefix}{unit}".strip()
    return f"{mean / scale:.{places}f} ± {sem / scale:.{places}f} {prefix}{unit}".strip()


def headline(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """The main results, as labels and values."""
    current, transport = summary["heat_current_W"], summary["transport"]
    observed = [(f"Steady {key}", with_error(estimate)) for key, estimate in summary["observables"].items()]
    if current["baths"] is None:
        return [("Temperature", with_error(summary["temperature_K"], "K")), *observed]
    rows = [
        ("Heat current per path, from the baths", with_error(current["baths"], "W", True)),
        ("Heat current per path, Irving-Kirkwood", with_error(current["irving_kirkwood"], "W", True)),
    ]
    if summary["nbeads"] > 1:
        rows += [
            ("Bath current carried by the centroids", with_error(current["centroid"], "W", True)),
            ("Bath current carried by internal modes", with_error(current["internal_modes"], "W", True)),
        ]
    if transport["conductance_W_per_K"]:
        rows.append(("Conductance per path", with_error(transport["conductance_W_per_K"], "W/K", True)))
    return rows + observed


def at_beads(item: dict[str, Any], nbeads: int, name: str) -> str:
    """One entry of a study's quantity."""
    if nbeads not in item["beads"]:
        return with_error(None)
    index, is_current = item["beads"].index(nbeads), name.startswith("heat_current_W.")
    return with_error({key: item[key][index] for key in ("mean", "sem")}, "W" * is_current, is_current)
