"""The package's exceptions and its warning."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._stepper import Stepper


class ConservaError(Exception):
    """The base of Conserva's errors."""

    __module__ = "conserva"


class InputError(ConservaError, ValueError):
    """An argument makes no sense."""

    __module__ = "conserva"


class SchemeError(InputError):
    """A scheme or a formula has mistakes. The message shows the line of each.

    `file`, `line` and `column` place the first, counting from 1.
    """

    __module__ = "conserva"

    def __init__(self, message: str, file: str = "", line: int = 0, column: int = 0) -> None:
        super().__init__(message)
        self.file, self.line, self.column = file, line, column


class CaseError(InputError):
    """A case, or data that it names, is at fault. The message names the key."""

    __module__ = "conserva"


class ProverError(ConservaError):
    """The prover is missing or cannot run, or it gave up a search. An undecided claim is a result, and no error."""

    __module__ = "conserva"


class StepError(ConservaError):
    """A time step failed. `stepper` holds the last good state."""

    __module__ = "conserva"
    stepper: Stepper


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run between two steps. `stepper` holds its state, and can go on."""

    __module__ = "conserva"
    stepper: Stepper


class ConservaWarning(UserWarning):
    """A reason to doubt a run, or work that was left undone."""

    __module__ = "conserva"
