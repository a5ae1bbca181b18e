"""The file of a saved study: a line of JSON that describes it, then a line for each point.

Lines are only ever added, so a kill can spoil no more than the last, which is then computed again.
"""

from __future__ import annotations

import contextlib
import errno
import json
import math
import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from spreadrate._output import PathLike, check_output, written_whole
from spreadrate._records import plain
from spreadrate.errors import ModelError
from spreadrate.studies import fingerprint
from spreadrate.studies.job import Row

FORMAT = 1
SYNC_SECONDS = 2.0
STATUSES = ("spreading", "declining", "stationary", "accelerating", "failed")

_HEADER = {
    "study": str, "count": int, "parameters": list, "settings": dict, "model": dict,
    "fingerprints": dict,
}  # fmt: skip
_DIFFERENCES = {
    "matrices": "the model's matrices",
    "kernels": "the model's kernels",
    "environment": "the model's environment",
    "parameters": "the model's parameters",
    "points": "the points",
    "function": "the models at those points",
}
_NUMBERS = Row._fields[:4]
_LONGEST_HEADER = 1 << 24

Record = tuple[int, dict[str, Any], Row]


def read_header(file: BinaryIO, path: PathLike) -> dict[str, Any]:
    """The first line, checked."""
    try:
        line = file.readline(_LONGEST_HEADER)
        header = json.loads(line) if line.endswith(b"\n") else None
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or "study" not in header or "format" not in header:
        raise ModelError(f"{path}: this is not a saved study. It is left as it is; check the name.")
    if header["format"] != FORMAT:
        raise ModelError(
            f"{path}: its format is {header['format']!r:.20}, but this version of spreadrate reads "
            f"format {FORMAT}. Upgrade spreadrate."
        )
    for name, kind in _HEADER.items():
        if not isinstance(header.get(name), kind):
            raise ModelError(
                f'{path}, line 1: "{name}" is damaged. Restore the file, or start anew.'
            )
    return header


def read_records(file: BinaryIO, path: PathLike, header: Mapping[str, Any]) -> Iterator[Record]:
    """The points after the header. The file is left just before any line that was cut short."""
    for number, line in enumerate(iter(file.readline, b""), 2):
        if not line.endswith(b"\n"):
            file.seek(-len(line), os.SEEK_CUR)
            return
        if line.strip():
            try:
                record = _record(json.loads(line), header)
            except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                raise ModelError(
                    f"{path}, line {number}: it is damaged. Delete that line, and resuming the "
                    "study will compute its point again."
                ) from None
            yield record


def _record(fields: Any, header: Mapping[str, Any]) -> Record:
    point, status = fields["point"], fields["status"]
    if type(point) is not int or not 0 <= point < header["count"] or status not in STATUSES:
        raise ValueError
    speed, error, s, growth = (
        math.nan if status == "failed" else float(fields[n]) for n in _NUMBERS
    )
    reason, warnings = str(fields.get("reason", "")), str(fields.get("warnings", ""))
    values = {name: fields["parameters"][name] for name in header["parameters"]}
    return point, values, Row(speed, error, s, growth, status, reason, warnings)


def _line(fields: Mapping[str, Any]) -> bytes:
    try:
        return json.dumps(fields, allow_nan=False).encode() + b"\n"
    except (TypeError, ValueError):
        # Through JSON and back, so that NaN becomes null and other objects their description.
        lenient = json.loads(json.dumps(plain(fields), default=repr), parse_constant=lambda _: None)
        return _line(lenient)


class Journal:
    """A saved study that is open for more points."""

    def __init__(self, file: BinaryIO, path: Path, header: Mapping[str, Any]) -> None:
        self._file, self._path, self._header = file, path, header
        self._synced = time.monotonic()

    def finished(self) -> Iterator[Record]:
        """The points that are there already. Read them all before adding any."""
        yield from read_records(self._file, self._path, self._header)
        self._file.truncate()

    def add(
        self, indices: Sequence[int], points: Sequence[Mapping[str, Any]], rows: Sequence[Row]
    ) -> None:
        lines = []
        for index, point, row in zip(indices, points, rows, strict=True):
            outcome = {name: value for name, value in row._asdict().items() if value != ""}
            lines.append(_line({"point": index, "parameters": point, **outcome}))
        try:
            self._file.write(b"".join(lines))
            self._file.flush()
            if time.monotonic() > self._synced + SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise ModelError(
                f"{self._path}: it cannot be written ({error.strerror}). What it holds is safe: "
                "put that right, and run the study again to resume."
            ) from error


@contextlib.contextmanager
def journal(path: PathLike, header: Mapping[str, Any]) -> Iterator[Journal]:
    """Start the study that `header` describes, or go on with it. Refuse any other file."""
    target = check_output(path)
    if not target.exists() or (target.is_file() and target.stat().st_size == 0):
        with written_whole(target) as draft:
            draft.write_bytes(_line({"format": FORMAT, **header}))
    file = opened(target, "r+b")
    try:
        _lock(file, target)
        saved = read_header(file, target)
        if differences := _differences(saved, header):
            raise ModelError(
                f"{target}: it holds another study, so nothing is added to it. What differs: "
                f"{'; '.join(differences)}.\nSave under another name, or delete it to start anew."
            )
        yield Journal(file, target, saved)
    finally:
        with contextlib.suppress(OSError):  # every write was flushed, or has been reported
            file.close()


def opened(path: Path, mode: str) -> Any:
    """The file, or a message about why not."""
    if not path.is_file():
        raise ModelError(f"{path}: there is no such file. Check the name of the saved study.")
    try:
        return path.open(mode)
    except OSError as error:
        raise ModelError(f"{path}: it cannot be opened ({error.strerror}).") from error


def _lock(file: BinaryIO, path: Path) -> None:
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):  # otherwise this disk has no locks
            raise ModelError(
                f"{path}: a running study is writing to it. Wait for that, or use another name."
            ) from None


def _differences(saved: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    if saved["study"] != wanted["study"]:
        return [f'it was made by "{saved["study"]}", not "{wanted["study"]}"']
    found = [
        f"{name} was {saved['settings'].get(name)!r:.60} and is now {value!r}"
        for name, value in wanted["settings"].items()
        if saved["settings"].get(name) != value
    ]
    parts = [name for name in _DIFFERENCES if not _matches(saved, wanted, name)]
    if saved["count"] != wanted["count"]:
        found.append(f"it has {saved['count']:,} points, not {wanted['count']:,}")
        parts = [name for name in parts if name != "points"]
    if parts == ["function"] and not found:
        return [_DIFFERENCES["function"]]
    return found + [_DIFFERENCES[name] for name in parts if name != "function"]


def _matches(saved: Mapping[str, Any], wanted: Mapping[str, Any], part: str) -> bool:
    try:
        return fingerprint.same(wanted["fingerprints"][part], saved["fingerprints"][part])
    except (KeyError, TypeError):
        return False
