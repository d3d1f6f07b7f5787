"""The list through which the sampler, the summary and the report go."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, parts_of
from ipi_npi.measurements import (
    balance,
    baths,
    cell,
    gaps,
    green_kubo,
    msd,
    observables,
    potential,
    regions,
    spectrum,
    temperature,
    transport,
)
from ipi_npi.measurements.kit.measurement import Measurement
from ipi_npi.rings.observables import Observable
from ipi_npi.store.manifest import Manifest

MEASUREMENTS: list[type[Measurement]] = [
    gaps.Gaps,
    baths.BathHeat,
    balance.EnergyBalance,
    transport.Transport,
    temperature.Temperature,
    potential.Potential,
    regions.RegionFlux,
    observables.Observables,
    msd.Diffusion,
    cell.CellSize,
    spectrum.Spectrum,
    green_kubo.GreenKubo,
]
KINDS = {name: kind for measurement in MEASUREMENTS for name, kind in measurement.kinds.items()}
_KIND = Attribute(" ".join(f"{name} is {kind.help}." for name, kind in KINDS.items()), list(KINDS))


@dataclass(kw_only=True)
class KnownObservable(Observable):
    """A quantity that is evaluated on each bead, and averaged over beads and branches."""

    kind: Annotated[str, _KIND] = "position"

    def check(self) -> None:
        kind = KINDS[self.kind]
        for part in parts_of(type(self))[2:]:
            value = getattr(self, part.name)
            is_given = len(value) > 0 if np.ndim(value) else value != part.default
            if is_given and part.name not in kind.reads:
                raise InputError(
                    f"{part.name} has no meaning for <observable kind='{self.kind}'>", part.name
                )
            if not is_given and part.name in kind.needs:
                raise InputError(f"<observable kind='{self.kind}'> needs a <{part.name}>")
        super().check()


def measurements_of(manifest: Manifest) -> list[Measurement]:
    return [kind(manifest) for kind in MEASUREMENTS if kind.is_in(manifest)]
