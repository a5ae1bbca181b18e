"""What a cell holds, and the value of a number however it is written."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from spreadrate._checks import FloatArray
from spreadrate.errors import ModelError

BLANK, NUMBER, MISSING, TEXT = range(4)

ZERO = re.compile(r"\s*0[.,]?0*\s*")
_MISSING = {"na", "n/a", "#n/a", "nan", "<na>", "null", "n.a.", "-", "--", "–", "—", ".", "?"}
_SPACED = r"[ '’\xa0\u202f\u2009]"
_EXPONENT = r"(?:[eE][+-]?\d+)?(?:\s?%)?"
_WITH_POINT = re.compile(
    rf"[+\-−]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:,|{_SPACED})\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}"
)
_WITH_COMMA = re.compile(
    rf"[+\-−]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:\.|{_SPACED})\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}"
)
_FORMS = {".": _WITH_POINT, ",": _WITH_COMMA}
_OTHER = {".": ",", ",": "."}
_TWO_READINGS = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}(?:\s?%)?")


class Stored(str):
    """The text of a number that was stored as a number, so that no decimal mark applies to it."""

    __slots__ = ()


def kind_of(cell: str) -> int:
    """BLANK, NUMBER (with either decimal mark), MISSING or TEXT."""
    if not (cell := cell.strip()):
        return BLANK
    if _WITH_POINT.fullmatch(cell) or _WITH_COMMA.fullmatch(cell):
        return NUMBER
    return MISSING if cell.casefold() in _MISSING else TEXT


def parse_numbers(
    cells: Sequence[str],
    place: Callable[[int], str],
    decimal: str | None,
    doubt_points: bool = False,
) -> FloatArray:
    """The values of cells that share a decimal mark; NaN where they are blank or missing.

    Args:
        cells: The texts.
        place: Where the cell with a given index is, for messages.
        decimal: The decimal mark, or None to take it from the cells if they leave no doubt.
        doubt_points: Whether 1.234 needs evidence too, as in a file with semicolons.
    """
    values = _plain_numbers(cells, decimal, doubt_points)
    if values is None:
        kinds = [kind_of(cell) for cell in cells]
        if TEXT in kinds:
            index = kinds.index(TEXT)
            raise ModelError(
                f'{place(index)}: "{cells[index].strip():.40}" is not a number.\n'
                "Correct it, or set the option range to the cells that hold the data."
            )
        given = [i for i, kind in enumerate(kinds) if kind == NUMBER]
        typed = {i: cells[i].strip() for i in given if not isinstance(cells[i], Stored)}
        mark = decimal or _decimal_mark(typed, place, doubt_points)
        values = np.full(len(cells), math.nan)
        for i in given:
            values[i] = _value(typed[i], mark, place, i) if i in typed else float(cells[i])
    if np.isinf(values).any():
        index = int(np.isinf(values).argmax())
        raise ModelError(f'{place(index)}: "{cells[index]:.40}" is too large. Correct it.')
    return values


def _plain_numbers(cells: Sequence[str], decimal: str | None, doubt: bool) -> FloatArray | None:
    """The quick way, for cells with one kind of mark, which some cell shows to be decimal."""
    marks = "".join(cells).encode(errors="replace").translate(None, b"0123456789eE+- ")
    mark = "," if b"," in marks else "."
    if marks.strip(mark.encode()) or (marks and decimal not in (None, mark)):
        return None
    needs_evidence = marks and not decimal and (mark == "," or doubt)
    if needs_evidence and all(_TWO_READINGS.fullmatch(c.strip()) for c in cells if mark in c):
        return None
    if mark == ",":
        cells = [cell.replace(",", ".") for cell in cells]
    if not all(cells):
        cells = [cell or "nan" for cell in cells]
    try:
        return np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None


def _decimal_mark(cells: dict[int, str], place: Callable[[int], str], doubt_points: bool) -> str:
    evidence: dict[str, int] = {}
    doubtful: dict[str, int] = {}
    grouped = False
    for index, cell in cells.items():
        if "." not in cell and "," not in cell:
            continue
        if _TWO_READINGS.fullmatch(cell):
            doubtful.setdefault("," if "," in cell else ".", index)
        else:
            mark = "." if _WITH_POINT.fullmatch(cell) else ","
            evidence.setdefault(mark, index)
            grouped |= _OTHER[mark] in cell
    if len(evidence) == 2:
        first, second = sorted(evidence.values())
        raise ModelError(
            f'{place(second)}: "{cells[second]}" has another decimal mark than "{cells[first]}" '
            f"({place(first)}).\nUse one decimal mark throughout."
        )
    mark = next(iter(evidence), ".")
    unsettled = None if grouped else doubtful.get(_OTHER[mark])
    if unsettled is None and doubt_points and not evidence:
        unsettled = doubtful.get(".")
    if unsettled is not None:
        cell = cells[unsettled]
        own = "," if "," in cell else "."
        raise ModelError(
            f'{place(unsettled)}: "{cell}" could be {cell.replace(",", ".")} or '
            f'{cell.replace(own, "")}.\nSet the option decimal to "{own}" for the first, '
            f'or to "{_OTHER[own]}" for the second.'
        )
    return mark


def _value(cell: str, mark: str, place: Callable[[int], str], index: int) -> float:
    if not _FORMS[mark].fullmatch(cell):
        raise ModelError(
            f'{place(index)}: "{cell:.40}" is not a number with "{mark}" as its decimal mark.\n'
            "Correct it, or change the option decimal."
        )
    text = re.sub(rf"[{_OTHER[mark]}%\s'’]", "", cell).replace(",", ".").replace("−", "-")
    return float(text) / (100 if cell.endswith("%") else 1)
