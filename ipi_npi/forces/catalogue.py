"""Our force fields, by their tags."""

from ipi_npi.forces.chain import ChainSettings
from ipi_npi.forces.hydrogen import HydrogenSettings
from ipi_npi.forces.model import ModelSettings
from ipi_npi.forces.tube import TubeSettings
from ipi_npi.forces.water.model import WaterSettings

FORCE_FIELDS: dict[str, type[ModelSettings]] = {
    "fftube": TubeSettings,
    "ffchain": ChainSettings,
    "ffwater": WaterSettings,
    "ffhydrogen": HydrogenSettings,
}
