"""Formulas against R's rules and closed forms."""

import math
import random
import re

import numpy as np
import pytest

from spreadrate import ModelError
from spreadrate.files.formulas.formula import Formula
from spreadrate.files.formulas.functions import CONSTANTS
from spreadrate.files.formulas.laws import FAMILIES
from spreadrate.files.formulas.syntax import parse


def value(text, **names):
    return Formula(parse(text), text)({**CONSTANTS, **names})


@pytest.mark.parametrize(
    ("text", "expected"),
    {
        "-2^2": -4,
        "2^3^2": 512,
        "2^-1*4": 2,
        "2**-1^2": 0.5,
        "8/4/2 - 1 - 1": -1,
        "-7 %% 3": 2,
        "2 * 7 %/% 2": 6,
        "2 * -3 + +1": -5,
        "!1 > 2": 1,
        "!0 + 1": 0,
        "1 | 0 & 0": 1,
        "1 + 1 == 2 && 3 >= 4": 0,
        "TRUE + TRUE": 2,
        "(1 < -1) * 5": 0,
        "if (0) 1 else 2 + 3": 5,
        "1L + .5 + 2. + 1e-1 # a comment": 3.6,
        "3 − 1 × 2": 1,
        "log(8, 2) + log(base = 10, 100)": 5,
        "pmin(3, 1, 2) + max(3, 4)": 5,
        "round(2.5) + round(0.126, 2) + ceiling(0.1)": 3.13,
        "gamma(5) + I(2^2)": 28,
        "1/0": math.inf,
        "9^9^9^9": math.inf,
        "plogis(-1000) + plogis(1000)": 1,
        "plogis(1, 2, 3)": 1 / (1 + math.exp(1 / 3)),
        "qlogis(0.75)": math.log(3),
        "dnorm(sd = 2, 1, 3)": math.exp(-0.5) / math.sqrt(8 * math.pi),
        "dnorm(40, log = TRUE)": -800 - math.log(2 * math.pi) / 2,
        "pnorm(1, lower.tail = F)": math.erfc(0.5**0.5) / 2,
        "dgamma(1, 2, 3)": 9 * math.exp(-3),
        "dgamma(1, 2, scale = 1/3)": 9 * math.exp(-3),
        "dexp(1, 2)": 2 * math.exp(-2),
        "dlnorm(exp(1), 1, 2)": 1 / (math.e * math.sqrt(8 * math.pi)),
        "dbeta(0.25, 3, 2)": 12 * 0.25**2 * 0.75,
        "punif(2, 1, 5)": 0.25,
        "pweibull(1, 2, 2)": 1 - math.exp(-0.25),
        "dt(0, 1) - dcauchy(1, 1, 2)": 0.5 / math.pi,
        "dtruncnorm(1, a = 1, mean = 1, sd = 2)": 1 / math.sqrt(2 * math.pi),
    }.items(),
)
def test_a_formula_has_the_value_that_r_defines(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_each_quantile_function_inverts_its_distribution(family):
    rest = "".join(", 3" for default in family.arguments.values() if default is None)
    text = f"p{family.r_name}(q{family.r_name}(0.2{rest}, lower.tail = FALSE){rest})"
    assert value(text) == pytest.approx(0.8)


def test_names_may_have_dots_and_stand_for_arrays():
    names = {"surv.int": 1.0, "(Intercept)": 2.0, "z": np.array([-1.0, 4.0]), "σ": 3.0}
    result = value("ifelse(z > 0, sqrt(z), surv.int) * `(Intercept)` + σ", **names)
    assert result.tolist() == [5, 7]


@pytest.mark.parametrize(
    "text", ["log(-1) > 0", "ifelse(0/0, 1, 2)", "pmax(0/0, 1)", "!(0/0)", "dnorm(0, 0, -1)"]
)
def test_an_undefined_value_is_never_hidden(text):
    assert math.isnan(value(text))


def test_random_arithmetic_agrees_with_python():
    """Python has R's precedence for these operators."""
    generator = random.Random(1)

    def expression(depth):
        if depth == 0:
            return generator.choice(["1.5", "2.0", "0.75", "-1.25"])
        text = expression(depth - 1) + generator.choice("+-*/") + expression(depth - 1)
        return generator.choice([text, f"({text})", f"-({text})", f"1.01^-0.5^2*{text}"])

    for _ in range(300):
        text = expression(3)
        try:
            expected = eval(text.replace("^", "**"))
        except ZeroDivisionError:
            continue
        assert value(text) == pytest.approx(expected, rel=1e-9), text


@pytest.mark.parametrize(
    ("text", "message"),
    {
        "": "ends too soon",
        "exp(1": 'Expected ")"',
        "2 z": "To multiply, write *",
        "0,5": "decimal mark",
        "z<-1": "cannot assign",
        "b[1]": "no vectors",
        "0 < z < 1": "Join two comparisons",
        "plogit(z)": 'Did you mean "plogis"',
        "dnorm(z, sigma = 1)": 'unknown argument "sigma"',
        "dnorm(z, 0, 1, TRUE)": "too many arguments",
        "dgamma(z)": 'lacks its argument "shape"',
        "dgamma(z, 1, rate = 1, scale = 1)": "both a rate and a scale",
        "max(z)": "two or more",
        "function(z) z": "only the body",
        "system('ls')": 'unknown function "system"',
        "(1).__class__": "not expected",
        "lambda: 1": "not expected",
        "1+" * 2500 + "1": "limit of 5,000",
        "(" * 60 + "1" + ")" * 60: "limit of 50",
        "-" * 2000 + "1": "limit of 50",
        "2^" * 2000 + "1": "limit of 50",
    }.items(),
    ids=lambda text: text[:20],
)
def test_a_bad_formula_is_refused(text, message):
    with pytest.raises(ModelError, match=re.escape(message)):
        parse(text)


def test_a_long_sum_is_not_nesting():
    assert value("+".join(["1"] * 2000)) == 2000
