"""A table of a model file, which knows its place for messages."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from spreadrate.errors import ModelError, unknown_name

MAX_TEXT = 5000


@dataclasses.dataclass(frozen=True)
class Section:
    """Keys and values, and where they are. `origins` has the places of inherited keys."""

    items: Mapping[str, Any]
    place: str
    origins: Mapping[str, str] = dataclasses.field(default_factory=dict)

    @classmethod
    def of(cls, value: object, place: str) -> Section:
        if not isinstance(value, dict):
            raise ModelError(f"{place}: expected a table of keys and values, not {value!r:.60}.")
        return cls(value, place)

    def __contains__(self, key: str) -> bool:
        return key in self.items

    def __getitem__(self, key: str) -> Any:
        if key not in self.items:
            raise ModelError(f'{self.place}: the key "{key}" is missing. Add it.')
        return self.items[key]

    def at(self, key: str) -> str:
        """The place of a key."""
        return ", ".join(filter(None, [self.origins.get(key, self.place), key]))

    def only(self, legal: Iterable[str]) -> Section:
        """This table, if all its keys are among the `legal` ones."""
        choices = list(legal)
        for key in self.items:
            if key not in choices:
                raise unknown_name("key", key, choices, self.origins.get(key, self.place))
        return self

    def given(self, keys: Iterable[str]) -> list[str]:
        """Those of `keys` that it has."""
        return [key for key in keys if key in self.items]

    def over(self, defaults: Section) -> Section:
        """This table, with the keys of `defaults` where it has none of its own."""
        inherited = {key: defaults.place for key in defaults.items if key not in self.items}
        return Section({**defaults.items, **self.items}, self.place, inherited)

    def table(self, key: str) -> Section:
        return Section.of(self[key], self.at(key))

    def tables(self, key: str) -> list[Section]:
        place = self.at(key)
        return [Section.of(each, f"{place} {i}") for i, each in enumerate(self.listed(key), 1)]

    def listed(self, key: str) -> list[Any]:
        value = self[key]
        if not isinstance(value, list) or not value:
            raise ModelError(f"{self.at(key)}: expected a list in [ ], but got {value!r:.60}.")
        return value

    def text(self, key: str) -> str:
        return as_text(self[key], self.at(key))

    def texts(self, key: str) -> list[str]:
        """A list of names. One name may stand alone."""
        values = self.listed(key) if isinstance(self[key], list) else [self[key]]
        return [as_text(value, self.at(key)) for value in values]

    def flag(self, key: str) -> bool:
        if not isinstance(value := self[key], bool):
            raise ModelError(f"{self.at(key)}: give true or false, not {value!r:.60}.")
        return value

    def flattened(self, unless: str | None = None) -> Section:
        """This table with R's dotted names, which TOML reads as inner tables, put back together.

        An inner table that has the key `unless` is a value.
        """
        items: dict[str, Any] = {}
        for key, value in self.items.items():
            found = {key: value}
            if isinstance(value, dict) and value and unless not in value:
                inner = Section(value, self.at(key)).flattened(unless).items
                found = {f"{key}.{name}": each for name, each in inner.items()}
            for name in found.keys() & items.keys():
                raise ModelError(f"{self.at(name)}: it is given twice. Remove one.")
            items |= found
        return Section(items, self.place)


def as_text(value: object, place: str) -> str:
    """A name. A whole number, such as a year, may be written without quotes."""
    if isinstance(value, bool) or not isinstance(value, str | int) or value == "":
        raise ModelError(f"{place}: expected text in quotes, but got {value!r:.60}.")
    if len(text := str(value)) > MAX_TEXT:
        raise ModelError(f"{place}: it is longer than the limit of {MAX_TEXT:,} characters.")
    return text
