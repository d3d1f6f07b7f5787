"""The tag <branch_points>. `inputs.start.given_points` reads the files that it names."""

from dataclasses import dataclass
from typing import Annotated, Literal

from ipi_npi.base import limits, validate
from ipi_npi.base.errors import InputError
from ipi_npi.base.tags import Attribute, Tag, Value


@dataclass(kw_only=True)
class BranchPoints(Tag):
    """Takes the branch points from an earlier equilibrium run of the same system.

    That run must have had the temperature of <ensemble>. The momenta of checkpoints are rescaled
    if it had other ring masses. If there are fewer points than <branches>, the trunk goes on from
    the last.
    """

    mode: Annotated[
        Literal["checkpoint", "trajectory"],
        Attribute("i-PI checkpoints, or trajectories in xyz, extended xyz or pdb."),
    ] = "checkpoint"
    files: Annotated[
        str,
        Value(
            "A pattern such as eq.pos_*.xyz: one checkpoint for each point, or one trajectory "
            "for each bead."
        ),
    ]
    momenta: Annotated[
        str,
        Value("A pattern for the momentum trajectories. Without it, thermal momenta are drawn."),
    ] = ""
    skip: Annotated[
        int,
        Value(
            "Checkpoints or frames to leave out at the start.",
            check=validate.between(0, limits.STEPS),
        ),
    ] = 0
    stride: Annotated[
        int,
        Value(
            "Checkpoints or frames from one branch point to the next.",
            check=validate.between(1, limits.STEPS),
        ),
    ] = 1

    def check(self) -> None:
        """Refuse momenta that would not be read."""
        if self.momenta and self.mode == "checkpoint":
            raise InputError(
                "<momenta> belongs to mode='trajectory'; checkpoints hold their own", "momenta"
            )
