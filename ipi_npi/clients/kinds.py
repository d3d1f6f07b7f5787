"""What can be asked of a force client before it runs, and the kinds that need no more than that.

The kinds for LAMMPS are in `lammps.client`, and that for ASE is in `ase.client`.
"""

from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple


class Offer(Enum):
    """The per-atom data of a force field. Virials always come with energies."""

    VIRIALS = auto()
    ROUGH_VIRIALS = auto()  # they are withheld where the energies can serve
    ENERGIES = auto()
    NOTHING = auto()
    UNKNOWN = auto()


class Supply(NamedTuple):
    """What a force field offers, and the reason if that is known to be less than right virials."""

    offer: Offer
    reason: str = ""

    @property
    def lacks_virials(self) -> bool:
        """Whether it is known to send none, not even rough ones."""
        return self.offer in (Offer.ENERGIES, Offer.NOTHING)


@dataclass(frozen=True, kw_only=True)
class ClientKind:
    """A program that a <client> command starts. This class itself stands for any unknown one.

    Attributes:
        folder: Where the program runs.
        is_direct: Whether it is the command's first word, with no launcher or shell before it.
    """

    folder: Path
    is_direct: bool = True

    def supply(self) -> Supply:
        """Return what can be known of its per-atom data before it runs."""
        return Supply(Offer.UNKNOWN)


@dataclass(frozen=True, kw_only=True)
class StockDriver(ClientKind):
    """One of i-PI's own drivers, with a potential that comes with i-PI."""

    program: str

    def supply(self) -> Supply:
        """Say that these drivers have no per-atom data."""
        return Supply(Offer.NOTHING, f"{self.program} returns none")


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
