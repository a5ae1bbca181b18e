"""Comparing names as people type them, and the names that have a meaning."""

import re
import unicodedata
from collections.abc import Sequence

from spreadrate.errors import ModelError, unknown_name

_WHOLE = re.compile(r"(-?\d+)[.,]0+")
YEAR = re.compile(r"(19|20)\d\d")
_PART = re.compile(
    r"(mat ?)?[aufctp]( ?(mat|matrix|mx))?|mx|(survival|growth|fecundity|fertility|reproduction|"
    r"clonal|transitions?|surv|fec|fert)( matrix)?"
)
_SUMMARY = re.compile(
    r"(?<![a-z])(means?|pooled|averages?|avg|median|totals?|subtotal|sum|overall|all ?years|sd|se|"
    r"sensitivit(y|ies)|elasticit(y|ies)|(co)?variances?|counts|standard (errors?|deviations?)|"
    r"std|stdev|sem|ci|confidence|(lower|upper) (limits?|bounds?|cl)|sample sizes?)"
    r"(?![a-z])|^all$"
)


def key(name: object) -> str:
    """A name without its letter case and stray spaces. 1994.0 is 1994."""
    text = " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def tidy(name: str) -> str:
    """A name without stray spaces, in its own letter case. 1994.0 is 1994."""
    return key(name) if YEAR.fullmatch(key(name)) else " ".join(name.split())


def natural_order(name: str) -> str:
    """A sort key that puts 2 before 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)


def words(name: str) -> str:
    """A name as lower-case words: "StartYear" and "start_year" are both "start year"."""
    return key(re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z][a-z])", " ", name))


def is_summary(name: str) -> bool:
    """Whether this names a mean, an elasticity or the like, rather than a year."""
    return _SUMMARY.search(words(name)) is not None


def find(kind: str, name: object, names: Sequence[str], place: str) -> int:
    """The position of the one `name` among `names`, ignoring letter case if that is needed."""
    found = [i for i, each in enumerate(names) if each == name]
    found = found or [i for i, each in enumerate(names) if key(each) == key(name)]
    if not found:
        raise unknown_name(kind, name, filter(None, names), place)
    if len(found) > 1:
        raise ModelError(f'{place}: more than one {kind} is called "{name}". Rename one.')
    return found[0]


def is_part(name: str) -> bool:
    """Whether this is a usual name for one of a year's matrices, such as U, matF or survival."""
    return _PART.fullmatch(words(name)) is not None


def split_part(name: str) -> tuple[str, str] | None:
    """A name such as "U1994" or "1994 fecundity" as its part and its year; None if it has none."""
    if is_part(name):
        return name, ""
    for cut in re.finditer(r"[\W_]+|(?<=\D)(?=\d)|(?<=\d)(?=\D)", name):
        before, after = name[: cut.start()], name[cut.end() :]
        if is_part(before) or is_part(after):
            return (before, after) if is_part(before) else (after, before)
    return None
