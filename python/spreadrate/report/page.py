"""What a report is made of, and its HTML. Every string here is plain text until it is rendered."""

from __future__ import annotations

import dataclasses
import importlib
import math
import re
from collections.abc import Sequence
from typing import Literal, TypeAlias

from spreadrate._records import Result
from spreadrate.display.view import Table, view

# Control characters and lone surrogates, which neither HTML nor SVG may hold.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclasses.dataclass(frozen=True)
class Heading:
    """A title within a section."""

    text: str


@dataclasses.dataclass(frozen=True)
class Code:
    """Something to type."""

    text: str

    def pieces(self) -> list[str]:
        """The words, and the spaces between them."""
        return re.findall(r"\s+|\S+", self.text)


@dataclasses.dataclass(frozen=True)
class Omission:
    """Why something that the reader may expect is not there."""

    text: str


@dataclasses.dataclass(frozen=True)
class Items:
    """A list of sentences."""

    texts: Sequence[str]


@dataclasses.dataclass(frozen=True)
class Facts:
    """Labelled values."""

    rows: Sequence[tuple[str, str]]


@dataclasses.dataclass(frozen=True)
class Card:
    """One kind of doubt: its name, its size, and what it covers."""

    kind: Literal["numerical", "ecological"]
    title: str
    value: str
    text: str


@dataclasses.dataclass(frozen=True)
class Cards:
    """Cards side by side."""

    cards: Sequence[Card]


@dataclasses.dataclass(frozen=True)
class Bars:
    """A bar chart of (label, value, the value in words). It is HTML, so long names can wrap."""

    title: str
    rows: Sequence[tuple[str, float, str]]

    def extents(self) -> list[tuple[float, float, float]]:
        """Where each bar starts, its length, and where 0 is, as percentages of the chart."""
        values = [value if math.isfinite(value) else 0.0 for _, value, _ in self.rows]
        low, high = min(0.0, *values), max(0.0, *values)
        scale = 100 / ((high - low) or 1)
        return [((min(v, 0) - low) * scale, abs(v) * scale, abs(low) * scale) for v in values]


@dataclasses.dataclass(frozen=True)
class Picture:
    """An image as a data address, with words for those who cannot see it."""

    address: str
    description: str
    caption: str


Block: TypeAlias = str | Heading | Code | Omission | Items | Facts | Cards | Bars | Picture | Table


@dataclasses.dataclass(frozen=True)
class Section:
    """One part of the page.

    Attributes:
        key: Its anchor.
        title: Its heading.
        lead: Its finding in a sentence, or why it has none.
        blocks: The evidence. A string is a paragraph.
        details: What a modeller would want as well, which starts folded away.
    """

    key: str
    title: str
    lead: str
    blocks: Sequence[Block] = ()
    details: Sequence[Block] = ()


@dataclasses.dataclass(frozen=True)
class Headline:
    """The answer: a word for the status, the large text with its unit, and a sentence."""

    status: str
    value: str
    unit: str
    sentence: str


@dataclasses.dataclass(frozen=True)
class Page:
    """A whole report. At its top are the `alerts` (section, sentence) and the `summary`'s leads."""

    title: str
    headline: Headline
    alerts: Sequence[tuple[str, str]]
    summary: Sequence[Section]
    sections: Sequence[Section]
    footer: str


def blocks_of(result: Result) -> list[Block]:
    """A result's usual view, as blocks."""
    importlib.import_module(f"spreadrate.display.{result._display}")  # it registers the view
    shown = view(result)
    return [*([Facts(shown.facts)] if shown.facts else []), *shown.tables, *shown.notes]


def printable(text: str) -> str:
    """`text` with a mark in place of each character that a page cannot hold."""
    return _UNPRINTABLE.sub("\ufffd", text)


def render(page: Page) -> str:
    """The page as one HTML document that needs no other file."""
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("spreadrate.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["kind"] = lambda block: type(block).__name__
    return printable(templates.get_template("report.html.jinja").render(page=page))
