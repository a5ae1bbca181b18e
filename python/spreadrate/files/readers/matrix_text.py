"""A matrix written in one string, as in MATLAB."""

import math
import re

from spreadrate._checks import FloatArray, check_state_count
from spreadrate.errors import ModelError
from spreadrate.files.readers.cells import parse_numbers

_START = re.compile(r"\s*\[[\s\[]*(?:[-+.\d]|NA)")


def is_matrix_text(cell: str) -> bool:
    """Whether a cell holds, in square brackets, at least the four numbers of a matrix."""
    bracketed = _START.match(cell) and cell.rstrip().endswith("]") and "|" not in cell
    return bool(bracketed) and len(re.split(r"[\s,;]+", cell.strip("[] "), maxsplit=4)) > 3


def parse_matrix_text(text: str, place: str, decimal: str | None = None) -> FloatArray:
    """The array in "[a b; c d]". Without semicolons or line breaks, the entries go row by row."""
    inner = re.sub(r"\]\s*,?\s*\[", ";", text.strip()[1:-1]).strip("[] \n\t")
    lines = [line for line in re.split(r"[;\n]", inner) if line.strip()]
    # Commas part entries, unless spaces do that and each comma is inside a number.
    spaced = re.search(r"\d +[\d-]", inner) and not re.search(r",\s|\s,", inner)
    if decimal != "," and not spaced:
        lines = [line.replace(",", " ") for line in lines]
    rows = [line.split() for line in lines]
    cells = [cell for row in rows for cell in row]
    size = math.isqrt(len(cells))
    if not cells or size**2 != len(cells) or (len(rows) > 1 and {*map(len, rows)} != {size}):
        shape = ", ".join(str(len(row)) for row in rows[:12]) or "0"
        raise ModelError(
            f"{place}: its rows have {shape} entries, which is not a square matrix. "
            "Write it as [a b; c d]."
        )
    check_state_count(size, place)
    values = parse_numbers(
        cells, lambda i: f"{place}, row {i // size + 1}, column {i % size + 1}", decimal
    )
    return values.reshape(size, size)
