"""A case as the extension module takes it: keys with JSON values, and the arrays apart."""

import json
import math
import numbers
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import CaseError, InputError
from ._scheme import Path, Scheme

Floats: TypeAlias = NDArray[np.float64]
Case: TypeAlias = Path | Mapping[str, Any]

DEEPEST = 8


def as_floats(data: object, what: str, error: type[InputError] = InputError) -> Floats:
    """Real numbers as a contiguous array of doubles. What would lose information on the way is refused."""
    try:
        array = np.asarray(data)
        is_masked = _has_masked(data)
        if array.dtype.kind == "O" and all(isinstance(each, numbers.Real) for each in array.flat):
            array = array.astype(np.float64)
    except (ValueError, OverflowError) as cause:
        raise error(f"{what}: it is no array of numbers: {cause}") from None
    if is_masked:
        raise error(f"{what}: the array has masked values")
    if array.dtype.kind not in "biuf":
        raise error(f"{what}: expected real numbers, found an array of {array.dtype}")
    # The view drops an explicit byte order, which a buffer would report.
    return np.require(array, np.float64, ["C", "A", "E"]).view(np.float64)


def _has_masked(data: object) -> bool:
    return any(map(_has_masked, data)) if isinstance(data, list | tuple) else np.ma.is_masked(data)


def axis_names(data: object, what: str, error: type[InputError] = InputError) -> list[str]:
    """The names of the axes of an xarray on a grid. Its points are taken in order, so its coordinates must rise evenly."""
    for name, index in getattr(data, "indexes", {}).items():
        steps = np.diff(np.asarray(index)) if index.dtype.kind in "iuf" else np.empty(0)
        if steps.size and not (steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)):
            raise error(f"{what}: its coordinate `{name}` does not rise in equal steps; sort or interpolate it first")
    return [str(name) for name in getattr(data, "dims", ())]


class CaseInput:
    """The extension module reads these attributes."""

    def __init__(self, case: Case, changes: Mapping[str, Any] | None) -> None:
        self.arrays: list[tuple[Floats, list[str]]] = []
        self.source: tuple[str, str] | None = None
        self.path: str | None = None
        self.keys: list[tuple[str, str]] = []
        if isinstance(case, Mapping):
            self.keys = self._assignments(case)
        elif isinstance(case, str | os.PathLike):
            self.path = os.fspath(case)
        else:
            raise TypeError(f"a case is a path or a dict, such as {{'scheme': scheme, ...}}, not {case!r:.80}")
        self.changes = self._assignments(changes or {})

    def _assignments(self, table: Mapping[str, Any]) -> list[tuple[str, str]]:
        entries = dict(table)
        scheme = entries.get("scheme")
        if isinstance(scheme, str) and "{" in scheme:
            scheme = Scheme(scheme, entries.get("scheme_name"))
        if isinstance(scheme, Scheme):
            # Saved proofs are sought beside the path.
            entries |= {"scheme": scheme._path or scheme._chosen[0], "scheme_name": scheme.name}
            self.source = scheme._chosen[:2]
        elif scheme is not None:
            self.source = None
        # A dotted key comes after the table that it adds to.
        plain = sorted(self._table((), entries).items(), key=lambda entry: entry[0].count("."))
        return [(key, json.dumps(value)) for key, value in plain]

    def _table(self, keys: tuple[str, ...], table: Mapping[Any, Any]) -> dict[str, object]:
        for key in table:
            if not isinstance(key, str):
                raise CaseError(f"the keys of `{'.'.join(keys) or 'case'}` are strings, and {key!r} is none")
        return {key: self._plain((*keys, *key.split(".")), value) for key, value in table.items()}

    def _plain(self, keys: tuple[str, ...], value: Any, depth: int = 0) -> object:
        """The value as JSON can hold it."""
        what = f"`{'.'.join(keys)}`"
        if len(keys) + depth > DEEPEST:
            raise CaseError(f"{what}: it is nested too deeply")
        if isinstance(value, Mapping):
            return self._table(keys, value)
        if isinstance(value, str | os.PathLike):
            return os.fspath(value)
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
            return int(value)
        is_list = isinstance(value, list | tuple | range)
        if not (is_list or isinstance(value, numbers.Real) or hasattr(value, "__array__")):
            raise CaseError(f"{what}: expected a number, a formula in a string, an array or a dict, not {value!r:.80}")
        is_field = keys[0] == "initial" and len(keys) > 1 and keys[2:] in ((), ("values",))
        is_data = is_field or keys[-1] in ("at", "column")
        if is_list and not is_data:
            return [self._plain(keys, item, depth + 1) for item in value]
        array = as_floats(value, what, CaseError)
        if array.ndim == 0:
            if not math.isfinite(array):
                raise CaseError(f"{what}: expected a finite number, found {value}")
            return float(array)
        if keys[0] == "output":
            return self._plain(keys, array.tolist(), depth + 1)
        if not is_data:
            raise CaseError(
                f"{what}: an array of the shape {array.shape} cannot stand here; "
                "it may give `initial.FIELD`, or the `at` and the `column` of a table"
            )
        self.arrays.append((array, axis_names(value, what, CaseError) if is_field else []))
        return {"array": len(self.arrays) - 1}
