"""Public names and signatures are promises: the fixture may gain lines, but never lose one."""

import collections
import dataclasses
import importlib
import inspect
from pathlib import Path

import pytest
import typer.main

import spreadrate as sr
from spreadrate._records import Result
from spreadrate.cli.app import app

PINNED = Path(__file__).parent / "fixtures/api.txt"


def signature(function):
    """Without annotations, whose text depends on the version of Python."""
    full = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in full.parameters.values()]
    return full.replace(parameters=bare, return_annotation=full.empty)


def describe(name, thing):
    if not inspect.isclass(thing):
        yield f"{name}{signature(thing)}"
        return
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    made_by_us = issubclass(thing, Result | Exception) or any(
        argument.startswith("_") for argument in inspect.signature(thing).parameters
    )
    yield name if made_by_us else f"{name}{signature(thing)}"
    inherited = set(dir(Exception)) if issubclass(thing, Exception) else set()
    members = {*dir(thing), *(field.name for field in fields)} - inherited
    for member in sorted(each for each in members if not each.startswith("_")):
        method = getattr(thing, member, None)
        is_method = inspect.isfunction(method) or inspect.ismethod(method)
        yield f"{name}.{member}{signature(method) if is_method else ''}"


def public_api():
    for name in sr.__all__:
        if name != "examples":
            yield from describe(name, getattr(sr, name))
    for name in sr.examples.__all__:
        yield from describe(f"examples.{name}", getattr(sr.examples, name))
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            yield f"spreadrate {name} {' '.join(option.opts + option.secondary_opts)}"


def test_the_public_api_is_as_pinned():
    assert list(public_api()) == PINNED.read_text("utf-8").splitlines()


def test_the_lazy_table_matches_the_subpackages():
    for module, names in sr._PUBLIC.items():
        assert names.split() == sorted(importlib.import_module(f"spreadrate.{module}").__all__)
    with pytest.raises(AttributeError, match="sped"):
        sr.sped  # noqa: B018


def test_everything_public_is_documented():
    assert [name for name in sr.__all__ if not inspect.getdoc(getattr(sr, name))] == []


def test_an_argument_has_one_default_in_all_verbs():
    defaults = collections.defaultdict(set)
    for verb in filter(inspect.isfunction, (getattr(sr, name) for name in sr.__all__)):
        for argument in inspect.signature(verb).parameters.values():
            if argument.default is not argument.empty:
                defaults[argument.name].add(repr(argument.default))
    assert {name: values for name, values in defaults.items() if len(values) > 1} == {}
