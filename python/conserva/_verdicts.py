"""The verdicts on a scheme's claims."""

from collections.abc import Iterator
from typing import Literal

from . import _display
from ._display import Record, Report, code, text
from ._expression import Expression, Relation, expression, statement


class Claim:
    """One claim with its verdict. It is true if it is proved."""

    name: str
    kind: str
    """The keyword that starts it, such as `law`."""
    verdict: Literal["proved", "refuted", "undecided"]
    passes: bool
    """Whether it is proved, or has the verdict that its attribute permits."""
    certified: bool
    """Whether the checker has accepted a certificate of its proof."""
    statement: str
    """Its text, with the side that was found."""
    relation: Relation | None
    """Its two sides. An order, a limit, a symmetry and an open law that is not proved have none."""
    reason: str | None
    """Why it is not proved."""
    remainder: Expression | None
    """What a refuted claim fails by, if that is short enough to read."""
    witness: dict[str, str] | None
    """Values at which it fails. A rounded one starts with `~`."""
    repairs: dict[str, Relation]
    """Proved laws near a refuted one, by the change that gives each."""

    def __init__(self, names: str, data: Record, record: Record) -> None:
        self.name, self.kind, self.verdict = data["name"], data["kind"], data["verdict"]
        self.passes, self.certified = data["passes"], data.get("certified", False)
        self.statement = data.get("law") or data["statement"]
        self.relation = record["relation"] and statement(names, record["relation"])
        self.reason = data.get("reason")
        self.remainder = expression(names, record["remainder"])
        self.witness = data["witness"]["values"] if data.get("witness") else None
        self.repairs = {change: statement(names, law) for change, law in record["repairs"]}
        self._hint: str | None = data.get("hint")
        self._is_trivial: bool = data.get("trivial", False)

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        return f"{self.verdict}: {self.statement}"

    def _row(self) -> list[str]:
        remarks = {
            "not certified": bool(self) and not self.certified,
            "holds without the equations": self._is_trivial,
            "as marked": self.passes and not self,
        }
        verdict = [_display.verdict(self.verdict), *(text(remark) for remark, holds in remarks.items() if holds)]
        parts = [code(self.statement) if self.relation is None else self.relation._repr_html_()]
        parts += [text(words) for words in (self.reason, self._hint) if words]
        if self.remainder is not None:
            parts += [text("Remainder:"), self.remainder._repr_html_()]
        if self.witness:
            parts.append(text("Witness: ") + code(", ".join(f"{name} = {it}" for name, it in self.witness.items())))
        for change, law in self.repairs.items():
            parts += [text(f"Repair: {change}"), law._repr_html_()]
        return [_display.lines(verdict), text(f"{self.kind} {self.name}"), _display.lines(parts)]

    def _repr_html_(self) -> str:
        return _display.table("", [self._row()])


class Verdicts(Report):
    """The claims of a scheme. Index it by a claim's name, or iterate over them. It is true if all pass."""

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        (scheme,) = record["data"]["schemes"]
        self._name: str = scheme["name"]
        pairs = zip(scheme["claims"], record["claims"], strict=True)
        self._claims = {data["name"]: Claim(record["names"], data, own) for data, own in pairs}

    def __getitem__(self, name: str) -> Claim:
        if name not in self._claims:
            raise KeyError(f"{self._name} has no claim {name!r}; it has {list(self._claims)}")
        return self._claims[name]

    def __contains__(self, name: object) -> bool:
        return name in self._claims

    def __iter__(self) -> Iterator[Claim]:
        return iter(self._claims.values())

    def __len__(self) -> int:
        return len(self._claims)

    def __bool__(self) -> bool:
        return all(claim.passes for claim in self)

    def to_latex(self) -> str:
        """A whole document for pdfLaTeX, with the scheme and its claims."""
        return str(self._record["document"])

    def _repr_html_(self) -> str:
        title = f"Claims of {self._name}" if len(self) else f"{self._name} claims nothing"
        return _display.table(title, (claim._row() for claim in self))
