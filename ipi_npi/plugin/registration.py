"""Enables the plugin in this process."""

import functools
from importlib import metadata

from packaging.specifiers import SpecifierSet

from ipi_npi.base.errors import NPIError

# The plugin relies on private parts of i-PI, which any minor release may change.
SUPPORTED_IPI = SpecifierSet(">=3.3.1,<3.4")


def check_ipi_version(version: str) -> None:
    """Raise an NPIError unless the plugin works with this version of i-PI."""
    if not SUPPORTED_IPI.contains(version, prereleases=True):
        raise NPIError(
            "ipi-npi extends the input classes of i-PI 3.3 and cannot work with "
            f"i-PI {version}; run: pip install 'ipi{SUPPORTED_IPI}'"
        )


def check_installed_ipi() -> None:
    """Raise an NPIError unless the plugin works with the i-PI at hand, which is not imported."""
    try:
        version = metadata.version("ipi")
    except metadata.PackageNotFoundError:
        version = "0"
    check_ipi_version(version)


@functools.cache  # so that a second call does nothing
def register() -> None:
    """Enable the ipi-npi tags in this process's i-PI. Inputs without them behave as before.

    This is for i-PI's own scripting interface, whose loop runs only the trunk of a <dnemd> input.
    """
    check_installed_ipi()

    # Imported here, so that force clients and `--help` start without loading i-PI.
    from ipi_npi.plugin.extensions import extend_ipi

    extend_ipi()
