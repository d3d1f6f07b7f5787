"""The arguments that our force clients share."""

import argparse

from ipi_npi.base.errors import InputError

# By this environment variable a <client> finds its task's start.npz, which has the atoms' names.
START_VARIABLE = "IPI_NPI_START"
# This one names the folder of its trunk or branch.
FOLDER_VARIABLE = "IPI_NPI_DIR"
TRUST_FLAG = "--trust-virials"
_HIGHEST_PORT = 65535


def add_shared_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags that say where i-PI listens, and the one that vouches for the virials."""
    parser.add_argument("--address", help="the <address> of the <ffsocket>")
    parser.add_argument(
        "--port", type=int, help="connect by TCP to this port; without it, by unix socket"
    )
    parser.add_argument(
        "--sockets-prefix", default="/tmp/ipi_", help="as in i-PI (default: %(default)s)"
    )
    parser.add_argument(
        "--wait", type=float, default=60, metavar="SECONDS", help="how long to wait for i-PI (60)"
    )
    parser.add_argument(
        TRUST_FLAG,
        action="store_true",
        help="send per-atom virials that are not known to give the right heat flux",
    )


def server_of(arguments: argparse.Namespace) -> str | tuple[str, int]:
    """Return where i-PI listens: the path of a unix socket, or a host and a port."""
    if arguments.port is not None:
        if not 1 <= arguments.port <= _HIGHEST_PORT:
            raise InputError(f"--port must be between 1 and {_HIGHEST_PORT}, not {arguments.port}")
        host = arguments.address or "localhost"
        return host, arguments.port
    if arguments.address is None:
        raise InputError("the client needs --address for a unix socket, or --port for TCP")
    return arguments.sockets_prefix + arguments.address
