"""Chooses what the flags leave open, from the system's time step and size."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ipi_npi.base.arrays import Floats
from ipi_npi.base.units import ANGSTROM, KELVIN, PICOSECOND
from ipi_npi.inputs.generate.convert.request import Request
from ipi_npi.inputs.generate.templates import Options
from ipi_npi.inputs.plan import Plan
from ipi_npi.rings.atoms import element
from ipi_npi.store.states import bead_array

_BRANCHES = 8
_STEPS = {"equilibration": 10_000, "spacing": 5_000, "duration": 20_000, "tau": 200}
_MOST_STEPS = 1_000_000
# Liquid water's, which is near the low end for condensed matter.
_THERMAL_DIFFUSIVITY_ANGSTROM2_PS = 15.0
_RELAXATION_TIMES = 20
_SLAB = 0.25
_FLUX_STEPS, _FLUX_PICOSECONDS_WITH_HYDROGEN = 4, 0.004
_CLEAR_OF_A_PLANE_ANGSTROM = 0.25


class Choices:
    """`probe` is the plan of the same trunk, with unperturbed branches. `options` fill the template dnemd.xml."""

    def __init__(self, request: Request, probe: Plan, steps_done: int) -> None:
        self._request, self._probe = request, probe
        self._timestep = probe.manifest.schedule.timestep / PICOSECOND
        self._steps = dict(_STEPS)
        self._steps["equilibration"] = max(_STEPS["equilibration"] - steps_done, 0)
        self.options: Options = request.extras()
        self.remarks = list(self._baths() if request.has_baths else self._unperturbed())
        if steps_done and request.equilibration is None:
            self.remarks.append(
                f"The {steps_done:,} steps that the input has run count towards the equilibration."
            )
        self.remarks += self._times()

    def _time(self, name: str) -> float:
        given: float | None = getattr(self._request, name)
        return float(f"{self._steps[name] * self._timestep:.6g}") if given is None else given

    def _times(self) -> Iterator[str]:
        request = self._request
        duration = request.duration or max(self._time("duration"), 2 * (request.discard or 0))
        spacing = request.spacing or max(min(self._time("spacing"), duration / 4), self._timestep)
        if not self._probe.manifest.couplings:
            yield "The trunk has no thermostat, so all branch points have one energy, and are not canonical."
        if not request.has_baths and self._retraces_the_trunk(duration):
            spacing = request.spacing or duration
            yield (
                "With so little noise, each branch retraces the trunk. The error bars hold only if the spacing is at "
                f"least the duration{', which it is not' if spacing < duration else ', as it is here'}."
            )
        self.options |= {
            "branches": request.branches or _BRANCHES,
            "equilibration": self._time("equilibration"),
            "spacing": spacing,
            "duration": duration,
            "discard": request.usual_discard(duration)
            if request.discard is None
            else request.discard,
        }
        names = [
            name
            for name in (*_STEPS, "discard")
            if name in self.options and getattr(request, name) is None
        ]
        chosen = [f"--{name} {self.options[name]:g}ps" for name in names]
        chosen += [f"--branches {_BRANCHES}"] * (request.branches is None)
        if chosen:
            yield f"First guesses, for a time step of {1000 * self._timestep:.4g} fs: {' '.join(chosen)}"

    def _retraces_the_trunk(self, duration: float) -> bool:
        """Whether every thermostat is slower than a branch. A GLE has no one friction, and counts as fast."""
        manifest = self._probe.manifest
        ratios = [coupling.hbar_gamma_over_kT or math.inf for coupling in manifest.couplings]
        return max(ratios, default=0) * manifest.temperature_K * KELVIN * duration * PICOSECOND < 1

    def _unperturbed(self) -> Iterator[str]:
        if self._request.green_kubo:
            names = {element(str(name)) for name in self._probe.start["names"]}
            stride = (
                _FLUX_PICOSECONDS_WITH_HYDROGEN / self._timestep if "H" in names else _FLUX_STEPS
            )
            self.options["sample_stride"] = min(max(1, int(stride + 1e-6)), 2 * _FLUX_STEPS)
            yield "The branches have no thermostat, whose friction would lower the Green-Kubo conductivity."
            return
        yield "The branches are unperturbed. --hot and --cold would add two baths."
        for coupling in self._probe.manifest.couplings:
            if not coupling.mappable:
                self.options["allow_not_established"] = True
                yield (
                    f"The branches keep your {coupling.name}, which is not known to map onto a Lindblad equation, so "
                    "<allow_not_established> opts in. Equilibrium averages are as in your run; before you add a "
                    "perturbation, give <dnemd> a langevin or pile_l <thermostat>."
                )

    def _baths(self) -> Iterator[str]:
        request, start, manifest = self._request, self._probe.start, self._probe.manifest
        reciprocal = np.linalg.inv(start["cell"])
        heights = 1 / np.linalg.norm(reciprocal, axis=1) / ANGSTROM
        # Of equal ones, the last.
        index = (
            "xyz".index(request.axis)
            if request.axis
            else int(np.flatnonzero(heights > 0.999 * heights.max())[-1])
        )
        axis, height = "xyz"[index], float(heights[index])
        centroids = bead_array(start, "q").mean(axis=0).reshape(-1, 3)
        low = _between_planes(centroids @ reciprocal[index], height)
        hot, cold = (f"[{edge:.6g}, {edge + _SLAB:.6g}]" for edge in (low, low + 0.5))
        counts = Counter(element(str(name)) for name in start["names"])
        is_water = counts.keys() == {"O", "H"} and counts["H"] == 2 * counts["O"]
        self.options |= {
            **{
                "hot": request.hot,
                "cold": request.cold,
                "tau": self._time("tau"),
                "bath": request.bath or "langevin",
            },
            "hot_region": f"<slab axis='{axis}'>{hot}</slab>",
            "cold_region": f"<slab axis='{axis}'>{cold}</slab>",
            "membership": " by='molecule'" * is_water,
        }
        relaxation = (height / (2 * math.pi)) ** 2 / _THERMAL_DIFFUSIVITY_ANGSTROM2_PS
        blocks = math.ceil(_RELAXATION_TIMES * relaxation / self._timestep / _STEPS["duration"])
        self._steps["duration"] = min(blocks * _STEPS["duration"], _MOST_STEPS)
        yield (
            f"{self.options['bath'].capitalize()} baths hold the slabs {hot} and {cold} of {axis}, "
            f"{'the longest axis, ' * (request.axis is None)}which is {height:.1f} angstrom long."
            f"{' Their edges lie between planes of atoms.' * bool(low)}{' They take whole molecules.' * is_water} "
            "In a branch, the atoms outside them have no thermostat."
        )
        if not self.options["cold"] - 0.01 <= manifest.temperature_K <= self.options["hot"] + 0.01:
            yield (
                f"The trunk stays at {manifest.temperature_K:g} K, which is not between the baths' temperatures. It "
                "sets the rings' springs and the starting states, so you may want to change <ensemble>."
            )
        if any("gle" in coupling.name for coupling in manifest.couplings):
            yield (
                "The trunk's GLE does not act in the branches. If it stands in for beads, as in PIGLET or a quantum "
                "thermostat, the branches lose those quantum effects: use pile_l and enough beads."
            )


def _between_planes(fractions: Floats, height: float) -> float:
    """The hot slab's lower edge. A crystal plane that lay on an edge would flicker in and out of its bath."""
    folded = np.sort(fractions % _SLAB)
    gaps = np.diff(folded, append=folded[0] + _SLAB)
    clearance = _CLEAR_OF_A_PLANE_ANGSTROM / height
    if min(folded[0], _SLAB - folded[-1]) > clearance or gaps.max() < 2 * clearance:
        return 0.0
    widest = np.flatnonzero(gaps > 0.999 * gaps.max())[-1]
    return round(float(folded[widest] + gaps[widest] / 2 - _SLAB), 4)
