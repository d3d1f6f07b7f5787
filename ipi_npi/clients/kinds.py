"""What can be asked of a force client before it runs, and the kinds that need no more than that.

The kinds for LAMMPS are in `lammps.client`, and that for ASE is in `ase.client`.
"""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class ClientKind:
    """A program that a <client> command starts. This class itself stands for any unknown one.

    Attributes:
        folder: Where the program runs.
        is_direct: Whether it is the command's first word, with no launcher or shell before it.
    """

    folder: Path
    is_direct: bool = True

    def why_no_energies(self) -> str:
        """Say why it will send no per-atom energies, or return "" if it may."""
        return ""

    def why_no_virials(self) -> str:
        """Say why it will send no per-atom virials, or return "" if it may."""
        return self.why_no_energies()


@dataclass(frozen=True, kw_only=True)
class StockDriver(ClientKind):
    """One of i-PI's own drivers, with a potential that comes with i-PI."""

    program: str

    def why_no_energies(self) -> str:
        """Say that these drivers have none."""
        return f"{self.program} returns none"


@dataclass(frozen=True, kw_only=True)
class OurClient(ClientKind):
    """`i-pi-npi lammps` or `i-pi-npi ase`. They take all beads in one message.

    Attributes:
        trusted: Whether the user vouches that its per-atom virials give the heat flux.
    """

    trusted: bool = False


@dataclass(frozen=True, kw_only=True)
class UnreadableClient(OurClient):
    """One of our clients, with arguments that its parser does not take.

    Attributes:
        refusal: What is wrong with them, or "" if that is left for the client to say.
    """

    refusal: str = ""
