"""The frames and the outcome of a run."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _display
from ._case import Floats
from ._display import Record, text

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True)
class Balance:
    """The account of a monitored law."""

    initial: float
    """The density summed over the grid, at the beginning."""
    total: float
    """The same now."""
    inflow: float
    """What has come in through the boundaries."""
    source: float
    """What a balance or a dissipation law has gained from its source."""
    drift: float
    """What the law fails by."""
    relative_drift: float
    """The largest drift so far, over the size of the law's terms."""


def balances(summary: Record) -> dict[str, Balance]:
    """The laws of a summary, in which null stands for what is no finite number."""

    def number(law: Record, key: str) -> float:
        value = law.get(key, 0.0)
        return math.nan if value is None else float(value)

    keys = Balance.__dataclass_fields__
    return {law["name"]: Balance(**{key: number(law, key) for key in keys}) for law in summary["laws"]}


@dataclass(frozen=True)
class Variable:
    """A labelled array. It is read-only, since writing to it would not reach the run."""

    name: str
    label: str
    unit: str | None
    dimensions: list[str]
    time_offset: float
    values: Floats

    def to_xarray(self) -> tuple[list[str], Floats, dict[str, Any]]:
        """Its dimensions, a copy of its values, and its attributes."""
        attributes = {"long_name": self.label, "units": self.unit, "time_offset": self.time_offset}
        return self.dimensions, self.values.copy(), {key: value for key, value in attributes.items() if value}


class Frames:
    """The variables of some frames."""

    def __init__(self, groups: list[list[tuple[str, bytearray]]], is_steady: bool) -> None:
        described = [[(json.loads(words), np.frombuffer(data)) for words, data in group] for group in groups]
        lengths = {own["name"]: len(values) for own, values in described[0]}

        def variable(own: Record, flat: Floats) -> Variable:
            flat.flags.writeable = False
            return Variable(**own, values=flat.reshape([lengths[name] for name in own["dimensions"]]))

        self.coordinates, self.profiles, self.series = (
            {own["name"]: variable(own, values) for own, values in group} for group in described
        )
        self._is_steady = is_steady

    def fields(self) -> dict[str, Floats]:
        """Each profile in the last frame."""
        return {name: each.values if self._is_steady else each.values[-1, ...] for name, each in self.profiles.items()}

    def positions(self, field: str) -> dict[str, Floats]:
        """The coordinates of a profile along each space axis."""
        names = self.profiles[field].dimensions[0 if self._is_steady else 1 :]
        return {name: self.coordinates[name].values for name in names}


class Result:
    """The frames of a run's output times, its last frame, and its outcome. It no longer depends on the run."""

    status: Literal["finished", "interrupted", "failed"]
    """A run that has not reached its case's end counts as interrupted."""
    time: float
    steps: int
    fields: dict[str, Floats]
    """Each field and derived output in the last frame."""
    laws: dict[str, Balance]
    warnings: tuple[str, ...]
    """Reasons to doubt the numbers."""
    summary: dict[str, Any]
    """What the command writes to `summary.json`."""

    def __init__(self, summary: Record, frames: Frames) -> None:
        self.summary, self._frames = summary, frames
        self.status, self.time, self.steps = summary["status"], summary["time"], summary["steps"]
        self.fields, self.laws = frames.fields(), balances(summary)
        self.warnings = tuple(warning["message"] for warning in summary["warnings"])

    def to_xarray(self) -> xarray.Dataset:
        """The frames, the laws and the totals, under the names of the command's `results.nc`.

        A field's dimensions are the time, unless the problem is steady, and then the space axes in the scheme's order.
        A law gives `NAME_total`, `NAME_inflow` and `NAME_drift`, and `NAME_source` if it has one.
        """
        import xarray

        frames = self._frames
        return xarray.Dataset(
            {name: each.to_xarray() for name, each in (frames.profiles | frames.series).items()},
            coords={name: each.to_xarray() for name, each in frames.coordinates.items()},
            attrs={key: self.summary[key] for key in ("title", "scheme", "status", "case")},
        )

    def _outline(self) -> tuple[str, list[tuple[str, str]]]:
        end = "" if self.summary.get("steady") else f" at the time {self.time:g}, after {self.steps} steps"
        rows = [(f"field {name}", f"{each.min():.6g} to {each.max():.6g}") for name, each in self.fields.items()]
        rows += [(f"law {name}", f"relative drift {law.relative_drift:.1e}") for name, law in self.laws.items()]
        rows += [("warning", warning) for warning in self.warnings]
        rows += [("failure", self.summary["message"])] if self.status == "failed" else []
        return f"{self.summary['scheme']}: {self.status}{end}", rows

    def __repr__(self) -> str:
        title, rows = self._outline()
        return "\n".join([title, *(f"  {label:<20} {words}" for label, words in rows)])

    def _repr_html_(self) -> str:
        title, rows = self._outline()
        return _display.table(title, (map(text, row) for row in rows))
