"""The residual and the sparse Jacobian of a case, for SciPy's solvers."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._case import Case, CaseInput, Floats, as_floats, axis_names
from ._errors import InputError
from ._monitor import Monitor

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Operator:
    """A case's scheme on its grid, with its boundary conditions, as a function of vectors.

    A vector holds all points of one field after another, and so does the residual. A steady scheme takes `u`, a time
    step takes `new, old, older, ...`, and a scheme with `D` in time takes `u, du/dt, ...`. For a step, `time` is that
    which it reaches. The arguments are those of `Stepper`, but no end of the time is needed.
    """

    size: int
    """The length of each vector and of the residual."""
    arity: int
    """How many vectors it takes."""
    shapes: dict[str, tuple[int, ...]]
    """The shape of each field, in the order of a vector."""

    def __init__(self, case: Case, changes: Mapping[str, Any] | None = None) -> None:
        self._native = _native.Operator(Monitor(), CaseInput(case, changes))
        description, initial = self._native.describe(Monitor())
        record = json.loads(description)
        self._initial = np.frombuffer(initial)
        self._positions = {name: dict(zip(record["axes"], axes, strict=True)) for name, axes in record["fields"]}
        self.size, self.arity = len(self._initial), record["arrays"]
        self.shapes = {name: tuple(map(len, axes)) for name, axes in record["fields"]}

    def __repr__(self) -> str:
        return f"<Operator of size {self.size} and arity {self.arity}, with the fields {self.shapes}>"

    def initial(self) -> Floats:
        """The case's initial values as a vector. A field without any is zero."""
        return self._initial.copy()

    def positions(self, field: str) -> dict[str, Floats]:
        """The coordinates of a field's points along each space axis."""
        return {axis: np.array(points) for axis, points in self._positions[field].items()}

    def residual(self, *vectors: ArrayLike, time: float = 0.0) -> Floats:
        """Each equation's left side minus its right. It is NaN where the scheme has no value."""
        return np.frombuffer(self._native.residual(Monitor(), time, self._vectors(vectors)))

    def jacobian(self, *vectors: ArrayLike, time: float = 0.0, by: int = 0) -> csr_array[np.float64, tuple[int, int]]:
        """The exact derivative of the residual by the vector with the index `by`. Its pattern never changes."""
        from scipy.sparse import csr_array

        if by < 0:
            raise InputError(f"`by` counts the vectors from 0, but is {by}")
        entries, columns, offsets = self._native.jacobian(Monitor(), time, self._vectors(vectors), by)
        # SuperLU takes 32-bit indices alone.
        kind: type[np.signedinteger[Any]] = np.int32 if len(entries) // 8 < 2**31 else np.int64
        indices, starts = (np.frombuffer(each, np.intp).astype(kind) for each in (columns, offsets))
        return csr_array((np.frombuffer(entries), indices, starts), shape=(self.size, self.size))

    def split(self, vector: ArrayLike) -> dict[str, Floats]:
        """A copy of each field of a vector, in its own shape."""
        ends = np.cumsum([math.prod(shape) for shape in self.shapes.values()])
        parts = np.split(_shaped(vector, (self.size,), "the vector").copy(), ends[:-1])
        return {name: part.reshape(shape) for (name, shape), part in zip(self.shapes.items(), parts, strict=True)}

    def join(self, fields: Mapping[str, ArrayLike]) -> Floats:
        """The vector of these fields."""
        if fields.keys() != self.shapes.keys():
            raise InputError(f"the fields are {list(self.shapes)}, but {list(fields)} are given")
        for name, data in fields.items():
            axes = list(self._positions[name])
            given = [each if each in axes else each.removesuffix("_half") for each in axis_names(data, f"`{name}`")]
            if any(each in axes and axes.index(each) != place for place, each in enumerate(given)):
                raise InputError(f"`{name}` has the axes {given}, but the field has {axes}; transpose it")
        parts = (_shaped(fields[name], shape, f"`{name}`") for name, shape in self.shapes.items())
        return np.concatenate([part.ravel() for part in parts])

    def _vectors(self, vectors: tuple[ArrayLike, ...]) -> list[Floats]:
        return [_shaped(each, (self.size,), f"vector {index}") for index, each in enumerate(vectors)]


def _shaped(data: ArrayLike, shape: tuple[int, ...], what: str) -> Floats:
    array = as_floats(data, what)
    if array.shape != shape:
        raise InputError(f"{what} has the shape {array.shape}, but needs the shape {shape}")
    return array
