"""A scheme, the questions that it answers, and the schemes that a design gives."""

from __future__ import annotations

import json
import operator
import os
from collections.abc import Iterable, Mapping

from . import _display, _native
from ._analysis import Analysis
from ._display import Record, code, text
from ._errors import InputError
from ._expression import Expression, Relation, relation
from ._findings import FoundLaws, Search, Symmetries
from ._monitor import Monitor
from ._verdicts import Verdicts

Path = str | os.PathLike[str]

HIGHEST_DEGREE = 100
LONGEST_SHIFT = 127


class Scheme:
    """One scheme of a text in the scheme language. `load` reads one from a file.

    If the text holds several, `name` chooses. Without it, the one with unknowns is taken, or else the one with
    equations. A mistake raises `SchemeError`. Nothing is proved until it is asked for.
    """

    text: str
    """The whole text that it was read from."""
    name: str
    axes: tuple[str, ...]
    fields: tuple[str, ...]
    params: tuple[str, ...]
    definitions: dict[str, Expression]
    """The value of each `let` name."""
    equations: dict[str, Relation]

    def __init__(self, text: str, name: str | None = None) -> None:
        if not isinstance(text, str) or text.endswith(".scheme") and "{" not in text:
            raise InputError(f"Scheme takes the text of a scheme, not {text!r:.80}; conserva.load reads a file")
        self._parse("<scheme>", text, name)
        self._path: str | None = None

    def _parse(self, file: str, text: str, name: str | None) -> None:
        record = json.loads(_native.describe(Monitor(), (file, text, name)))
        names = record["names"]
        self.text, self.name = text, record["name"]
        self.axes, self.fields, self.params = (tuple(record[key]) for key in ("axes", "fields", "params"))
        self.definitions = {name: Expression(names, each) for name, each in record["definitions"]}
        self.equations = {name: relation(names, sides) for name, sides in record["equations"]}
        self._chosen = (file, text, self.name)
        self._typeset_definitions: list[list[str]] | None = record["typeset_definitions"]
        self._claims: list[str] = record["claims"]

    def __repr__(self) -> str:
        return f"<Scheme {self.name}: fields {list(self.fields)}, equations {list(self.equations)}>"

    def _rows(self) -> list[list[str]]:
        if self._typeset_definitions is None:
            definitions = [code(f"{name} = {value}") for name, value in self.definitions.items()]
        else:
            definitions = [_display.formula(each) for each in self._typeset_definitions]
        rows = [[text(f"equation {name}"), each._repr_html_()] for name, each in self.equations.items()]
        return rows + ([[text("with"), _display.lines(definitions)]] if definitions else [])

    def _repr_html_(self) -> str:
        claims = [[text("claims"), _display.lines(map(code, self._claims))]] if self._claims else []
        return _display.table(f"Scheme {self.name}", self._rows() + claims)

    def check(self, *, repairs: bool = True, certify: Path | None = None) -> Verdicts:
        """Proves or refutes each claim. A refuted claim is a result, and no error.

        `repairs` also looks for true laws near a refuted one. `certify` saves the proofs in that file, for `verify`.
        """
        with Monitor("Proving") as monitor:
            path = None if certify is None else os.fspath(certify)
            return Verdicts(json.loads(_native.check(monitor, self._chosen, repairs, path)))

    def verify(self, proofs: Path) -> Verdicts:
        """The verdicts that a file of saved proofs supports. It needs no prover."""
        with Monitor("Verifying") as monitor:
            return Verdicts(json.loads(_native.verify(monitor, self._chosen, os.fspath(proofs))))

    def find(
        self,
        basis: Iterable[str | int] | None = None,
        *,
        stencil: Iterable[tuple[int, int]] | None = None,
        degree: int | None = None,
        coordinates: int | None = None,
    ) -> FoundLaws:
        """Searches for conservation laws by their multipliers.

        Those are the linear combinations of the formulas in `basis`, or else polynomials. `stencil` gives the lowest
        and the highest shift that these read along each axis, `degree` their degree in the grid values, and
        `coordinates` that in the coordinates. What is left out is chosen from the scheme.
        """
        formulas = None
        if basis is not None:
            if (stencil, degree, coordinates) != (None, None, None):
                raise InputError("give either `basis`, or `stencil`, `degree` and `coordinates`")
            entries = basis.split(";") if isinstance(basis, str) else map(str, basis)
            formulas = [entry for entry in entries if entry.strip()]
        ranges = None if stencil is None else [_shifts(each) for each in stencil]
        degree = None if degree is None else _degree("degree", degree)
        coordinates = None if coordinates is None else _degree("coordinates", coordinates)
        with Monitor("Searching") as monitor:
            return FoundLaws(json.loads(_native.find(monitor, self._chosen, formulas, ranges, degree, coordinates)))

    def find_symmetries(self, degree: int = 1) -> Symmetries:
        """Searches for point symmetries whose components are polynomials of at most this degree, and Noether's laws."""
        with Monitor("Searching") as monitor:
            return Symmetries(json.loads(_native.find_symmetries(monitor, self._chosen, _degree("degree", degree))))

    def design(self) -> Design:
        """Determines the unknowns so that the claims hold, and proves each family of schemes that it finds."""
        with Monitor("Designing") as monitor:
            return Design(json.loads(_native.design(monitor, self._chosen)))

    def analyze(
        self,
        *,
        about: Mapping[str, str | float] | None = None,
        values: Mapping[str, float] | None = None,
        region: bool = False,
    ) -> Analysis:
        """Derives each equation's limit, orders and error, and the von Neumann stability.

        `about` gives fields a background, such as `{"x": "V * s"}`; the default is a constant state. `values` gives
        parameters, steps and constants their numbers for the step limit; the rest take their defaults, or 1.
        `region` also draws the stable region.
        """
        backgrounds = [(field, str(formula)) for field, formula in (about or {}).items()]
        with Monitor("Analysing") as monitor:
            record = _native.analyze(monitor, self._chosen, (backgrounds, list((values or {}).items())), region)
        return Analysis(json.loads(record), self.axes)


def load(path: Path, name: str | None = None) -> Scheme:
    """Reads a scheme from a file. `name` chooses among several, as for `Scheme`."""
    file = os.fspath(path)
    scheme = Scheme.__new__(Scheme)
    scheme._parse(file, _native.read(Monitor(), file), name)
    scheme._path = os.path.abspath(file)
    return scheme


def _degree(name: str, value: int) -> int:
    if not 0 <= operator.index(value) <= HIGHEST_DEGREE:
        raise InputError(f"`{name}` must lie from 0 to {HIGHEST_DEGREE}, but is {value}")
    return value


def _shifts(pair: tuple[int, int]) -> tuple[int, int]:
    match pair:
        case (low, high) if -LONGEST_SHIFT <= low <= high <= LONGEST_SHIFT:
            return low, high
    raise InputError(
        f"`stencil` takes the lowest and the highest shift along each axis, within {LONGEST_SHIFT} steps, "
        f"as in [(0, 1), (-1, 1)]; {pair!r} is no such pair"
    )


class Family:
    """The schemes that one solution of a design gives."""

    scheme: Scheme
    """An ordinary scheme, with the free unknowns as parameters."""
    free: tuple[str, ...]
    values: dict[str, Expression]
    """The value of each other unknown, and of each `approx` by its text."""
    conditions: tuple[Relation, ...]
    """What those values need in order to exist."""
    verdicts: Verdicts

    def __init__(self, record: Record) -> None:
        self.scheme, self.free = Scheme(record["source"]), tuple(record["free"])
        self.values = {name: Expression(record["names"], each) for name, each in record["values"]}
        self.conditions = tuple(relation(record["names"], sides) for sides in record["conditions"])
        self.verdicts = Verdicts(record["verdicts"])
        self._text: str = record["text"]

    def __repr__(self) -> str:
        return self._text.strip("\n")

    def _repr_html_(self) -> str:
        rows = [[code(name), value._repr_html_()] for name, value in self.values.items() if name.isidentifier()]
        rows += [[text("where"), each._repr_html_()] for each in self.conditions]
        free = f"with {', '.join(self.free)} free" if self.free else "a single scheme"
        return _display.table(f"{self.scheme.name}, {free}", rows + self.scheme._rows()) + self.verdicts._repr_html_()


class Design(Search[Family]):
    """The real families of schemes that meet a problem's claims, the largest first. It prints as a scheme file."""

    def __init__(self, record: Record) -> None:
        super().__init__(record, map(Family, record["families"]))

    def _repr_html_(self) -> str:
        data = self._record["data"]
        remarks = [f"Searched in {data['problem']}: {data['searched']}.", f"Families found and proved: {len(self)}."]
        remarks += [f"There may be more: {reason}." for reason in data["unsolved"]]
        remarks += [f"A solution is left out, since {each['reason']}." for each in data["left_out"]]
        remarks += [f"A solution is not proved, since {each['reason']}." for each in data["unproved"]]
        return _display.lines([*map(text, remarks), *(family._repr_html_() for family in self)])
