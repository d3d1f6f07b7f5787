"""The perturbations that hold objects of i-PI's. Those on plain arrays are in `dynamics`."""

from dataclasses import dataclass

from ipi.engine.forces import ForceComponent
from ipi.engine.thermostats import Thermostat

from ipi_npi.dynamics.baths.settings import start_from
from ipi_npi.dynamics.perturbations import Conditions, Perturbation
from ipi_npi.plugin.thermostat import baths_of
from ipi_npi.rings.ring import Rings


@dataclass
class NewThermostat(Perturbation):
    """The <thermostat> of <dnemd>, which replaces the trunk's in each branch."""

    thermostat: Thermostat

    def describe(self) -> str:
        """Return a few words for the report, such as "2 regional baths"."""
        if type(self.thermostat) is Thermostat:  # i-PI's base class, which does nothing
            return "no thermostat"
        count = len(baths_of(self.thermostat))
        if count == 0:
            return "another thermostat"
        if count == 1:
            return "1 regional bath"
        return f"{count} regional baths"

    @property
    def changes_total_momentum(self) -> bool:
        """Whether it has regional baths, with which <fixcom> must be off."""
        return bool(baths_of(self.thermostat))

    @property
    def spares_the_twin(self) -> bool:
        """Whether the twin differs from the branch. Only baths do, by their temperatures."""
        return bool(baths_of(self.thermostat))

    def set_up(self, conditions: Conditions) -> None:
        """Put this thermostat in the place of the trunk's."""
        conditions.thermostat = self.thermostat
        start_from(baths_of(self.thermostat), conditions.temperature)

    def set_up_twin(self, conditions: Conditions) -> None:
        """Give the twin the same thermostat, with every bath steady at the trunk's temperature."""
        self.set_up(conditions)
        for bath in baths_of(self.thermostat):
            bath.temperature = conditions.temperature
            bath.variation = None


@dataclass
class SwitchOn(Perturbation):
    """A <force> of <switch_on>, which acts in the branches alone."""

    component: ForceComponent

    def describe(self) -> str:
        """Return a few words for the report."""
        return f"force field {self.component.ffield} switched on"

    def values_in_words(self, rings: Rings) -> str:
        """Return the component's weight."""
        return f"weight {self.component.weight:g}"

    def set_up(self, conditions: Conditions) -> None:
        """Add the component to the branch's forces."""
        conditions.switched_on.append(self.component)
