"""The names that a formula may use at one place in a model file."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from spreadrate.errors import ModelError, quoted_list, unknown_name
from spreadrate.files.data_files import DataFiles
from spreadrate.files.formulas.formula import MAX_STEPS, Formula
from spreadrate.files.formulas.functions import CONSTANTS
from spreadrate.files.formulas.syntax import MAX_NESTING, Step, parse
from spreadrate.files.recipe import FunctionOf, names_in, placed
from spreadrate.files.section import Section

NOW, NEXT = "z", "z1"
# Numbers and steps of formulas in a whole file, counting those in [every_year] once for each year.
MAX_TOTAL_STEPS = 5_000_000
# Making a kernel, a transition or a flow takes about as long as this many steps.
STEPS_PER_PART = 100


@dataclasses.dataclass
class Tally:
    """What reading a file has found so far.

    Attributes:
        used: The names that some formula refers to.
        counts: The parameters that must be whole numbers.
        steps: The size of all formulas and inline matrices.
        entries: The size of all the matrices from files, once for each year that has them.
        transitions: How many matrices are made on the mesh.
        pair_cost: The cost of their formulas, for one pair of states.
    """

    used: set[str] = dataclasses.field(default_factory=set)
    counts: set[str] = dataclasses.field(default_factory=set)
    steps: int = 0
    entries: int = 0
    transitions: int = 0
    pair_cost: int = 0

    def spend(self, steps: int, place: str) -> None:
        self.steps += steps
        if self.steps > MAX_TOTAL_STEPS:
            raise ModelError(
                f"{place}: with all its years written out, the model is larger than the limit of "
                f"{MAX_TOTAL_STEPS:,} numbers and operations. Put large matrices in files."
            )


@dataclasses.dataclass(frozen=True)
class Scope:
    """Turns what a file says into numbers, formulas and functions of state.

    Attributes:
        files: The data files that it refers to.
        variables: The names that get their values when the model is built.
        formulas: Named formulas and their places. They are written out where they are used.
        states: The state variables, if this is an integral projection model.
        year: The name of the year being read, by which distances are chosen.
    """

    files: DataFiles
    variables: frozenset[str] = frozenset()
    formulas: Mapping[str, tuple[Any, str]] = dataclasses.field(default_factory=dict)
    states: tuple[str, ...] = ()
    year: str | None = None
    tally: Tally = dataclasses.field(default_factory=Tally)

    def with_variables(self, section: Section) -> Scope:
        self._check_new(section)
        return dataclasses.replace(self, variables=self.variables.union(section.items))

    def with_formulas(self, section: Section) -> Scope:
        self._check_new(section)
        added = {name: (value, section.at(name)) for name, value in section.items.items()}
        for value, place in added.values():
            _parsed(value, place)
        return dataclasses.replace(self, formulas={**self.formulas, **added})

    def _check_new(self, section: Section) -> None:
        self.tally.spend(len(section.items) + len(self.formulas), section.place)
        taken = {*self.variables, *self.formulas, *self.states}
        for name in section.items:
            if name in taken or not name or "`" in name:
                raise ModelError(f"{section.at(name)}: this name is not free. Choose another.")

    def number(self, value: object, place: str, *free: str) -> Any:
        """A float, or a `Formula` if it waits for a parameter or one of the `free` variables."""
        if isinstance(value, int | float) and not isinstance(value, bool):
            self.tally.spend(1, place)
            return float(value)
        for name in free:
            if name in self.variables or name in self.formulas:
                raise ModelError(f'{place}: "{name}" has its own meaning here. Rename yours.')
        formula = Formula(self._steps(value, place, free, ()), str(value))
        self.tally.spend(formula.cost, place)
        if formula.names:
            return formula
        with placed(place):
            return formula({})

    def count(self, value: object, place: str) -> Any:
        """As `number`, for something that must be whole."""
        result = self.number(value, place)
        if isinstance(result, Formula) and len(result.steps) == 1:
            self.tally.counts |= result.names
        return result

    def numbers(self, value: object, place: str) -> Any:
        """As `number`, or lists of such, or lists of lists."""
        if not isinstance(value, list):
            return self.number(value, place)
        word = "row" if any(isinstance(each, list) for each in value) else "entry"
        items = [self.numbers(each, f"{place}, {word} {i}") for i, each in enumerate(value, 1)]
        return np.array(items) if all(isinstance(each, float) for each in items) else items

    def rate(self, value: object, place: str) -> Any:
        """As `number`, or a function of the current state."""
        return self.of_state(self.number(value, place, *self.states[1:]))

    def of_state(self, body: Any) -> Any:
        """`body`, or a function of whichever states it depends on."""
        used = names_in(body) & set(self.states)
        return FunctionOf(self.states if NEXT in used else (NOW,), body) if used else body

    def _steps(
        self, value: object, place: str, free: tuple[str, ...], within: tuple[str, ...]
    ) -> list[Step]:
        steps: list[Step] = []
        parsed = _parsed(value, place)
        self.tally.spend(len(parsed) + 2, place)
        for step in parsed:
            steps += self._name(step, place, free, within) if isinstance(step, str) else [step]
            if len(steps) > MAX_STEPS:
                raise ModelError(
                    f"{place}: with the formulas that it names written out, this one is longer "
                    f"than the limit of {MAX_STEPS:,} numbers and operations. Simplify it."
                )
        return steps

    def _name(
        self, name: str, place: str, free: tuple[str, ...], within: tuple[str, ...]
    ) -> list[Step]:
        self.tally.used.add(name)
        if name in free or name in self.variables:
            return [name]
        if name in within:
            raise ModelError(
                f"{place}: a formula cannot depend on itself, as {quoted_list([*within, name])} do."
            )
        if len(within) > MAX_NESTING:
            raise ModelError(f"{place}: formulas name each other more than {MAX_NESTING} deep.")
        if name in self.formulas:
            return self._steps(*self.formulas[name], free, (*within, name))
        if name in CONSTANTS:
            return [CONSTANTS[name]]
        if name in self.states:
            meaning = "this year's" if name == NOW else "next year's"
            raise ModelError(f'{place}: this cannot depend on {meaning} state, "{name}".')
        raise unknown_name("name", name, [*free, *sorted(self.variables), *self.formulas], place)


def _parsed(value: object, place: str) -> tuple[Step, ...]:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ModelError(f"{place}: expected a number, or a formula in quotes, not {value!r:.60}.")
    if str(value).lower().endswith((".csv", ".txt", ".tsv", ".xlsx", ".rds")):
        raise ModelError(f'{place}: to read a file, write {{ file = "{value:.100}" }}.')
    with placed(place):
        return parse(value) if isinstance(value, str) else (float(value),)
