"""The plain Langevin bath."""

from ipi_npi.dynamics.baths.mode import BathMode


class LangevinMode(BathMode):
    """The same friction 1/tau, with white noise, on every bead and so on every normal mode."""

    name = "langevin"
    help = "puts the friction 1/tau on every bead."
    is_lindblad = True
    lindblad_reason = "local Langevin friction with white noise"
