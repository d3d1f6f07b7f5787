"""The modes of <bath>, by name. Importing this module loads neither Numba nor i-PI."""

import importlib

from ipi_npi.dynamics.baths.mode import BathMode

# Each is "file.Class" in this folder. The help lists them in this order.
_CLASSES = (
    "langevin.LangevinMode",
    "pile.PileMode",
    "quantum.QuantumMode",
    "drude.DrudeMode",
)

DEFAULT_MODE = "langevin"


def _load_modes() -> dict[str, type[BathMode]]:
    modes = {}
    for entry in _CLASSES:
        file_name, class_name = entry.split(".")
        module = importlib.import_module(f"{__package__}.{file_name}")
        mode = getattr(module, class_name)
        modes[mode.name] = mode
    return modes


BATH_MODES = _load_modes()
