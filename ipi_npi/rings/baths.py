"""The old address of `dynamics.baths.settings`. Delete this file once nothing imports it."""

import importlib
from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(importlib.import_module("ipi_npi.dynamics.baths.settings"), name)
