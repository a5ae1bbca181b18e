"""Damaged and oversized model files raise only `ModelError`, within caps on time and memory."""

import contextlib
import random
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import spreadrate as sr
from spreadrate.files.formulas.formula import Formula
from spreadrate.files.formulas.functions import FUNCTIONS
from spreadrate.files.formulas.syntax import parse
from spreadrate.files.kernels import parse_kernel
from spreadrate.files.model_file import from_document
from spreadrate.files.toml_text import read_toml

VALID = Path(__file__).parent / "valid"
# Far above what the run needs, so that only a hang or a runaway allocation meets them.
SECONDS, GIGABYTES = 300, 2
PIECES = [
    *"()[]{},.=\"'`#^*/+-!<>&|%\\ \n\0é²٣",
    *("1e999", "-1", "0", "1e-320", "9" * 30, "nan", "Inf", "z", "z1", "if", "else", "c("),
]
VALUES = [
    *(0, -1, 2, 0.5, 1e308, 5e-324, float("nan"), float("inf"), 2**62, True, "", "z", "z1", "*"),
    *("1/0", "old", "laplace(1)", "normal(0, 1)", "[1 2; 3]", "../data/seeds.csv", "\0", "."),
    *([], {}, [[]], [0], ["z"], [{}], [[1, 2], [3]], [[[1]]], [1, [2]], {"file": "../data"}),
]


def mutated_text(text, generator):
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(text) + 1)
        end = start + generator.choice([0, 1, 1, 5])
        piece = generator.choice(["", text[start:end] * 3, generator.choice(PIECES)])
        text = text[:start] + piece + text[end:]
    return text


def slots(item):
    """Every (table, key) and (list, index) in a document."""
    if isinstance(item, dict | list):
        for key in item if isinstance(item, dict) else range(len(item)):
            yield item, key
            yield from slots(item[key])


def mutate_document(document, donor, generator):
    holder, key = generator.choice(list(slots(document)))
    other, other_key = generator.choice(list(slots(donor)))
    action = generator.randrange(6)
    if action == 0:
        del holder[key]
    elif action == 1 and isinstance(holder[key], str):
        holder[key] = mutated_text(holder[key], generator)
    elif action == 2 and isinstance(holder, dict):
        holder[str(other_key)] = other[other_key]
    else:
        holder[key] = other[other_key] if action == 3 else generator.choice(VALUES)


def random_formula(generator, depth=2):
    if depth == 0:
        return generator.choice(["z", "-z", "0", "2", "0.5", "1e308", "1e-320", "1/0", "0/0"])
    name = generator.choice(list(FUNCTIONS))
    arguments = (
        random_formula(generator, generator.randrange(depth)) for _ in FUNCTIONS[name].arguments
    )
    return f"{name}({', '.join(arguments)})"


def evaluate(text):
    formula = Formula(parse(text), text)
    formula(dict.fromkeys(formula.names, np.array([0.0, 0.5, 3.0])))


def attempts(generator, scratch):
    """One mutated input for each reader."""
    path, donor = generator.choices(sorted(VALID.iterdir()), k=2)
    document = read_toml(path)
    mutate_document(document, read_toml(donor), generator)
    yield from_document, document, VALID
    text = path.read_text("utf-8").replace("../data", (VALID.parent / "data").as_posix())
    scratch.write_text(mutated_text(text, generator), encoding="utf-8")
    yield sr.load, scratch
    yield evaluate, random_formula(generator)
    yield evaluate, mutated_text(random_formula(generator), generator)
    kernel = "mixture([wald(3, shape=2, geometry=plane), drift(gaussian(2), -1)], c(0.5, 1/2))"
    yield parse_kernel, mutated_text(kernel, generator)


def fuzz(seed, rounds, scratch):
    """How many inputs were accepted, and how many refused. Any other outcome is raised."""
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", sr.ModelWarning)
    generator, outcomes = random.Random(seed), [0, 0]
    for _ in range(rounds):
        for read, *arguments in attempts(generator, scratch):
            try:
                read(*arguments)
                outcomes[0] += 1
            except sr.ModelError:
                outcomes[1] += 1
            except Exception as error:
                error.add_note(repr(arguments))
                raise
    return outcomes


def test_mutated_input_raises_only_model_error(tmp_path):
    command = [sys.executable, __file__, "1", "600", tmp_path / "model.toml"]
    done = subprocess.run(command, capture_output=True, timeout=SECONDS, check=False)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    accepted, refused = map(int, done.stdout.split())
    assert min(accepted, refused) > 300


@pytest.mark.parametrize(
    "text",
    [
        "dbeta(z, 1e-320, 1)",
        "dbeta(z / 1e300, 1e-29, 1e11)",
        "qbeta(z / 10, 3, 1e-20)",
        "ptruncnorm(z / 1e20, 1e-320, 1e-20)",
    ],
)
def test_arguments_that_defeat_scipy_do_not_end_the_process(text, recwarn):
    with contextlib.suppress(sr.ModelError):
        evaluate(text)
    assert not recwarn


def chain(count, template):
    lines = (f'f{i} = "{template.format(f"f{i + 1}")}"\n' for i in range(count))
    return f'[formulas]\n{"".join(lines)}f{count} = 1\n[[years]]\nfecundity = "f0"\n'


LARGE_MESH = "[mesh]\nlower = 0\nupper = 1\nsize = 5000\n"
OVERSIZED = {
    "size": ("#" * 2_000_001, "limit of 2 MB"),
    "brackets": ("a = " + "[" * 100_000, "nested deeper"),
    "dotted key": ("a" + '."a"' * 100_000 + " = 1", "nested deeper"),
    "states": ("states = [" + "1," * 10_000 + "]", "limit of 5,000"),
    "long key": (f"parameters.{'a' * 1000} = 1", "a key is longer"),
    "long name": (f"[[years]]\nname = '{'a' * 6000}'", "limit of 5,000 characters"),
    "whole number": ("name = 0x" + "f" * 10_000, "too large"),
    "doubling formulas": (chain(45, "{0} + {0}"), "longer than the limit"),
    "chained formulas": (chain(500, "{0}"), "more than 50 deep"),
    "years": ("[every_year]\nfecundity = 1\n" + "[[years]]\n" * 6000, "5,000 year types"),
    "repeated formula": (
        f'parameters.a = 1\nevery_year.fecundity = "{"qt(a, a) + " * 400}1"\n' + "[[years]]\n" * 99,
        "with all its years written out",
    ),
    "kernels": (
        f'[[years]]\nfecundity = 1\ndispersal = "{"drift(" * 300}stay{", 1)" * 300}"',
        "kernels are nested",
    ),
    "matrices": (
        f'{LARGE_MESH}[every_year]\nsurvival = 1\ngrowth = "norm(z, 1)"\n' + "[[years]]\n" * 99,
        "GB, more than the limit",
    ),
    "work": (
        f'{LARGE_MESH}[[years]]\ntransitions = [{{ name = "a", kernel = "qbeta(z1, z, z)" }}]',
        "operations on this mesh",
    ),
}


@pytest.mark.parametrize("case", OVERSIZED)
def test_a_file_past_a_limit_is_refused(case, tmp_path):
    text, message = OVERSIZED[case]
    (path := tmp_path / "model.toml").write_text(f"format = 1\n{text}")
    with pytest.raises(sr.ModelError, match=re.escape(message)):
        sr.load(path)


if __name__ == "__main__":
    print(*fuzz(int(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3])))
    if sys.platform == "linux":
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
        assert int(peak[1]) < GIGABYTES * 1e6
