"""Non-equilibrium path-integral molecular dynamics for i-PI.

The public interface is the names below, `ipi_npi.exact` and `ipi_npi.analysis.trajectory`.
"""

import importlib
from typing import TYPE_CHECKING

from ipi_npi.base.errors import InputError, NPIError, RunStopped
from ipi_npi.base.version import VERSION
from ipi_npi.plugin.registration import register

if TYPE_CHECKING:
    from ipi_npi.api import load, run

__version__ = VERSION
__all__ = ["InputError", "NPIError", "RunStopped", "load", "register", "run"]


def __getattr__(name: str) -> object:
    # Force clients and `--help` start without loading the engine.
    if name in ("load", "run"):
        register()
        return getattr(importlib.import_module("ipi_npi.api"), name)
    raise AttributeError(f"module 'ipi_npi' has no attribute {name!r}")
