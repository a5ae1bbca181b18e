"""From the text of a formula to a list of steps, with the precedence of R's operators."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, NoReturn, TypeAlias

from spreadrate.errors import ModelError, unknown_name
from spreadrate.files.formulas.functions import EXTREMES, FUNCTIONS
from spreadrate.files.formulas.laws import check_rate_or_scale

MAX_LENGTH = 5000
MAX_NESTING = 50


class Apply(NamedTuple):
    """A step that replaces the last `count` values with a function of them."""

    function: str
    count: int  # type: ignore[assignment]


Step: TypeAlias = float | str | Apply
"""A number, a name to look up, or a function to apply. Steps are in postfix order."""


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


_TOKEN = re.compile(
    r"""(?P<space>\s+|\#[^\n]*)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?L?)
    |(?P<name>(?:[^\W\d]|\.)[\w.]*|`[^`]+`)
    |(?P<quoted>"[^"]*"|'[^']*')
    |(?P<sign>\*\*|%%|%/%|<-|[<>=!]=|&&|\|\||.)""",
    re.VERBOSE | re.DOTALL,
)
_SPELLINGS = {"**": "^", "&&": "&", "||": "|", "−": "-", "–": "-", "×": "*"}
_COMPARISON, _NOT, _SIGN = 4, 3, 8
_BINDING = {
    "|": 1, "&": 2, **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON),
    "+": 5, "-": 5, "*": 6, "/": 6, "%%": 7, "%/%": 7, "^": 9,
}  # fmt: skip
_FLAGS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
_HINTS = {
    ",": "The decimal mark is a point.",
    "<-": 'A formula cannot assign; to compare with a negative number, write "< -".',
    "=": 'Give only the right-hand side; to compare, write "==".',
    "~": "Give only the right-hand side, with a name for each coefficient.",
    "[": "There are no vectors; give each coefficient a name of its own.",
    "$": "There are no lists; give each coefficient a name of its own.",
    ")": "Check the brackets.",
}


def _tokens(text: str) -> list[_Token]:
    if len(text) > MAX_LENGTH:
        raise ModelError(
            f"the formula has {len(text):,} characters, more than the limit of {MAX_LENGTH:,}. "
            "Name its parts in [formulas]."
        )
    found = [
        _Token(str(match.lastgroup), _SPELLINGS.get(match[0], match[0]), match.start())
        for match in _TOKEN.finditer(text)
        if match.lastgroup != "space"
    ]
    return [*found, _Token("end", "", len(text))]


@functools.lru_cache(maxsize=256)
def parse(text: str) -> tuple[Step, ...]:
    """The steps of a formula. Its functions are checked, but not its names."""
    parser = _Parser(text)
    steps = parser.expression(0)
    parser.expect("")
    return tuple(steps)


def by_name(
    function: str, given: Sequence[tuple[str | None, Any]], positional: Sequence[str]
) -> dict[str, Any]:
    """Arguments matched as R does: first by name, then the rest in order."""
    named: dict[str, Any] = {}
    for name, value in given:
        if name in named:
            raise ModelError(f'{function} has the argument "{name}" twice. Give it once.')
        if name is not None:
            named[name] = value
    free = [name for name in positional if name not in named]
    unnamed = [value for name, value in given if name is None]
    if len(unnamed) > len(free):
        raise ModelError(
            f"{function}({', '.join(positional)}) has too many arguments. "
            "If a number has a decimal comma, make it a point."
        )
    return dict(zip(free, unnamed, strict=False)) | named


def parse_call(text: str) -> tuple[str, list[tuple[str | None, Any]]]:
    """The name and arguments in text such as "laplace(mean_distance = 2 * d)".

    An argument is text, or a list if it is written as [a, b] or c(a, b).
    """
    parser = _Parser(text)
    name = parser.take()
    if name.kind != "name":
        parser.fail(name, 'Write a name and its arguments, such as "laplace(mean_distance=2)".')
    arguments = parser.arguments(")", parser.uninterpreted) if parser.skip("(") else []
    parser.expect("")
    return name.text, arguments


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, _tokens(text)
        self.position = self.depth = 0

    def peek(self, ahead: int = 0) -> _Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def take(self) -> _Token:
        token = self.peek()
        self.position += 1
        return token

    def skip(self, text: str) -> bool:
        found = self.peek().text == text
        self.position += found
        return found

    def expect(self, text: str) -> None:
        if not self.skip(text):
            token = self.peek()
            operand = token.kind in ("name", "number") or token.text == "("
            hint = "To multiply, write *." if operand and text != "else" else ""
            self.fail(token, hint or _HINTS.get(token.text) or (text and f'Expected "{text}".'))

    def fail(self, token: _Token, hint: str) -> NoReturn:
        excerpt = self.text[max(token.start - 40, 0) : token.start + 20].strip()
        if token.kind == "end":
            raise ModelError(f'"{excerpt}" ends too soon. {hint}'.strip())
        problem = f'"{token.text:.20}" is not expected at character {token.start + 1}'
        raise ModelError(f'{problem}, in "{excerpt}". {hint}'.strip())

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ModelError(
                f"the formula is nested deeper than the limit of {MAX_NESTING}. Simplify it."
            )

    def expression(self, weakest: int) -> list[Step]:
        """An operand, and every operator after it that binds more tightly than `weakest`."""
        self.descend()
        steps, previous = self.operand(), 0
        while (binding := _BINDING.get(self.peek().text, 0)) > weakest:
            operator = self.take()
            if binding == previous == _COMPARISON:
                self.fail(operator, "Join two comparisons with &.")
            steps += self.expression(_SIGN if operator.text == "^" else binding)
            steps.append(Apply(operator.text, 2))
            previous = binding
        self.depth -= 1
        return steps

    def operand(self) -> list[Step]:
        token = self.take()
        if token.kind == "number":
            return [float(token.text.removesuffix("L"))]
        if token.text == "+":
            return self.expression(_SIGN)
        if token.text in ("-", "!"):
            inner = self.expression(_SIGN if token.text == "-" else _NOT)
            return [*inner, Apply(f"unary {token.text}", 1)]
        if token.text == "(":
            return self.closed_by(")")
        if token.text == "if":
            self.expect("(")
            return [*self.closed_by(")"), *self.closed_by("else"), *self.expression(0), _IFELSE]
        if token.kind != "name":
            self.fail(token, _HINTS.get(token.text, "Expected a number or a name."))
        return self.call(token.text) if self.skip("(") else [token.text.strip("`")]

    def closed_by(self, closer: str) -> list[Step]:
        steps = self.expression(0)
        self.expect(closer)
        return steps

    def arguments(self, closer: str, read: Any) -> list[tuple[str | None, Any]]:
        found: list[tuple[str | None, Any]] = []
        while not self.skip(closer):
            if found and not self.skip(","):
                self.expect(closer)
            name = None
            if self.peek().kind == "name" and self.peek(1).text == "=":
                name = self.take().text
                self.take()
            elif found and found[-1][0] and self.after_decimal_comma():
                self.fail(self.peek(-1), _HINTS[","])
            found.append((name, read()))
        return found

    def after_decimal_comma(self) -> bool:
        before, after = self.peek(-2), self.peek()
        touching = after.start == before.start + len(before.text) + 1
        return touching and before.text.isdecimal() and after.text.isdecimal()

    def call(self, name: str) -> list[Step]:
        if name == "function":
            raise ModelError('give only the body of the function, without "function(z)".')
        if name not in FUNCTIONS:
            raise ModelError(_lowered(unknown_name("function", name, FUNCTIONS)))
        given = self.arguments(")", lambda: self.expression(0))
        if name in EXTREMES:
            if len(given) < 2 or any(label for label, _ in given):
                raise ModelError(f"{name} needs two or more values, without names.")
            others = (step for _, steps in given[1:] for step in (*steps, Apply(name, 2)))
            return [*given[0][1], *others]
        return _call_steps(name, by_name(name, given, list(FUNCTIONS[name].arguments)))

    def uninterpreted(self) -> Any:
        """One argument as its text, or as a list of such."""
        if self.skip("["):
            return self.listed("]")
        if self.peek().text == "c" and self.peek(1).text == "(":
            self.position += 2
            return self.listed(")")
        if self.peek().kind == "quoted":
            return self.take().text[1:-1]
        start, level = self.peek(), 0
        while self.peek().kind != "end" and (level or self.peek().text not in (",", ")", "]")):
            sign = self.take().text
            level += (sign in ("(", "[")) - (sign in (")", "]"))
        if self.peek() is start:
            self.fail(start, "A value is missing.")
        return self.text[start.start : self.peek().start].strip()

    def listed(self, closer: str) -> list[Any]:
        self.descend()
        items = [value for _, value in self.arguments(closer, self.uninterpreted)]
        self.depth -= 1
        return items


_IFELSE = Apply("ifelse", 3)


def _lowered(error: ModelError) -> str:
    return str(error)[0].lower() + str(error)[1:]


def _call_steps(name: str, given: Mapping[str, list[Step]]) -> list[Step]:
    """The steps of a call, with every argument and flag in its place."""
    function = FUNCTIONS[name]
    legal = [*function.arguments, *function.flags]
    for label in given:
        if label not in legal:
            raise unknown_name("argument", label, legal, name)
    check_rate_or_scale(given)
    steps: list[Step] = []
    for label, default in function.arguments.items():
        if label in given:
            steps += given[label]
        elif default is None:
            raise ModelError(f'{name} lacks its argument "{label}". Give it.')
        else:
            steps.append(default)
    for label, default in function.flags.items():
        flag = given.get(label)
        if flag and (len(flag) > 1 or flag[0] not in _FLAGS):
            raise ModelError(f"{name}, {label}: give TRUE or FALSE.")
        steps.append(_FLAGS[str(flag[0])] if flag else default)
    return [*steps, Apply(name, len(legal))]
