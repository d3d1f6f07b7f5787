"""The result whose error `run --until` brings down."""

from dataclasses import dataclass

from ipi_npi.base.errors import InputError
from ipi_npi.measurements.green_kubo import GreenKubo
from ipi_npi.store.manifest import Manifest


@dataclass(frozen=True)
class Watched:
    name: str
    key: str  # in Results.compared
    unit: str


def watched_in(manifest: Manifest) -> Watched:
    if manifest.geometry.hot:
        return Watched("the heat current", "heat_current_W.baths", "W")
    if GreenKubo.is_in(manifest):
        return Watched("the conductivity", "green_kubo.conductivity_W_per_m_K", "W/(m K)")
    raise InputError(
        "--until watches the heat current, and this input has none: that needs two baths, or baths at exactly two "
        "temperatures. With <green_kubo> it watches the conductivity"
    )
