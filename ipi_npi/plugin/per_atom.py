"""Fetches per-atom energies and virials through i-PI, which knows only totals.

The request travels as a flag among the parameters that i-PI sends to a client, and the answer in
the `extras` that the client sends back. `clients.per_atom` has the format.
"""

import numpy as np
from ipi.engine.forcefields import FFSocket
from ipi.engine.forces import ForceComponent
from ipi.engine.system import System

from ipi_npi.base.arrays import Floats, along_beads
from ipi_npi.clients.per_atom import REQUEST, decode, lacking, takes_energies_alone
from ipi_npi.plugin.components import active_components, set_flag, weight_of
from ipi_npi.rings.modes import resampling_matrix


class PerAtomData:
    """Asks a system's force fields for per-atom data, and sums what they return.

    It reads each component, since the `extras` that i-PI combines leave out contracted ones.

    Attributes:
        missing: Why there are no per-atom virials. It is empty until a reason is known.
        lacks_energies: Whether there are no energies to use either. No client is asked again then.
    """

    def __init__(self, system: System) -> None:
        self._natoms = system.beads.natoms
        self._nbeads = system.beads.nbeads
        self._components = active_components(system)
        self._sockets: list[FFSocket] = [
            component.ff for component in self._components if hasattr(component.ff, "socket")
        ]
        self.missing = ""
        self.lacks_energies = bool(system.ensemble.bcomp)
        if system.ensemble.bcomp:
            self.missing = "the <bias> has no per-atom energies and virials"

    def request(self, wanted: bool) -> None:
        """Tell the clients whether to send per-atom data with the forces from now on."""
        for field in self._sockets:
            set_flag(field, REQUEST, wanted and not self.lacks_energies)

    def collect(self) -> tuple[Floats | None, Floats | None]:
        """Sum the data that came with the present forces, with each component's weight.

        Returns:
            The energies, (atoms, beads), and the virials, (atoms, 3, 3, beads), in hartree. Each
            is None if any component has not sent it, and `missing` then says which.
        """
        if self.lacks_energies:
            return None, None
        energies = np.zeros((self._natoms, self._nbeads))
        virials = np.zeros((self._natoms, 3, 3, self._nbeads))
        for component in self._components:
            own_energies, own_virials = decode(component.extras, self._natoms)
            is_of_use = own_virials is not None or takes_energies_alone(component.ff.pars)
            if own_energies is None or not is_of_use:
                self.missing = lacking(component.ffield, component.extras, own_energies is not None)
                self.lacks_energies = True
                return None, None
            weight = weight_of(component)
            energies += weight * self._on_all_beads(own_energies, component)
            if own_virials is not None:
                virials += weight * self._on_all_beads(own_virials, component)
            elif not self.missing:
                self.missing = lacking(component.ffield, component.extras, has_energies=True)
        return energies, None if self.missing else virials

    def _on_all_beads(self, values: Floats, component: ForceComponent) -> Floats:
        """Interpolate the values on a contracted ring to the beads of the whole one."""
        if component.nbeads == self._nbeads:
            return values
        return along_beads(values, resampling_matrix(component.nbeads, self._nbeads).T)
