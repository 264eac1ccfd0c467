"""What the user sees and hears while Rust works."""

from __future__ import annotations

import functools
import importlib
import inspect
import io
import sys
import time
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn, Self, TextIO

from ._errors import ConservaWarning

if TYPE_CHECKING:
    from tqdm import tqdm

QUIET_SECONDS = 1.0


def warn(message: str) -> None:
    """Warns at the line that called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ConservaWarning, stacklevel=level)


@functools.cache
def state_terms() -> None:
    """States Symbolica's terms, once."""
    print(
        "Proofs use Symbolica, which contacts its maker at each start. Without a key it is for non-commercial use "
        "only, and work at a university or institute needs a licence too: https://symbolica.io/license",
        file=sys.stderr,
    )


class NotebookLine(io.StringIO):
    """One line of a notebook that each write replaces. A stream would leave every state of a bar in the saved file."""

    def __init__(self, display: Callable[..., Any]) -> None:
        super().__init__()
        self._handle = display({"text/plain": ""}, raw=True, display_id=True)

    def write(self, text: str) -> int:
        self._handle.update({"text/plain": text.strip()}, raw=True)
        return len(text)


def progress_stream() -> TextIO:
    """Where a bar is drawn."""
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return NotebookLine(importlib.import_module("IPython.display").display)
    return sys.stderr


class Monitor:
    """Hears the extension module. With a title, it shows the progress of work that takes over a second."""

    def __init__(self, title: str | None = None) -> None:
        self._title = title
        self._start = time.monotonic()
        self._bar: tqdm[NoReturn] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def tick(self, done: int, total: int) -> None:
        """Shows that so many steps are done. Work without steps has the total 0."""
        if self._title is None or time.monotonic() - self._start < QUIET_SECONDS:
            return
        if self._bar is None:
            from tqdm import tqdm

            style = None if total else "{desc}: {elapsed}"
            self._bar = tqdm(
                desc=self._title,
                initial=done,
                total=total,
                unit="step",
                bar_format=style,
                miniters=0,
                mininterval=0.25,
                leave=False,
                file=progress_stream(),
            )
        self._bar.update(done - self._bar.n)

    def notice(self, kind: str, text: str) -> None:
        """Passes on a notice of the engine."""
        if kind == "keyless":
            state_terms()
        elif kind == "waiting":
            print("Waiting for another instance of Symbolica to finish...", file=sys.stderr)
        else:
            warn(text)
