"""Choosing the compiled module for this processor, and the number of threads."""

import functools
import importlib
import importlib.util
import os
from types import ModuleType

from spreadrate._checks import whole_number
from spreadrate.errors import unknown_name


def _module_name(variant: str) -> str:
    return f"spreadrate.engine._core_{variant}"


@functools.cache
def variants() -> tuple[str, ...]:
    """The instruction sets that were built and that this machine can run, slowest first."""
    supported = importlib.import_module(_module_name("baseline")).supported_variants()
    return tuple(name for name in supported if importlib.util.find_spec(_module_name(name)))


def variant() -> str:
    """The instruction set in use: the fastest, unless SPREADRATE_VARIANT names another."""
    chosen = os.environ.get("SPREADRATE_VARIANT") or variants()[-1]
    if chosen not in variants():
        raise unknown_name("instruction set", chosen, variants(), "SPREADRATE_VARIANT")
    return chosen


@functools.cache
def _load(name: str) -> ModuleType:
    return importlib.import_module(_module_name(name))


def core() -> ModuleType:
    """The compiled module in use."""
    return _load(variant())


def thread_count(threads: int | None) -> int:
    """`threads`, or by default the cores that this process may use, within OMP_NUM_THREADS."""
    if threads is not None:
        return min(whole_number(threads, "threads", minimum=1), 1024)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(cores or 1, int(limit)) if limit.isdecimal() and int(limit) else cores or 1
