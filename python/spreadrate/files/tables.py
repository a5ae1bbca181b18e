"""Writing tables that are safe to open in a spreadsheet."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from spreadrate._output import PathLike, written_whole

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_table(frame: pd.DataFrame, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Write `frame` as UTF-8 CSV, whole or not at all, and never over one of `inputs`.

    Text that a spreadsheet would run as a formula (it starts with =, +, - or @) gets a leading
    apostrophe. The index is written only if it is named or holds labels.
    """
    labelled = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    table = frame.reset_index(allow_duplicates=True) if labelled else frame.copy()
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufcmM":
            table.isetitem(position, table.iloc[:, position].astype(object).map(_as_text).array)
    table = table.rename(columns=_as_text)
    with written_whole(path, inputs) as draft:
        table.to_csv(draft, index=False, encoding="utf-8", lineterminator="\r\n")


def _as_text(value: Any) -> Any:
    if isinstance(value, str) and _FORMULA.match(value) and not _SIGNED_NUMBER.fullmatch(value):
        return f"'{value}"
    return value
