"""What models, kernels and results share: immutability, views and a JSON form."""

from __future__ import annotations

import dataclasses
import importlib
import json
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from spreadrate._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Value = TypeVar("Value")


class FrozenMapping(Mapping[str, Value]):
    """A read-only dictionary that, unlike `MappingProxyType`, can be pickled."""

    def __init__(self, items: Mapping[str, Value] | None = None) -> None:
        self._items = dict(items or {})

    def __getitem__(self, key: str) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


class Frozen:
    """Base of frozen dataclasses that convert their arguments and hold read-only arrays."""

    def _set(self, **fields: object) -> None:
        self.__dict__.update(fields)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling drops an array's read-only flag.
        for value in state.values():
            for item in value.values() if isinstance(value, Mapping) else (value,):
                if isinstance(item, np.ndarray):
                    item.flags.writeable = False
        self.__dict__.update(state)


class Displayed(Frozen):
    """An object whose text, notebook view and plot are made by `spreadrate.display`."""

    _display: ClassVar[str]
    """The module of `spreadrate.display` that registers this class's view and figure."""

    def _render(self, form: str, **options: Any) -> Any:
        importlib.import_module(f"spreadrate.display.{self._display}")
        return getattr(importlib.import_module("spreadrate.display"), form)(self, **options)

    def __str__(self) -> str:
        return str(self._render("text"))

    def _repr_html_(self) -> str:
        return str(self._render("html"))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


class Plotted(Displayed):
    """A displayed object that also has a picture."""

    def plot(self, **options: Any) -> Figure:
        """Draw this with Matplotlib and return the figure. One-panel plots accept `ax=`."""
        figure: Figure = self._render("figure", **options)
        return figure


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Displayed):
    """Base of all results. Subclasses are dataclasses declared like this one.

    Attributes:
        settings: The arguments that, with the model, repeat this result.
        notes: What helps in reading the result, as sentences.
        warnings: What needs attention. Each was also issued as a `ModelWarning`.
        version: The version of spreadrate that computed it.
    """

    settings: Mapping[str, Any]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    version: str = __version__

    def __post_init__(self) -> None:
        for name, value in self.__dict__.items():
            if isinstance(value, dict):
                self.__dict__[name] = FrozenMapping(value)
        self.__setstate__(self.__dict__)

    def __repr__(self) -> str:
        return str(self)

    def to_dict(self) -> dict[str, Any]:
        """The attributes as plain Python values. Infinities become "Infinity" and "-Infinity"."""
        fields = _plain_fields(self)
        for name in ("notes", "warnings", "settings", "version"):
            fields[name] = fields.pop(name)
        return fields

    def to_json(self) -> str:
        """`to_dict` as strict JSON."""
        return _json_text(self.to_dict())


def _json_text(value: Any, indent: str = "\n") -> str:
    """Indented JSON in which a row of numbers keeps to one line, which is also far quicker."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        items = (f"{json.dumps(key)}: {_json_text(item, inner)}" for key, item in value.items())
        return "{" + inner + f",{inner}".join(items) + indent + "}"
    if isinstance(value, list) and value and not isinstance(value[0], int | float):
        return "[" + inner + f",{inner}".join(_json_text(x, inner) for x in value) + indent + "]"
    return json.dumps(value, allow_nan=False)


def _plain_fields(record: Any) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(record))
    return {name: plain(getattr(record, name)) for name in names if not name.startswith("_")}


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON. An object may stand in through its `_summary()`."""
    if hasattr(value, "_summary"):
        return plain(value._summary())
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind in "biuf" and np.isfinite(value).all()
        return value.tolist() if finite else plain(value.tolist())
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    if dataclasses.is_dataclass(value):
        return _plain_fields(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value
