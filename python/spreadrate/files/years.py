"""The [[years]] of a model file. One entry may stand for a whole series of years."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from spreadrate._checks import check_memory, number
from spreadrate.dispersal import Kernel
from spreadrate.errors import ModelError, quoted_list, unknown_name, warn
from spreadrate.files import ipm
from spreadrate.files.data_files import distinctive, groups_matching
from spreadrate.files.kernels import distance_groups, read_kernel
from spreadrate.files.readers import Matrix, read_matrix, split_matrix
from spreadrate.files.readers.sources import is_literal
from spreadrate.files.readers.split import parse_split
from spreadrate.files.recipe import placed, recipe
from spreadrate.files.scope import STEPS_PER_PART, Scope
from spreadrate.files.section import Section
from spreadrate.model import Transition, Year
from spreadrate.model.year import rate_matrix

MAX_YEARS = 5000
_PARTS = ("survival", "fecundity", "matrix")
_COMMON_KEYS = ("name", "values", "dispersal", "transitions")
_MATRIX_KEYS = (*_PARTS, "reproduction", "compadre", "multiply")


@dataclasses.dataclass(frozen=True)
class _Member:
    """One year of an entry: its label within the entry, and its matrices from files by place."""

    label: str | None
    matrices: dict[str, Matrix]
    record: Year | None = None


def read_years(root: Section, scope: Scope) -> list[Any]:
    """Each year type, or its recipe."""
    shared = Section.of(root.items.get("every_year", {}), "[every_year]")
    entries = root.items.get("years", [{}] if shared.items else [])
    if not isinstance(entries, list) or not entries:
        raise ModelError("[[years]]: there are none. Start each year with [[years]], in two pairs.")
    years: list[Any] = []
    unused: dict[str, bool] = {}
    for i, entry in enumerate(entries, 1):
        own = Section.of(entry, f"[[years]] {i}")
        place = f'[[years]] "{own.text("name")}"' if "name" in own else own.place
        section = Section(own.items, place).over(shared)
        _check_keys(section, scope)
        groups = distance_groups(dict(section.items), place, scope)
        for member in _members(section, scope, groups):
            if len(years) == MAX_YEARS:
                raise ModelError(f"{place}: a model may have at most {MAX_YEARS:,} year types.")
            years.append(_year(section, dataclasses.replace(scope, year=member.label), member))
            taken = groups_matching(member.label or "", groups)
            unused |= {group: unused.get(group, True) and group not in taken for group in groups}
    if left := [group for group in unused if unused[group]]:
        warn(f"The distances of {quoted_list(left)} match no year, and were not used.")
    return years


def _check_keys(section: Section, scope: Scope) -> None:
    if not scope.states:
        for key in section.given(set(ipm.VITAL_RATES) - set(_PARTS)):
            raise ModelError(f"{section.at(key)}: this is a vital rate, so it needs a [mesh].")
    section.only((*_COMMON_KEYS, *(ipm.VITAL_RATES if scope.states else _MATRIX_KEYS)))
    for key, others in (("compadre", _PARTS), ("matrix", ("fecundity",))):
        if key in section and (clash := section.given(others)):
            raise ModelError(f'{section.place}: it has both "{key}" and "{clash[0]}". Remove one.')
    if "reproduction" in section and not section.given(("matrix", "compadre")):
        raise ModelError(f'{section.at("reproduction")}: there is no "matrix" for it to split.')


def _transition_tables(section: Section) -> list[Section]:
    return section.tables("transitions") if "transitions" in section else []


def _members(section: Section, scope: Scope, groups: list[str]) -> list[_Member]:
    """The years that an entry stands for: those of its files, or else of its distances."""
    tables = [(section, key) for key in _PARTS]
    tables += [(transition, "matrix") for transition in _transition_tables(section)]
    found = {
        table.at(key): scope.files.matrices(table.table(key))
        for table, key in tables
        if isinstance(table.items.get(key), dict) and not scope.states
    }
    series: dict[str, dict[str, Any]] = {at: by for at, by in found.items() if len(by) > 1}
    single = {at: next(iter(by.values())) for at, by in found.items() if len(by) == 1}
    source = section.at("compadre")
    if "compadre" in section:
        split = section.text("reproduction") if "reproduction" in section else None
        population = scope.files.population(section.table("compadre"), split)
        series[source] = dict(zip(population.year_names, population.years, strict=True))
    if series:
        years = _matched(series).items()
        return [_Member(name, single | own, own.get(source)) for name, own in years]
    if "name" in section:
        return [_Member(section.text("name"), single)]
    label = next((name for by in found.values() for name in by if name), None)
    if groups and not groups_matching(label or "", groups):
        return [_Member(group, single) for group in groups]
    return [_Member(label, single)]


def _matched(series: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """For each year, its member of each series. "U_1982" goes with "F_1982", as "1982"."""
    if len({frozenset(by_year) for by_year in series.values()}) > 1:
        series = {
            place: {short: by_year[name] for name, short in distinctive(by_year).items()}
            for place, by_year in series.items()
        }
    (first_place, first), *others = series.items()
    for place, by_year in others:
        if set(by_year) != set(first):
            raise ModelError(
                f"{place}: its years are {quoted_list(by_year)}, but those of {first_place} are "
                f"{quoted_list(first)}.\nGive the same years for both."
            )
    return {name: {place: by_year[name] for place, by_year in series.items()} for name in first}


def _year(section: Section, scope: Scope, member: _Member) -> Any:
    name = member.label
    if "name" in section and (own := section.text("name")) != name:
        name = f"{own} {name}"
    if "values" in section:
        scope = scope.with_formulas(section.table("values").flattened())
    dispersal = _dispersal(section, scope)
    year = None
    if scope.states and section.given(ipm.VITAL_RATES):
        year = ipm.read_vital_rates(section, scope, dispersal, name)
    elif member.record is not None:
        year = recipe(_with_kernel, section.place, year=member.record, dispersal=dispersal)
    elif section.given(_PARTS):
        year = _matrix_year(section, scope, member, dispersal, name)
    elif "transitions" not in section:
        raise ModelError(f'{section.place}: it has no rates. Give "survival" and "fecundity".')
    elif dispersal is not None:
        raise ModelError(
            f"{section.at('dispersal')}: there is no fecundity for it to move. "
            "Give it to the transition that disperses."
        )
    if "transitions" in section or member.record is not None:
        more = [_transition(table, scope, member) for table in _transition_tables(section)]
        year = recipe(_extended, section.place, year=year, transitions=more, name=name)
    if "multiply" in section:
        table = section.table("multiply")
        factors = {key: scope.number(value, table.at(key)) for key, value in table.items.items()}
        year = recipe(_multiplied, table.place, year=year, factors=factors)
    return year


def _dispersal(section: Section, scope: Scope) -> Any:
    if "dispersal" not in section:
        return None
    return read_kernel(section["dispersal"], section.at("dispersal"), scope)


def _transition(section: Section, scope: Scope, member: _Member) -> Any:
    section.only(
        ("name", "dispersal", *(("flows", *ipm.FLOW_KEYS) if scope.states else ["matrix"]))
    )
    scope.tally.spend(STEPS_PER_PART, section.place)
    dispersal = _dispersal(section, scope)
    if scope.states:
        return ipm.read_flows(section, scope, dispersal)
    matrix = _matrix(section, "matrix", scope, member)
    name = section.text("name")
    return recipe(Transition, section.place, name=name, matrix=matrix, dispersal=dispersal)


def _matrix_year(
    section: Section, scope: Scope, member: _Member, dispersal: Any, name: str | None
) -> Any:
    parts = {key: _matrix(section, key, scope, member) for key in section.given(_PARTS)}
    if "matrix" not in section:
        return recipe(Year, section.place, dispersal=dispersal, name=name, **parts)
    if "reproduction" in section:
        entries = section.text("reproduction")
        scope.tally.spend(len(entries), section.place)
        with placed(section.at("reproduction")):
            parts |= parse_split(entries)
    elif "survival" not in section and dispersal is None:
        whole = recipe(Transition, section.place, name="whole", **parts)
        return recipe(_extended, section.place, year=None, transitions=[whole], name=name)
    elif "survival" not in section:
        raise ModelError(
            f"{section.place}: nothing says which entries of the matrix disperse.\n"
            'Add reproduction = "row 1" or the like, or give the "survival" matrix too.'
        )
    return recipe(
        lambda split, dispersal, name: Year(split[0], split[1], dispersal, name),
        section.place,
        split=recipe(split_matrix, section.at("reproduction"), **parts),
        dispersal=dispersal,
        name=name,
    )


def _matrix(section: Section, key: str, scope: Scope, member: _Member) -> Any:
    value, place = section[key], section.at(key)
    if isinstance(value, dict):
        matrix = member.matrices[place]
        scope.tally.entries += matrix.values.size
        check_memory(8 * scope.tally.entries, f"{place}: this model", "Use fewer year types")
        return matrix
    if is_literal(value):
        scope.tally.spend(len(value), place)
        rates = scope.files.once(value, place, lambda: read_matrix(value).values)
    else:
        rates = scope.numbers(value, place)
    states = scope.files.states
    return recipe(_inline, "", rates=rates, states=states, place=place)


def _inline(rates: Any, states: tuple[str, ...] | None, place: str) -> Matrix:
    values = rate_matrix(rates, place)
    return Matrix(values, states if states and len(states) == len(values) else None, place)


def _with_kernel(year: Year, dispersal: Kernel | None) -> Year:
    """A year from the database, with the file's kernel for its stand-in."""
    transitions = [
        Transition(each.name, Matrix(each.matrix, each.states, ""), dispersal)
        if each.dispersal is not None
        else each
        for each in year.transitions
    ]
    return Year._trusted(transitions, year.name)


def _extended(year: Year | None, transitions: list[Transition], name: str | None) -> Year:
    return Year.of(*(year.transitions if year else ()), *transitions, name=name)


def _multiplied(year: Year, factors: dict[str, float]) -> Year:
    by_name = {each.name: each for each in year.transitions}
    for name, factor in factors.items():
        if name not in by_name:
            raise unknown_name("transition", name, by_name)
        with np.errstate(over="ignore"):
            rates = rate_matrix(number(factor, name) * by_name[name].matrix, name)
        by_name[name] = by_name[name]._with(matrix=rates)
    return Year.of(*by_name.values(), name=year.name)
