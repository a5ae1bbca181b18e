"""Limits on what is read, all well above real use, and reading within them."""

import bz2
import contextlib
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from spreadrate.errors import ModelError

MAX_FILE_BYTES = 600_000_000
MAX_UNPACKED_BYTES = 600_000_000
MAX_CELLS = 30_000_000

_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}


def read_bytes(path: Path) -> bytes:
    """A file's contents, unpacked if it is compressed with gzip, bzip2 or xz."""
    try:
        if not path.is_file():
            problem = "this is not a file" if path.exists() else "there is no such file"
            raise ModelError(f"{path}: {problem}. Check the name and the folder.")
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise ModelError(
                f"{path}: its {size / 1e6:,.0f} MB are more than the limit of "
                f"{MAX_FILE_BYTES / 1e6:,.0f} MB. Save the part that you need in its own file."
            )
        data = path.read_bytes()
    except OSError as error:
        raise ModelError(f"{path}: it cannot be read ({error.strerror}).") from error
    for magic, unpack in _UNPACKERS.items():
        if data.startswith(magic):
            with parsing(str(path), "a compressed file"), unpack(io.BytesIO(data)) as stream:
                data = stream.read(MAX_UNPACKED_BYTES + 1)
            check_unpacked_size(len(data), str(path))
            break
    return data


def open_archive(data: bytes, place: str) -> zipfile.ZipFile:
    """A zip archive, such as a workbook, if it unpacks to no more than the limit."""
    with parsing(place, "a workbook or archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked_size(sum(member.file_size for member in archive.infolist()), place)
    return archive


def check_unpacked_size(size: float, place: str) -> None:
    """Refuse a file that unpacks to too many bytes."""
    if size > MAX_UNPACKED_BYTES:
        raise ModelError(
            f"{place}: it unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
            "Save the part that you need in its own file."
        )


def check_cell_count(count: int, place: str) -> None:
    """Refuse a table with too many cells, counting the empty ones."""
    if count > MAX_CELLS:
        raise ModelError(
            f"{place}: it spans {count:,} cells, more than the limit of {MAX_CELLS:,}. "
            "Delete stray cells far from the data, or save the data in their own file."
        )


@contextlib.contextmanager
def parsing(place: str, kind: str) -> Iterator[None]:
    """Report a library's failure on a damaged file, which can be any exception, as bad input."""
    try:
        yield
    except (ModelError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        raise ModelError(
            f"{place}: it cannot be read as {kind} ({str(error) or type(error).__name__:.200}).\n"
            "Save it again, or save the data as CSV."
        ) from error
