"""The results of searches for laws and for symmetries."""

from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from . import _display
from ._display import Record, Report, code, text
from ._expression import Expression, Relation, statement

Item = TypeVar("Item")


class Search(Report, Generic[Item]):
    """What a search found and proved, as a sequence."""

    complete: bool
    """Whether the searched space holds no more."""

    def __init__(self, record: Record, items: Iterable[Item]) -> None:
        super().__init__(record)
        self._items = tuple(items)
        self.complete = record["complete"]

    def __getitem__(self, index: int) -> Item:
        return self._items[index]

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def _comments(self) -> str:
        """The command's remarks: what was searched, left out, or not proved."""
        remarks = (line[3:] for line in repr(self).splitlines() if line.startswith("// "))
        return _display.lines(text(line) for line in remarks if not line.startswith("multiplier:"))


class FoundLaw:
    """A proved law that a search found."""

    name: str
    statement: str
    """Its text, ready to paste into the scheme."""
    relation: Relation
    multipliers: dict[str, Expression]
    """By the name of each equation."""

    def __init__(self, names: str, record: Record) -> None:
        self.name, self.statement = record["name"], record["statement"]
        self.relation = statement(names, record["relation"])
        self.multipliers = {name: Expression(names, each) for name, each in record["multipliers"]}

    def __repr__(self) -> str:
        return self.statement

    def _repr_html_(self) -> str:
        return self.relation._repr_html_()


class FoundLaws(Search[FoundLaw]):
    """Independent nontrivial laws. Those at special values of the parameters are in the text and in `to_dict`."""

    def __init__(self, record: Record) -> None:
        super().__init__(record, (FoundLaw(record["names"], law) for law in record["laws"]))

    def _repr_html_(self) -> str:
        rows = ([text(law.name), law._repr_html_()] for law in self)
        return _display.table(f"Laws of {self._record['data']['scheme']}", rows) + self._comments()


class Symmetry:
    """A proved point symmetry."""

    name: str
    statement: str
    """Its text, ready to paste into the scheme."""
    generator: dict[str, Expression]
    """The component along each axis and field that has one."""
    law: FoundLaw | None
    """What Noether's theorem gives."""

    def __init__(self, names: str, record: Record) -> None:
        self.name, self.statement = record["name"], record["statement"]
        self.generator = {name: Expression(names, each) for name, each in record["generator"]}
        self.law = record["law"] and FoundLaw(names, record["law"])

    def __repr__(self) -> str:
        return self.statement

    def _repr_html_(self) -> str:
        return code(self.statement) + ("" if self.law is None else self.law._repr_html_())


class Symmetries(Search[Symmetry]):
    """A basis of point symmetries."""

    def __init__(self, record: Record) -> None:
        super().__init__(record, (Symmetry(record["names"], each) for each in record["symmetries"]))

    def _repr_html_(self) -> str:
        rows = ([symmetry._repr_html_()] for symmetry in self)
        return _display.table(f"Symmetries of {self._record['data']['scheme']}", rows) + self._comments()
