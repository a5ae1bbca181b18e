"""TOML as people save it, read within limits, and the values that we write in it."""

from __future__ import annotations

import datetime
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from spreadrate.errors import ModelError
from spreadrate.files.readers.text import decode

MAX_BYTES = 2_000_000
MAX_NESTING = 20
MAX_KEY_LENGTH = 200
_STRINGS_AND_COMMENTS = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?|"(?:[^"\\\n]|\\.)*+"?'''
    r"""|'''(?:[^']|'(?!''))*+(?:'{3,5})?|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
# What a line that TOML refuses may look like, and the remedy.
_HINTS = (
    (r"[“”‘’]", "Use straight quotes, not curly ones."),
    (r"\\", "Write / between folders, not \\."),
    (r"<-", "Write =, not <-."),
    (r"=\s*-?\d+,\d+\s*(#|$)", "The decimal mark is a point."),
    (r"[=,\[]\s*-?\.\d", "Write 0.5, not .5."),
    (r"\b(TRUE|FALSE|True|False)\b", "Write true and false in small letters."),
    (r"""=\s*[^\s"'\[{][^"']*$""", "Text and formulas go in double quotes."),
)


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a model file, in any encoding that the other readers take."""
    try:
        if not path.is_file():
            problem = "this is not a file" if path.exists() else "there is no such file"
            raise ModelError(f"{path}: {problem}. Check the name and the folder.")
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"{path}: it cannot be read ({error.strerror}).") from error
    if len(data) > MAX_BYTES:
        raise ModelError(
            f"{path}: it is larger than the limit of {MAX_BYTES / 1e6:g} MB for a model file. "
            "Put large matrices in their own files."
        )
    try:
        text = decode(data, str(path), None).replace("\xa0", " ")
    except ModelError:
        raise ModelError(
            f"{path}: a model file is text, and this is not. Save it as UTF-8."
        ) from None
    _check_nesting(text, path)
    try:
        document: dict[str, Any] = _plain(tomllib.loads(text))
    except ValueError as error:
        raise ModelError(
            f"{path}: this is not valid TOML: {error}.{_context(error, text)}"
        ) from None
    return document


def _check_nesting(text: str, path: Path) -> None:
    """Refuse the deep brackets and long dotted keys on which the parser would spend minutes."""
    depth = dots = 0
    for sign in re.findall(r"[\[\]{}.,=\n]", _STRINGS_AND_COMMENTS.sub("", text)):
        depth = max(depth + (sign in "[{") - (sign in "]}"), 0)
        dots = dots + 1 if sign == "." else 0
        if max(depth, dots) > MAX_NESTING:
            raise ModelError(
                f"{path}: its tables and lists are nested deeper than the limit of {MAX_NESTING}. "
                "Check the brackets."
            )


def _plain(value: Any, depth: int = 0) -> Any:
    """`value` with dates as text, since a year may be named by one."""
    if depth > 2 * MAX_NESTING:
        raise ValueError("its tables are nested too deeply")
    if isinstance(value, dict):
        if any(len(key) > MAX_KEY_LENGTH for key in value):
            raise ValueError(f"a key is longer than the limit of {MAX_KEY_LENGTH} characters")
        return {key: _plain(each, depth + 1) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each, depth + 1) for each in value]
    if isinstance(value, int) and abs(value) >= 2**63:
        raise ValueError("a whole number is too large; write it as 1e20 is written")
    return str(value) if isinstance(value, datetime.date | datetime.time) else value


def _context(error: ValueError, text: str) -> str:
    lines = text.split("\n")
    found = re.search(r"at line (\d+), column \d+\)$", str(error))
    if not found and not str(error).endswith("end of document)"):
        return ""
    line = (lines[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]).strip()[:200]
    hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "")
    if "overwrite" in str(error) or "twice" in str(error):
        hint = "Give each key once, and start each year with [[years]]."
    return f"\n    {line}\n{hint}".rstrip()


def toml_value(value: Any) -> str:
    """`value` on one line of TOML."""
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {toml_value(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
