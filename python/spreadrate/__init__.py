"""Invasion speeds of structured populations whose demography and dispersal vary between years."""

import importlib
from typing import Any

from spreadrate._version import __version__
from spreadrate.errors import ModelError, ModelWarning

_SOURCES = (
    "dispersal", "model", "model.builders", "model.density", "analysis", "analysis.sensitivity",
    "analysis.theory", "analysis.convergence", "spatial", "files", "files.readers", "studies", "report",
)  # fmt: skip


def __getattr__(name: str) -> Any:  # DEV: replaced by an explicit table
    if name == "examples":
        return importlib.import_module("spreadrate.examples")
    if not name.startswith("_"):
        for source in _SOURCES:
            try:
                module = importlib.import_module(f"spreadrate.{source}")
            except Exception:
                continue
            if name in getattr(module, "__all__", ()):
                return getattr(module, name)
    raise AttributeError(name)
