"""Fits a command to surroundings other than a terminal, such as a launcher."""

import codecs
import io
import os
import sys
import unicodedata

_IN_ASCII = {"±": "+/-", "×": "x", "µ": "u", "⁻": "-", "ħ": "hbar", "τ": "tau"}
_ERROR_HANDLER = "ipi_npi.spelled_in_ascii"
# MPICH's mpiexec.gforker sets these two. It ends the job at the first byte outside ASCII.
_MARKS_OF_GFORKER = {"MPI_APPNUM", "MPI_UNIVERSE_SIZE"}


def fit_surroundings() -> None:
    """Prepare this process for printing results."""
    if _MARKS_OF_GFORKER.issubset(os.environ):
        codecs.register_error(_ERROR_HANDLER, _spell_in_ascii)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(encoding="ascii", errors=_ERROR_HANDLER)


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Return what stands for the first letter that ASCII lacks, and the place at which to go on."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    # The decomposed form has 2 for a raised 2, and A with a separate ring for Å.
    nearest = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _IN_ASCII.get(letter, nearest or "?"), error.start + 1
