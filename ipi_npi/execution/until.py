"""`run --until`: adds branches in rounds. The number that a folder holds is all the state there is."""

import contextlib
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ipi_npi.analysis.precision import FEWEST_BRANCHES, Verdict, judge
from ipi_npi.analysis.results import Results
from ipi_npi.analysis.watched import watched_in
from ipi_npi.base import limits
from ipi_npi.base.errors import InputError
from ipi_npi.execution.prepare import add_branches
from ipi_npi.inputs.plan import Plan
from ipi_npi.statistics.estimates import Estimate
from ipi_npi.statistics.formatting import with_error
from ipi_npi.store.folder import RunFolder
from ipi_npi.store.manifest import Manifest
from ipi_npi.store.stale import retry_stale

DEFAULT_MOST_BRANCHES = 1000
_FINEST = 1e-6


@dataclass(frozen=True)
class Target:
    share: float  # the standard error over the mean
    most_branches: int

    @classmethod
    def of(cls, until: float | str | None, max_branches: int | None) -> "Target | None":
        if until is None:
            if max_branches is not None:
                raise InputError("--max-branches limits --until, which is not given")
            return None
        most = DEFAULT_MOST_BRANCHES if max_branches is None else max_branches
        if not (
            isinstance(most, numbers.Integral) and FEWEST_BRANCHES <= int(most) <= limits.BRANCHES
        ):
            raise InputError(
                f"--max-branches must be from {FEWEST_BRANCHES} to {limits.BRANCHES}, not {most!r}"
            )
        return cls(_share(until), int(most))

    def __str__(self) -> str:
        return f"--until {100 * self.share:g}%"


def _share(until: float | str) -> float:
    """Text needs its sign, since 0.5 could be meant either way."""
    with contextlib.suppress(ValueError, TypeError):
        if not isinstance(until, str) or until.strip().endswith("%"):
            share = float(until.strip()[:-1]) / 100 if isinstance(until, str) else float(until)
            if _FINEST <= share < 1:
                return share
    example = "5%" if isinstance(until, str) else "0.05 or '5%'"
    raise InputError(
        f"--until takes an error from {100 * _FINEST:g}% to below 100%, as in {example}, not {until!r}"
    )


class Rounds:
    """Judges a run only when all its branches are whole, so neither workers nor stops change what it decides."""

    def __init__(
        self, target: Target, plans: Mapping[RunFolder, Plan], notify: Callable[[str], None]
    ) -> None:
        self._target, self._plans, self._notify = target, plans, notify
        self.misses: list[str] = []
        for plan in plans.values():
            watched_in(plan.manifest)
            if self._points(plan.manifest) < FEWEST_BRANCHES:
                raise InputError(
                    f"--until needs {FEWEST_BRANCHES} or more branches, so the trunk needs a <spacing> of at least "
                    "one time step between branch points"
                )

    @staticmethod
    def _points(manifest: Manifest) -> int:
        return limits.BRANCHES if manifest.schedule.spacing else manifest.schedule.given

    def extend(self, folder: RunFolder) -> Manifest | None:
        results = retry_stale(Results)(folder.path)
        manifest, target = results.manifest, self._target
        watched, count = watched_in(manifest), manifest.schedule.branches
        estimate = results.compared()[watched.key]
        if not estimate:
            self.misses.append(
                f"{target} is out of reach at P = {manifest.nbeads}: the report says why {watched.name} is missing"
            )
            return None
        most = min(target.most_branches, self._points(manifest))
        verdict = judge(float(estimate.mean), float(estimate.sem), count, target.share, most)
        state = f"with {count} branches at P = {manifest.nbeads}, {watched.name} is "
        state += with_error(estimate, watched.unit, True)
        if estimate.is_clear_of_zero:
            state += f" ({100 * float(estimate.sem / abs(estimate.mean)):.2g}%)"
        if verdict.branches > count:
            self._notify(f"{target}: {state}. Going on to {verdict.branches} branches.")
            return retry_stale(add_branches)(folder, self._plans[folder], verdict.branches)
        if verdict.is_met:
            self._notify(f"{target} is met: {state}.")
        else:
            self.misses.append(
                f"{target} is out of reach: {state}{self._obstacle(estimate, verdict, most)}"
            )
        return None

    def _obstacle(self, estimate: Estimate, verdict: Verdict, most: int) -> str:
        limit = f"--max-branches is {most}. Raise that"
        if most < self._target.most_branches:
            limit = (
                f"<branch_points> gives {most}, with no <spacing> for more. Start a run with one"
            )
        if not (estimate.is_clear_of_zero and math.isfinite(verdict.needed)):
            return f", which is zero within three standard errors, and {limit}, or drive the system harder"
        needed = max(float(f"{verdict.needed:.2g}"), verdict.branches + 1)
        return f". To be sure of the target takes about {needed:,.0f} branches, and {limit}, or raise <duration>"
