"""The forces on the normal modes, for each level of multiple time steps.

Level 0 is the outermost. Level l takes n_l steps within each step of the level around it, as in
i-PI's <nmts>, so its own step is dt / (n_0 ... n_l). Wherever a step of level d ends, so does one
of each level within it. Their kicks are given together, as one kick of *depth* d, with the force

    F(d) = sum over l >= d of F_l / (n_0 ... n_l),

where F_l is the force on level l. Each kick is then this force times dt, or times dt / 2.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from ipi_npi.base.arrays import Floats, Reals, along_beads
from ipi_npi.models.model import Evaluation, Model
from ipi_npi.rings.ring import Rings


@dataclass(frozen=True)
class Term:
    """A force function, and the share of it that each level takes.

    The shares add up to 1, or to 0 for a correction, which only moves force between levels.
    """

    model: Model
    shares: tuple[float, ...] = (1.0,)

    @property
    def is_physical(self) -> bool:
        """Whether it is part of the potential, which a correction is not."""
        return sum(self.shares) > 0.5


class FusedSteps(Protocol):
    """Takes a whole *sweep* in one call: all steps of the innermost level between two outer kicks.

    It holds the forces at the present positions, which nothing else may move. Each method changes
    the modes' `positions` and `momenta`, (atoms, 3, modes), in place. `first_kick` and `kick` are
    the times by which the forces are multiplied in the first kick and in the later ones. `depth`
    is that of the kick after the sweep, whose forces are computed at the end.

    Attributes:
        count: The number of innermost steps in a sweep. It is odd, and so is the number of sweeps
            in a time step.
    """

    count: int

    def across(
        self, positions: Floats, momenta: Floats, first_kick: float, kick: float, depth: int
    ) -> None:
        """Take a whole sweep."""

    def to_the_middle(
        self, positions: Floats, momenta: Floats, first_kick: float, kick: float
    ) -> None:
        """Take the first half of a sweep, which ends in the middle of a drift."""

    def from_the_middle(self, positions: Floats, momenta: Floats, kick: float, depth: int) -> None:
        """Take the second half of a sweep."""

    def kick(self, positions: Floats, momenta: Floats, dt: float) -> None:
        """Add `dt` times the present forces to the momenta."""


class Levels:
    """What the integrator asks of the forces.

    Attributes:
        totals: The beads' energies and the per-atom data, as `observe` leaves them.
    """

    def __init__(self, rings: Rings, terms: Sequence[Term], substeps: Sequence[int]) -> None:
        self._rings = rings
        self._step_fractions = 1 / np.cumprod(substeps)
        self._beads = np.zeros((len(rings.masses), 3, rings.nbeads))
        self.totals = Evaluation.zeros(len(rings.masses), rings.nbeads)

    def evaluate(self, positions: Floats, depth: int, per_atom: bool) -> Reals:
        """Return the force F(depth) on the modes, which is valid until the next call.

        Args:
            positions: Those of the normal modes, (atoms, 3, modes), like the result.
            depth: The outermost level that takes part in the kick.
            per_atom: Whether `observe` will be called for these positions.
        """
        raise NotImplementedError

    def observe(self, positions: Floats) -> Callable[[], Floats]:
        """Complete `totals` for the positions at which the forces were last computed.

        Returns:
            A function that gives the whole physical force on the modes, (atoms, 3, modes).
        """
        raise NotImplementedError

    def fused_steps(
        self, rings: Rings, fixcom: bool, half_drift: Floats, whole_drift: Floats
    ) -> FusedSteps | None:
        """Return a faster way to take the innermost steps, if these forces have one.

        The drifts are the matrices of `free_ring` for half an innermost step and for a whole one.
        """
        return None

    def _weights(self, term: Term) -> list[float]:
        """Return the factor of a term's force in F(depth), for each depth."""
        on_each_level = np.array(term.shares) * self._step_fractions
        from_the_inside_out = np.cumsum(on_each_level[::-1])
        return from_the_inside_out[::-1].tolist()

    def _in_beads(self, positions: Floats) -> Floats:
        """Return the beads' positions for those of the modes, valid until the next call."""
        nbeads = self._rings.nbeads
        if nbeads == 1:
            return positions
        bead_rows = self._beads.reshape(-1, nbeads)
        np.dot(positions.reshape(-1, nbeads), self._rings.to_beads, out=bead_rows)
        return self._beads


class _Group(NamedTuple):
    """The terms that have the same shares, and so can add to one array of forces."""

    models: list[Model]
    weights: list[float]
    is_physical: bool
    totals: Evaluation


class DoubleLevels(Levels):
    """Serves any force functions, in double precision."""

    def __init__(self, rings: Rings, terms: Sequence[Term], substeps: Sequence[int]) -> None:
        super().__init__(rings, terms, substeps)
        groups: dict[tuple[float, ...], _Group] = {}
        for term in terms:
            if term.shares not in groups:
                groups[term.shares] = self._empty_group(term)
            groups[term.shares].models.append(term.model)
        self._groups = list(groups.values())
        self._mode_forces = np.zeros_like(self._beads)
        self._totals_are_complete = False

    def _empty_group(self, term: Term) -> _Group:
        if term.is_physical:
            # Only the forces are the group's own. It shares the energies and the per-atom data.
            totals = replace(self.totals, forces=np.zeros_like(self._beads))
        else:
            totals = Evaluation.zeros(len(self._rings.masses), self._rings.nbeads)
        return _Group([], self._weights(term), term.is_physical, totals)

    def evaluate(self, positions: Floats, depth: int, per_atom: bool) -> Reals:
        """Return F(depth). With `per_atom`, the same pass completes `totals`."""
        beads = self._in_beads(positions)
        self.totals.energy.fill(0)
        if per_atom:
            self.totals.clear(per_atom)

        parts = []
        for models, weights, is_physical, totals in self._groups:
            weight = weights[depth]
            is_observed = per_atom and is_physical
            if weight == 0 and not is_observed:
                continue
            totals.forces.fill(0)
            for model in models:
                model.add(beads, totals, is_observed)
            self.totals.note_missing(totals.missing, totals.lacks_energies)
            parts.append(totals.forces if weight == 1 else weight * totals.forces)
        self._totals_are_complete = per_atom

        # Unlike sum(), this makes no copy of a single part.
        forces = functools.reduce(operator.add, parts) if parts else np.zeros_like(beads)
        nbeads = self._rings.nbeads
        if nbeads == 1:
            return forces
        mode_rows = self._mode_forces.reshape(-1, nbeads)
        np.dot(forces.reshape(-1, nbeads), self._rings.to_modes, out=mode_rows)
        return self._mode_forces

    def observe(self, positions: Floats) -> Callable[[], Floats]:
        """Compute the forces again, unless the last `evaluate` was told of this call."""
        if not self._totals_are_complete:
            self.evaluate(positions, 0, per_atom=True)
        parts = [group.totals.forces for group in self._groups if group.is_physical]
        if not parts:
            parts = [self.totals.forces]  # which are zero
        return lambda: along_beads(functools.reduce(operator.add, parts), self._rings.to_modes)
