"""The result whose error `run --until` brings down."""

from dataclasses import dataclass

from ipi_npi.base.errors import InputError, Message, OptionName
from ipi_npi.measurements import green_kubo
from ipi_npi.measurements.catalogue import measurements_of
from ipi_npi.store.manifest import Manifest


@dataclass(frozen=True)
class Watched:
    """A result by its name in a sentence, its key in `Results.compared`, and its unit."""

    name: str
    key: str
    unit: str


def watched_in(manifest: Manifest) -> Watched:
    """Return the result that a run is for: its heat current, or else its conductivity.

    Raises:
        InputError: If it has neither.
    """
    if manifest.geometry.hot:
        return Watched("the heat current", "heat_current_W.baths", "W")
    if green_kubo.MEASUREMENT in measurements_of(manifest):
        return Watched("the conductivity", "green_kubo.conductivity_W_per_m_K", "W/(m K)")
    text = (
        "{until} watches the heat current, and this input has none: that needs two baths, or baths "
        "at exactly two temperatures. With <green_kubo> it watches the conductivity"
    )
    raise InputError(Message(text, until=OptionName("until")))
