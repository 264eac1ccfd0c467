"""Runs, whole or step by step."""

import json
import operator
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from . import _native
from ._case import Case, CaseInput, Floats
from ._errors import InputError, Interrupted, StepError
from ._monitor import Monitor, warn
from ._result import Balance, Frames, Result, balances

MAX_BYTES = 4 << 30


class Stepper:
    """A case that is advanced by hand. It keeps the frames of the case's output times.

    `case` is the path of a case file, or a dict with the same keys. `changes` replaces keys, as in
    `{"grid.cells": 200}`. Without `prove`, no law of a scheme is proved or monitored. `progress` shows a bar for work
    that takes over a second. It is an error if the frames come to take more than `max_bytes`.

    Steps release the GIL. After Ctrl-C or a failed step it holds the last whole step, and can go on.
    """

    def __init__(
        self,
        case: Case,
        changes: Mapping[str, Any] | None = None,
        *,
        prove: bool = True,
        progress: bool = True,
        max_bytes: int = MAX_BYTES,
    ) -> None:
        self._shows_progress = progress
        self._warned: set[str] = set()
        with Monitor("Preparing" if progress else None) as monitor:
            self._native = _native.Stepper(monitor, CaseInput(case, changes), prove, _count("max_bytes", max_bytes))
        summary = json.loads(self._native.summary(Monitor()))
        self._scheme: str = summary["scheme"]
        self._is_steady: bool = summary.get("steady", False)
        self._warn()

    def __repr__(self) -> str:
        return f"<Stepper of {self._scheme} at the time {self.time:g}, after {self.steps} steps>"

    def __copy__(self) -> NoReturn:
        raise TypeError("a copy of a Stepper would share its state; start a new one from its `fields`")

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return self._native.clock(Monitor())[0]

    @property
    def time(self) -> float:
        """The time reached."""
        return self._native.clock(Monitor())[1]

    @property
    def fields(self) -> dict[str, Floats]:
        """A read-only copy of each field and derived output, with one dimension for each space axis."""
        return self._last_frame().fields()

    @property
    def laws(self) -> dict[str, Balance]:
        """The account of each monitored law."""
        return balances(json.loads(self._native.summary(Monitor())))

    def positions(self, field: str) -> dict[str, Floats]:
        """The coordinates of a field's points along each space axis."""
        return self._last_frame().positions(field)

    def time_of(self, field: str) -> float:
        """The time at which a field's values hold. It differs from `time` if the field is staggered in time."""
        return self.time + self._last_frame().profiles[field].time_offset

    def step(self, count: int = 1) -> None:
        """Takes so many steps, whatever the case's `time.end` and `time.until`."""
        self._advance(lambda monitor: self._native.advance_by(monitor, _count("count", count)))

    def advance_to(self, time: float) -> None:
        """Like `step`, up to a time that is a whole number of steps ahead."""
        self._advance(lambda monitor: self._native.advance_to(monitor, time))

    def run(self) -> Result:
        """Steps to the case's end, or until its condition holds."""
        self._advance(self._native.finish)
        return self.result()

    def result(self) -> Result:
        """A copy of the frames so far, with the one that it has reached."""
        summary, variables = self._native.result(Monitor())
        return Result(json.loads(summary), Frames(variables, self._is_steady))

    def _last_frame(self) -> Frames:
        return Frames(self._native.last_frame(Monitor()), self._is_steady)

    def _advance(self, work: Callable[[Monitor], None]) -> None:
        try:
            with Monitor(self._scheme if self._shows_progress else None) as monitor:
                work(monitor)
        except StepError as failure:
            failure.stepper = self
            self._warn()
            raise
        except KeyboardInterrupt:
            interruption = Interrupted("the run stopped between two steps; this exception's `stepper` can go on")
            interruption.stepper = self
            raise interruption from None
        self._warn()

    def _warn(self) -> None:
        """Gives each warning once, though its numbers grow."""
        for details, message in self._native.warnings(Monitor()):
            subject = str([value for value in json.loads(details).values() if isinstance(value, str)])
            if subject not in self._warned:
                self._warned.add(subject)
                warn(message)


def run(
    case: Case,
    changes: Mapping[str, Any] | None = None,
    *,
    prove: bool = True,
    progress: bool = True,
    max_bytes: int = MAX_BYTES,
) -> Result:
    """Runs a case to its end, and writes no results to files. The arguments are those of `Stepper`.

    A failed step raises `StepError`, and Ctrl-C `Interrupted`. Both hold the `stepper`.
    """
    return Stepper(case, changes, prove=prove, progress=progress, max_bytes=max_bytes).run()


def _count(name: str, value: int) -> int:
    if not 0 <= operator.index(value) < 2**63:
        raise InputError(f"`{name}` must lie from 0 to 2**63, but is {value}")
    return value
