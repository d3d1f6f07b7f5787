"""Non-equilibrium path-integral molecular dynamics for i-PI.

The public interface is the names below, `ipi_npi.exact` and `ipi_npi.analysis.trajectory`.
"""

import importlib
from typing import TYPE_CHECKING

from ipi_npi.base.errors import InputError, NPIError, NPIWarning, RunStopped
from ipi_npi.base.version import VERSION
from ipi_npi.plugin.registration import register

if TYPE_CHECKING:
    from ipi_npi.api.checking import check
    from ipi_npi.api.comparing import compare
    from ipi_npi.api.preparing import convert, create
    from ipi_npi.api.running import load, run

__version__ = VERSION
__all__ = [
    "InputError",
    "NPIError",
    "NPIWarning",
    "RunStopped",
    "compare",
    "check",
    "convert",
    "create",
    "load",
    "register",
    "run",
]

# These are imported at their first use, so that force clients and `--help` start without i-PI.
_MODULE_OF = {
    "compare": "ipi_npi.api.comparing",
    "check": "ipi_npi.api.checking",
    "convert": "ipi_npi.api.preparing",
    "create": "ipi_npi.api.preparing",
    "load": "ipi_npi.api.running",
    "run": "ipi_npi.api.running",
}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'ipi_npi' has no attribute {name!r}")
    import numpy as np

    # Importing i-PI changes how NumPy prints, so that currents in watts would show as zeros.
    with np.printoptions():
        register()
        module = importlib.import_module(_MODULE_OF[name])
    return getattr(module, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
