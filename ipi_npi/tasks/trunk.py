"""The equilibrium run, which makes a branch's folder at each branch point."""

import numpy as np

from ipi_npi.base.errors import InputError
from ipi_npi.plugin import state
from ipi_npi.plugin.views import has_barostat
from ipi_npi.store.folder import RunFolder
from ipi_npi.store.task_folders import create_branch
from ipi_npi.tasks.task import Task


class Trunk(Task):
    def configure(self) -> None:
        self.steps = self.manifest.schedule.trunk_steps

    def next_event(self) -> int:
        return self.manifest.schedule.next_branch_point(self.step)

    def on_step(self) -> None:
        if self.step == 0 and has_barostat(self.system.motion):
            self._check_virial()
        index = self.manifest.schedule.branch_at(self.step)
        if index is None:
            return
        self.stepper.sync()
        start = state.phase_point(self.system)
        if self.protocol.thermostat is None:
            # A GLE's auxiliary momenta are part of the state that the branch continues.
            auxiliary = state.thermostat_state(self.system.motion.thermostat)
            start |= {key: value for key, value in auxiliary.items() if key.endswith(".s")}
        create_branch(self.folder, RunFolder(self.folder.parent), self.manifest, index, start)

    def _check_virial(self) -> None:
        forces = self.system.forces
        if np.any(forces.f) and not np.any(forces.vir):
            raise InputError(
                "the force fields return no virial, so the barostat would see an ideal gas"
            )
