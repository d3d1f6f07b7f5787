"""The settings that the studies scan, which both their runs and their tables follow."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WireSetting:
    """What the paper leaves open about its wire. The defaults are those of the templates."""

    tau_fs: float = 100.0
    spacing_angstrom: float = 2.7
    tube_kcal_per_mol_angstrom2: float = 10.0


@dataclass(frozen=True)
class Liquid:
    """Water at one temperature and 1 bar.

    Attributes:
        formula: H₂O or D₂O.
        temperature_K: The mean of the baths' temperatures.
        light_density_g_cm3: The measured density of H₂O. D₂O gets as many molecules in a volume.
        measured_W_per_m_K: The measured conductivity.
        branches: As many as its run needs for errors of 3%.
    """

    formula: str
    temperature_K: float
    light_density_g_cm3: float
    measured_W_per_m_K: float
    branches: int


# By the last words of their runs' names.
WIRE_SETTINGS = {
    "usual": WireSetting(),
    "tau-10": WireSetting(tau_fs=10),
    "tau-1": WireSetting(tau_fs=1),
    "close": WireSetting(spacing_angstrom=2.5),
    "wide": WireSetting(spacing_angstrom=3.0),
    "soft": WireSetting(tube_kcal_per_mol_angstrom2=1),
    "stiff": WireSetting(tube_kcal_per_mol_angstrom2=100),
    "close-stiff": WireSetting(spacing_angstrom=2.5, tube_kcal_per_mol_angstrom2=100),
    "close-stiff-tau-1": WireSetting(1, spacing_angstrom=2.5, tube_kcal_per_mol_angstrom2=100),
}

# By their runs' names.
LIQUIDS = {
    "water-280": Liquid("H₂O", 280.0, 0.9999, 0.572, branches=6),
    "water-300": Liquid("H₂O", 300.0, 0.9966, 0.610, branches=8),
    "water-350": Liquid("H₂O", 350.0, 0.9737, 0.665, branches=8),
    "heavy-water-300": Liquid("D₂O", 300.0, 0.9966, 0.602, branches=6),
}
