"""Enables the plugin in this process."""

import functools
from importlib import metadata

from packaging.specifiers import SpecifierSet

from ipi_npi.base.errors import NPIError

SUPPORTED_IPI = SpecifierSet(">=3.3.1,<3.4")


def check_ipi_version(version: str) -> None:
    if not SUPPORTED_IPI.contains(version, prereleases=True):
        raise NPIError(
            f"ipi-npi extends the input classes of i-PI 3.3 and cannot work with i-PI {version}; "
            f"run: pip install 'ipi{SUPPORTED_IPI}'"
        )


@functools.cache
def register() -> None:
    """Enable the ipi-npi tags in this process's i-PI. Inputs without them behave as before."""
    try:
        check_ipi_version(metadata.version("ipi"))
    except metadata.PackageNotFoundError:
        check_ipi_version("0")
    # Force clients and `--help` start without loading i-PI.
    from ipi_npi.plugin.extensions import extend_ipi

    extend_ipi()
