"""HTML for notebooks. All text passes through `text` or `code`, so none becomes markup."""

from collections.abc import Iterable
from copy import deepcopy
from html import escape
from typing import Any

Record = dict[str, Any]
"""A JSON object from the extension module."""

# These classes keep MathJax from reading dollar signs in text.
_IGNORED = 'class="tex2jax_ignore mathjax_ignore"'
_CELL = '<td style="text-align:left;vertical-align:baseline">'
_FONTS = "'STIX Two Math','Cambria Math','DejaVu Math TeX Gyre','Latin Modern Math','Noto Sans Math',math"
_COLOURS = {"proved": "#1a7f37", "refuted": "#cf222e", "undecided": "#9a6700"}


def text(words: object) -> str:
    """Plain words."""
    return f"<span {_IGNORED}>{escape(str(words))}</span>"


def code(source: str) -> str:
    """Text in the scheme language."""
    return f'<code style="white-space:pre-wrap;background:none;padding:0">{escape(source)}</code>'


def verdict(word: str) -> str:
    """A verdict in its colour."""
    return f'<b style="color:{_COLOURS[word]}">{word}</b>'


def formula(mathml: Iterable[str]) -> str:
    """The lines of one formula. Later ones are indented."""
    styled = (line.replace("<math", f'<math style="font-family:{_FONTS};font-size:1.25em"', 1) for line in mathml)
    return "".join(
        f'<div style="margin:.3em 0 .3em {2 if index else 0}em">{line}</div>' for index, line in enumerate(styled)
    )


def lines(parts: Iterable[str]) -> str:
    """Pieces of HTML under one another."""
    return "".join(f"<div>{part}</div>" for part in parts)


def table(title: str, rows: Iterable[Iterable[str]]) -> str:
    """A title in plain words, over rows of HTML."""
    body = "".join("<tr>" + "".join(f"{_CELL}{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div><b>{text(title)}</b><table style="margin-left:0;table-layout:auto">{body}</table></div>'


class Report:
    """A result that prints as the command's text."""

    def __init__(self, record: Record) -> None:
        self._record = record

    def __repr__(self) -> str:
        return str(self._record["text"]).strip("\n")

    def to_dict(self) -> Record:
        """All that the command gives with `--format json`."""
        return dict(deepcopy(self._record["data"]))
