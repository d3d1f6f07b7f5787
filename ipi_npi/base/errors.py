"""Errors that a user can act on. The command line prints them without a traceback."""


class NPIError(Exception):
    """Base of every error that ipi-npi raises on purpose."""

    exit_code = 1


class InputError(NPIError, ValueError):
    """The input cannot be run.

    `where` leads to the tag at fault, outermost first; "bath:hot" stands for the <bath> named hot.
    """

    exit_code = 2

    def __init__(self, message: str, *where: str) -> None:
        super().__init__(message)
        self.where = where


class ClientError(NPIError):
    """A force client died, hung or never connected. Another try may succeed."""


class BlowUpError(NPIError):
    """The dynamics left the range of meaningful numbers."""


class RunStopped(NPIError):
    """The run stopped on request, and the same call resumes it."""

    exit_code = 3
