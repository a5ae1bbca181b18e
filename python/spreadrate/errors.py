"""The one exception and the one warning class of the package."""

import difflib
import os
import sys
import warnings
from collections.abc import Iterable

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


class ModelError(ValueError):
    """Bad input. The message gives the place, the value, the rule and the remedy."""


class ModelWarning(UserWarning):
    """The answer was computed, but something about it needs attention."""


def warn(message: str) -> None:
    """Issue a `ModelWarning` that points at the user's line, not at ours."""
    level = 2
    frame = sys._getframe(1)
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame = frame.f_back
        level += 1
    warnings.warn(message, ModelWarning, stacklevel=level)


def quoted_list(names: Iterable[object], limit: int = 12) -> str:
    """Names in quotes, cut short when there are many."""
    quoted = [f'"{name}"' for name in names]
    if len(quoted) > limit:
        return f"{', '.join(quoted[:limit])} and {len(quoted) - limit} more"
    return ", ".join(quoted)


def unknown_name(kind: str, name: object, legal: Iterable[str], place: str = "") -> ModelError:
    """The error for a name that is not among the `legal` ones, with the nearest as a hint."""
    choices = list(legal)
    message = f'{place}: unknown {kind} "{name}".' if place else f'Unknown {kind} "{name}".'
    by_folded_name = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(str(name)[:100].casefold(), by_folded_name, n=1):
        message += f' Did you mean "{by_folded_name[nearest[0]]}"?'
    if not choices:
        return ModelError(f"{message} There are none to choose from.")
    return ModelError(f"{message}\nChoose from: {quoted_list(choices, limit=30)}.")
