"""Writing a file whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path

from spreadrate.errors import ModelError

PathLike = str | os.PathLike[str]
_PROTECTED: ContextVar[list[PathLike]] = ContextVar("protected")


@contextlib.contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within this, no output may replace a file that was passed to `protect`."""
    token = _PROTECTED.set([])
    try:
        yield
    finally:
        _PROTECTED.reset(token)


def protect(paths: Iterable[PathLike]) -> None:
    """Note inputs that a command cannot know of itself, such as those named in a model file."""
    _PROTECTED.get([]).extend(paths)


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> Path:
    """Refuse, before any work is done, a `path` that cannot be written or is one of `inputs`."""
    target = Path(path)
    if target.is_dir():
        raise ModelError(f"{target}: this is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise ModelError(f"{target}: the folder {target.parent} does not exist. Create it first.")
    inputs = [*inputs, *_PROTECTED.get([])]
    if target.exists() and any(Path(each).exists() and target.samefile(each) for each in inputs):
        raise ModelError(f"{target}: this is an input, so it is not overwritten. Use another name.")
    return target


@contextlib.contextmanager
def written_whole(path: PathLike, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Give a temporary path with the same suffix, and move it to `path` if all goes well."""
    target = check_output(path, inputs)
    draft = target.with_name(f".{target.stem}.{secrets.token_hex(4)}{target.suffix}")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        raise ModelError(f"{target}: it cannot be written ({error.strerror}).") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
