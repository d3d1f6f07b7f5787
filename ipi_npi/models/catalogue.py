"""The built-in force fields, by their XML tags. A new one needs a line here."""

from ipi_npi.models.chain import ChainSettings
from ipi_npi.models.hydrogen import HydrogenSettings
from ipi_npi.models.model import ModelSettings
from ipi_npi.models.tube import TubeSettings
from ipi_npi.models.water.model import WaterSettings

FORCE_FIELDS: dict[str, type[ModelSettings]] = {
    "fftube": TubeSettings,
    "ffchain": ChainSettings,
    "ffwater": WaterSettings,
    "ffhydrogen": HydrogenSettings,
}
