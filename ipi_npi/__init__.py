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

# These are imported at their first use, so that force clients and `--help` start without i-PI.
_NAMES_FROM_API = ("load", "run")


def __getattr__(name: str) -> object:
    if name not in _NAMES_FROM_API:
        raise AttributeError(f"module 'ipi_npi' has no attribute {name!r}")
    register()
    api = importlib.import_module("ipi_npi.api")
    return getattr(api, name)
