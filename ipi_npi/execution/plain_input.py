"""Runs an input without <dnemd> in a child process.

i-PI takes over the signals and the exit of the process that it runs in, and can do so only once.
The child is this module. It hands an error back by pickling it into a file.
"""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from ipi_npi.base.errors import NPIError
from ipi_npi.tasks.plain import run_plain


def run_in_child(path: Path) -> None:
    """Run the input in the current folder, and raise the error that ended it, if any."""
    with tempfile.TemporaryDirectory() as scratch:
        error_file = Path(scratch, "error.pickle")
        # With -P, the user's files in the current folder cannot stand in for modules.
        command = [sys.executable, "-P", "-m", __name__, str(path), str(error_file)]
        exit_code = subprocess.run(command, check=False).returncode
        if error_file.exists():
            raise pickle.loads(error_file.read_bytes())
    if exit_code != 0:
        raise NPIError(f"{path}: i-PI ended with exit code {exit_code}")


def _be_the_child(path: Path, error_file: Path) -> None:
    try:
        run_plain(path)
    except NPIError as error:
        error_file.write_bytes(pickle.dumps(error))
    except OSError as error:
        error_file.write_bytes(pickle.dumps(NPIError(str(error))))
    except KeyboardInterrupt:
        error_file.write_bytes(pickle.dumps(NPIError("interrupted")))


if __name__ == "__main__":
    _be_the_child(path=Path(sys.argv[1]), error_file=Path(sys.argv[2]))
