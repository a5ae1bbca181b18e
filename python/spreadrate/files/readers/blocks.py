"""Finding the matrices on a sheet that may also hold titles, notes and other tables.

Rows of text part the sheet into bands of data. A band is one matrix if it can be; if not, it is
cut at its empty rows and columns. A piece that is no matrix is passed over only if it could not
be part of one: anything doubtful is refused.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from spreadrate.errors import ModelError, quoted_list
from spreadrate.files.readers.block import Block, block_in
from spreadrate.files.readers.cells import BLANK, MISSING, NUMBER, TEXT, ZERO
from spreadrate.files.readers.grid import Grid
from spreadrate.files.readers.matrix import Found
from spreadrate.files.readers.names import YEAR, key
from spreadrate.files.readers.options import Options


@dataclasses.dataclass
class _Band:
    """Rows of data, and the rows of text since the band before."""

    above: list[int]
    rows: list[int]


@dataclasses.dataclass(frozen=True)
class _Reject:
    """A piece that is not a matrix."""

    rows: Sequence[int]
    columns: Sequence[int]
    header: int | None
    reason: ModelError


def find_blocks(grid: Grid, options: Options) -> list[Found]:
    """The matrices in a grid, named by their titles if there are several."""
    if whole := _whole_grid(grid):
        return [Found((), functools.partial(whole.read, options))]
    blocks: list[tuple[Block, str]] = []
    rejects: list[_Reject] = []
    for band in _bands(grid):
        for piece in _pieces(grid, band):
            if isinstance(piece, Block):
                blocks.append((piece, _title(piece, band)))
            else:
                rejects.append(piece)
    if len(blocks) + len(rejects) > 1:  # a labelled number, such as "lambda, 1.02"
        blocks = [(b, title) for b, title in blocks if not b.is_lone_value()]
    _check_rejects(grid, [block for block, _ in blocks], rejects)
    for block, _ in blocks:
        block.check_edges()
    if len(blocks) == 1:
        return [Found((), functools.partial(blocks[0][0].read, options))]
    return [
        Found((name,), functools.partial(block.read, options))
        for (block, _), name in zip(blocks, _names(grid, blocks), strict=True)
    ]


def _whole_grid(grid: Grid) -> Block | None:
    """All the cells as one matrix, where its edges are known although they may be blank."""
    rows, columns = [i for i, cells in enumerate(grid.rows) if cells], list(range(grid.width))
    kinds = grid.kinds[rows]
    if not rows or not (grid.chosen or (grid.separator and NUMBER in kinds and TEXT not in kinds)):
        return None
    header = rows.pop(0) if (kinds[0, 1:] == TEXT).any() and NUMBER not in kinds[0, 1:] else None
    try:
        block = block_in(grid, rows, columns, header)
    except ModelError:
        return None
    filled_rows, filled_columns = (
        np.flatnonzero(kinds.any(axis=1)),
        np.flatnonzero(kinds.any(axis=0)),
    )
    if len(filled_rows) < len(kinds) or len(filled_columns) < grid.width:
        # Empty rows and columns could be margins or gaps instead.
        if block.labels is not None or not len(filled_rows):
            return None
        inner = np.ptp(filled_rows) + 1, np.ptp(filled_columns) + 1
        gaps = len(filled_rows) < inner[0] and len(filled_columns) < inner[1]
        if not grid.chosen and (inner[0] == inner[1] or gaps or _has_zeros(grid, rows)):
            return None
    return block


def _bands(grid: Grid) -> list[_Band]:
    kinds = grid.kinds
    texts = (kinds == TEXT).sum(axis=1)
    values = ((kinds == NUMBER) | (kinds == MISSING)).sum(axis=1)
    filled = np.flatnonzero(texts + values).tolist()
    bands = [_Band([], [])]
    expected: set[str] = set()  # the labels in the last header whose rows have not come yet
    for row, following in itertools.zip_longest(filled, filled[1:]):
        labels = [key(grid.cell(row, c)) for c in np.flatnonzero(kinds[row] == TEXT).tolist()]
        own = expected.intersection(labels)
        before_header = following is not None and texts[following] > max(values[following], 1)
        if len(own) == 1 and own.intersection(labels[:2]):
            expected -= own
            is_data = True
        else:
            is_data = values[row] >= max(texts[row], 1) and not _is_title(grid, row, before_header)
        if is_data:
            bands[-1].rows.append(row)
            continue
        if bands[-1].rows:
            bands.append(_Band([], []))
        bands[-1].above.append(row)
        expected = set(labels) if len(labels) > 1 else set()
    return [band for band in bands if band.rows]


def _is_title(grid: Grid, row: int, before_header: bool) -> bool:
    """Whether a row with numbers is a heading, such as "Year, 1994"."""
    columns = np.flatnonzero(grid.kinds[row]).tolist()
    numbers = [c for c in columns if grid.kinds[row, c] != TEXT]
    if not all(YEAR.fullmatch(key(grid.cell(row, c))) for c in numbers):
        return before_header and len(columns) <= 2 and (row == 0 or not grid.kinds[row - 1].any())
    if before_header:
        return True
    alone = len(columns) == 1 and not grid.kinds[:, : columns[0]].any() and grid.width > 1
    return alone or (len(columns) == 2 and key(grid.cell(row, columns[0])).startswith("year"))


def _pieces(grid: Grid, band: _Band) -> Iterator[Block | _Reject]:
    header = band.above[-1] if band.above else None
    if (
        header is not None
        and np.count_nonzero(grid.kinds[header] == TEXT) < 2
        and NUMBER in grid.kinds[header]
    ):
        header = None  # a title
    whole = _piece(grid, band.rows, None, header)
    if isinstance(whole, Block):
        yield whole
        return
    pieces = []
    for rows in _runs(band.rows):
        own = header if rows[0] == band.rows[0] else None
        spanning = [own, *rows] if own is not None and _is_wide(grid, own) else rows
        for columns in _runs(np.flatnonzero(grid.kinds[spanning].any(axis=0)).tolist()):
            filled = [row for row in rows if grid.kinds[row, columns].any()]
            if np.isin(grid.kinds[np.ix_(rows, columns)], (NUMBER, MISSING)).any():
                pieces.append(_piece(grid, filled, columns, own))
    yield from pieces if any(isinstance(piece, Block) for piece in pieces) else [whole]


def _piece(
    grid: Grid, rows: list[int], within: list[int] | None, header: int | None
) -> Block | _Reject:
    window = np.array(within if within is not None else range(grid.width))
    kinds = grid.kinds[rows].take(window, axis=1)
    columns = window[kinds.any(axis=0)].tolist()
    if header is not None:
        heads = window[grid.kinds[header, window] != BLANK].tolist()
        if len(heads) < 2 and len(rows) > 1 and len(columns) > 2:
            header = None
        elif len(heads) > 1 and grid.separator != " ":
            columns = sorted({*columns, *heads})
    try:
        if header is None:
            rows, columns = _with_blank_lines(grid, rows, columns, TEXT in kinds)
        return block_in(grid, rows, columns, header)
    except ModelError as error:
        return _Reject(rows, columns, header, error)


def _with_blank_lines(
    grid: Grid, rows: list[int], columns: list[int], labelled: bool
) -> tuple[list[int], list[int]]:
    """The rows and columns of a matrix with no header, whose empty lines may be zeros."""
    all_rows = [row for row in range(rows[0], rows[-1] + 1) if grid.rows[row]]
    all_columns = list(range(columns[0], columns[-1] + 1))
    row_gaps, column_gaps = len(all_rows) > len(rows), len(all_columns) > len(columns)
    if not (row_gaps or column_gaps):
        return rows, columns
    zeros = _has_zeros(grid, rows)
    if column_gaps and (zeros or row_gaps):
        raise ModelError(
            f"{grid.place}, {grid.span(rows, columns)}: the empty rows and columns could be zeros, "
            "or gaps between matrices.\nSet the option range to the cells of each matrix."
        )
    return rows if zeros or labelled else all_rows, all_columns


def _has_zeros(grid: Grid, rows: Sequence[int]) -> bool:
    return any(ZERO.fullmatch(cell) for row in rows for cell in grid.rows[row])


def _is_wide(grid: Grid, row: int) -> bool:
    return bool(np.count_nonzero(grid.kinds[row]) > 1)


def _runs(indices: list[int]) -> list[list[int]]:
    """Runs of consecutive numbers."""
    groups = itertools.groupby(enumerate(indices), lambda pair: pair[1] - pair[0])
    return [[index for _, index in group] for _, group in groups]


def _title(block: Block, band: _Band) -> str:
    """The text just above a block, if it is the first in its band."""
    top = block.rows[0] if block.header is None else block.header
    above = [row for row in band.above if row < top]
    if not above or top > band.rows[0]:
        return ""
    cells = (block.grid.text(above[-1], column) for column in block.breadth())
    return " ".join(filter(None, cells))


def _check_rejects(grid: Grid, blocks: list[Block], rejects: list[_Reject]) -> None:
    labelled = any(block.header is not None and block.labels is not None for block in blocks)
    states = {key(name) for block in blocks for side in block.names() for name in side or ()}
    for piece in sorted(rejects, key=lambda piece: -len(piece.rows) * len(piece.columns)):
        kinds = grid.kinds[np.ix_(piece.rows, piece.columns)]
        height, width = len(piece.rows), int((kinds == NUMBER).any(axis=0).sum())
        rows = piece.rows if piece.header is None else [piece.header, *piece.rows]
        texts = np.argwhere(grid.kinds[np.ix_(rows, piece.columns)] == TEXT).tolist()
        shares = any(key(grid.cell(rows[i], piece.columns[j])) in states for i, j in texts)
        named_values = width <= 1 and bool(texts) and not shares
        other_table = (
            labelled and not shares and (min(height, width) == 1 or abs(height - width) > 2)
        )
        if not blocks or not (named_values or other_table):
            raise piece.reason


def _names(grid: Grid, blocks: list[tuple[Block, str]]) -> list[str]:
    """A name for each block, if they form one row or column of titled blocks of one size."""
    shapes = {len(block.rows) for block, _ in blocks}
    lines = min(len({b.rows[0] for b, _ in blocks}), len({b.columns[0] for b, _ in blocks}))
    for names in ([title for _, title in blocks], [block.corner() for block, _ in blocks]):
        if len(shapes) <= 1 and lines <= 1 and all(names) and len(set(names)) == len(names):
            return names
    raise ModelError(
        f"{grid.place}: there are {len(blocks)} blocks that could be the matrix: "
        f"{quoted_list(block.span() for block, _ in blocks)}.\nSet the option range to those "
        "that you mean, or put them in one line with a year's name above each."
    )
