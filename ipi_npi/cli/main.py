"""The entry point."""

import os
import sys
from collections.abc import Sequence

from ipi_npi.base.errors import NPIError, RunStopped
from ipi_npi.cli.parser import make_parser


def main(words: Sequence[str] | None = None) -> int:
    arguments = make_parser().parse_args(words)
    try:
        arguments.action(arguments)
    except RunStopped as stop:
        print(stop, file=sys.stderr)
        return stop.exit_code
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (NPIError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return getattr(error, "exit_code", 1)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return RunStopped.exit_code
    return 0
