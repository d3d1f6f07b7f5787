"""The equilibrium run, which makes a branch's folder at each branch point."""

import numpy as np

from ipi_npi.base.arrays import Arrays
from ipi_npi.base.errors import InputError
from ipi_npi.plugin import state
from ipi_npi.plugin.views import has_barostat
from ipi_npi.store.folder import RunFolder
from ipi_npi.store.task_folders import create_branch
from ipi_npi.tasks.task import Task


class Trunk(Task):
    """Runs the input's own dynamics up to the last branch point. It takes no samples."""

    def configure(self) -> None:
        """Set the trunk's length. The simulation stays as the input describes it."""
        self.steps = self.manifest.schedule.trunk_steps

    def may_be_first(self) -> bool:
        """Return that no task comes before the trunk."""
        return True

    def next_event(self) -> int:
        """Return the step of the next branch point."""
        return self.manifest.schedule.next_branch_point(self.step)

    def on_step(self) -> None:
        """Make a branch's folder, if this step is a branch point."""
        if self.step == 0 and has_barostat(self.system.motion):
            self._check_virial()
        index = self.manifest.schedule.branch_at(self.step)
        if index is None:
            return
        run_folder = RunFolder(self.folder.parent)
        create_branch(self.folder, run_folder, self.manifest, index, self._branch_point())

    def _branch_point(self) -> Arrays:
        self.stepper.sync()
        start = state.phase_point(self.system)
        if self.protocol.thermostat is None:
            # The branch keeps the trunk's thermostat, so it goes on with a GLE's extra momenta.
            for key, value in state.thermostat_state(self.system.motion.thermostat).items():
                if key.endswith(".s"):
                    start[key] = value
        return start

    def _check_virial(self) -> None:
        forces = self.system.forces
        if np.any(forces.f) and not np.any(forces.vir):
            raise InputError(
                "the force fields return no virial, so the barostat would see an ideal gas"
            )
