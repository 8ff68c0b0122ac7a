"""Failures that a user can act on. Each is shown as a message, never as a traceback."""


class CuadreError(Exception):
    exit_status = 2


class BadInputError(CuadreError):
    """A file, a date or an option is wrong. The message names the place and the cause."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(place, cause)
        self.place = place
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}"


class UnknownFormatError(BadInputError):
    """The file is none of those that Cuadre reads."""


class EmptyTableError(BadInputError):
    """A user's table has a header and nothing else."""


class SourceError(CuadreError):
    """e·sios or the BOE failed."""

    exit_status = 3
