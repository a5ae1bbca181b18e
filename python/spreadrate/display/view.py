"""One description of what to show, rendered as text or as HTML."""

from __future__ import annotations

import dataclasses
import functools
import textwrap
from collections.abc import Sequence
from html import escape

LINE_WIDTH = 88


@dataclasses.dataclass(frozen=True)
class Table:
    """Rows of text under a header. The first `text_columns` are left-aligned; the rest, right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    text_columns: int = 1


@dataclasses.dataclass(frozen=True)
class View:
    """A title, labelled values, tables and closing sentences. All of it is plain text."""

    title: str
    facts: Sequence[tuple[str, str]] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()


@functools.singledispatch
def view(subject: object) -> View:
    """What to show of `subject`. Its `notes` and `warnings`, if it has any, are added later."""
    return View(repr(subject))


def text(subject: object, *, warnings: bool = True) -> str:
    """`subject` for a terminal."""
    shown = view(subject)
    width = max((len(label) for label, _ in shown.facts), default=0) + 3
    lines = [shown.title, *(f"{label:<{width}}{value}" for label, value in shown.facts)]
    for table in shown.tables:
        lines += ["", *_table_lines(table)]
    if sentences := _sentences(subject, shown, warnings):
        lines += ["", *(textwrap.fill(s, LINE_WIDTH, subsequent_indent="  ") for s in sentences)]
    return "\n".join(lines)


def html(subject: object) -> str:
    """`subject` as an HTML fragment, with all text escaped."""
    shown = view(subject)
    parts = [f"<p><strong>{escape(shown.title)}</strong></p>"]
    if shown.facts:
        rows = (_cell("th", label) + _cell("td", value) for label, value in shown.facts)
        parts.append(f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>")
    parts += [table_html(table) for table in shown.tables]
    parts += [f"<p>{escape(sentence)}</p>" for sentence in _sentences(subject, shown, True)]
    return f'<div class="spreadrate">{"".join(parts)}</div>'


def table_html(table: Table) -> str:
    """One table as HTML, with all text escaped."""

    def row(tag: str, cells: Sequence[str]) -> str:
        aligned = (_cell(tag, cell, i >= table.text_columns) for i, cell in enumerate(cells))
        return f"<tr>{''.join(aligned)}</tr>"

    caption = f"<caption>{escape(table.title)}</caption>" if table.title else ""
    body = "".join(row("td", cells) for cells in table.rows)
    return f"<table>{caption}<thead>{row('th', table.header)}</thead><tbody>{body}</tbody></table>"


def _cell(tag: str, content: str, right: bool = False) -> str:
    return f'<{tag} style="text-align:{"right" if right else "left"}">{escape(content)}</{tag}>'


def _sentences(subject: object, shown: View, with_warnings: bool) -> list[str]:
    warnings = getattr(subject, "warnings", ()) if with_warnings else ()
    return [*shown.notes, *getattr(subject, "notes", ()), *(f"Warning: {w}" for w in warnings)]


def _table_lines(table: Table) -> list[str]:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "   ".join(
            cell.ljust(width) if i < table.text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    return [table.title, *lines] if table.title else lines
