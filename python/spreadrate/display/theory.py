"""The decomposition of c* and the jump, as tables and plots."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from spreadrate.analysis.theory import Decomposition, Jump
from spreadrate.display import figures, numbers, theory_plots
from spreadrate.display.model import heading
from spreadrate.display.view import Table, View, view
from spreadrate.errors import quoted_list

if TYPE_CHECKING:
    from spreadrate.analysis.theory.rare_events import Cause

figures.figure.register(Decomposition, theory_plots.waterfall)
figures.figure.register(Jump, theory_plots.jump_curves)


@view.register
def _(result: Decomposition) -> View:
    unit = numbers.speed_unit(result.model)
    facts = [
        ("Invasion speed c*", _speed(result, result.standard_error)),
        (
            "In the mean year",
            _with_status(f"{_plain(result.mean_speed)} {unit}", result.mean_status),
        ),
    ]
    tables = [_terms(result), _variable_distance(result), _small_variance(result)]
    return View(heading(result.model), facts, [table for table in tables if table.rows])


def _terms(result: Decomposition) -> Table:
    header = ("Source", numbers.speed_unit(result.model), "Of mean speed")
    if result.predicted is None or result.remainder is None:
        return Table(header, [])
    steps = theory_plots.steps(result)
    largest = max((abs(change) for _, change in steps), default=0.0)
    places = _places(largest or abs(result.mean_speed), result.mean_speed)

    def row(label: str, change: float) -> tuple[str, str, str]:
        relative = math.isfinite(change) and result.mean_speed > 0
        return (
            label,
            _fixed(change, places, "+"),
            (f"{_fixed(100 * change / result.mean_speed, 2, '+')}%" if relative else ""),
        )

    remainder = "Remainder"
    if result.remainder_error >= 0.5 * 10.0**-places:
        remainder += f" (± {result.remainder_error:.1g})"
    rows = [
        ("Mean year", _fixed(result.mean_speed, places), ""),
        *(row(f"  {label}", change) for label, change in steps),
        ("Second-order theory", _fixed(result.predicted, places), ""),
        row(f"  {remainder}", result.remainder),
        ("Exact c*", _fixed(result.speed, places), ""),
    ]
    return Table(header, rows)


def _variable_distance(result: Decomposition) -> Table:
    header = ("Source", numbers.speed_unit(result.model))
    if (found := result.variable_distance) is None:
        return Table(header, [])
    places = _places(found.gain, found.constant_speed)
    error = found.standard_error
    total = "Theory for independent distances" + (
        f" (± {error:.1g})" if error > 10.0**-places else ""
    )
    rows = [
        ("Distances held at their means", _fixed(found.constant_speed, places)),
        ("  Gain from a higher mean kernel", _fixed(found.gain, places, "+")),
        ("  Loss from a more variable kernel", _fixed(found.loss, places, "+")),
        (total, _fixed(found.predicted, places)),
        ("  Correlations and higher orders", _fixed(found.remainder, places, "+")),
        ("Exact c*", _fixed(result.speed, places)),
    ]
    return Table(header, rows, "Variable distance, on top of all the other variation")


def _small_variance(result: Decomposition) -> Table:
    header = ("s", "log λ₀", "Variance", "Autocorrelation", "Approximate", "Exact")
    rows = [
        (
            f"{each.s:.4g}",
            _fixed(each.log_eigenvalue, 5),
            _fixed(each.variance, 5, "+"),
            _fixed(each.autocorrelation, 5, "+"),
            _fixed(each.approximate, 5),
            _fixed(each.exact, 5)
            + (f" ± {each.standard_error:.5f}" if each.standard_error >= 5e-6 else ""),
        )
        for each in result.small_variance
    ]
    return Table(header, rows, "Small-variance approximation of γ(s); γ(0) is log λs", 0)


@view.register
def _(result: Jump) -> View:
    unit, cause = numbers.speed_unit(result.model), result.cause
    facts = [("Jump", f"{numbers.with_error(result.size, result.standard_error, 5)} {unit}")]
    if cause is not None:
        error = result.standard_error
        facts += [
            ("Cause" if result.size else "Considered", _described(cause)),
            ("Longest tail", f"{cause.transition}: {cause.kernel!r}"),
            ("c* without it", f"{numbers.rounded(result.speed_without, error)} {unit}"),
            ("c* if it is very rare", f"{numbers.rounded(result.speed_if_rare, error)} {unit}"),
        ]
    facts.append(("Invasion speed c*", _speed(result, result.speed_error)))
    return View(heading(result.model), facts)


def _described(cause: Cause) -> str:
    if cause.kind == "mode":
        return f"mode {cause.mode} of {cause.transition}, with a share of {cause.frequency:.3g}"
    kind = "year types" if len(cause.year_types) > 1 else "year type"
    return f"{kind} {quoted_list(cause.year_types, limit=4)}, with frequency {cause.frequency:.3g}"


def _speed(result: Decomposition | Jump, error: float) -> str:
    value = f"{numbers.with_error(result.speed, error)} {numbers.speed_unit(result.model)}"
    left = ", to the left" if result.settings["direction"] == "left" else ""
    return _with_status(value + left, result.status)


def _with_status(value: str, status: str) -> str:
    return value if status == "spreading" else f"{value} ({status})"


def _plain(value: float) -> str:
    return numbers.with_error(value, 0.0, digits=6)


def _places(change: float, speed: float) -> int:
    """Decimal places for four figures of a change, but at most nine of the speed."""
    scale = max(abs(change), 1e-5 * abs(speed))
    return max(0, 3 - math.floor(math.log10(scale))) if scale else 4


def _fixed(value: float, places: int, sign: str = "") -> str:
    if math.isinf(value):
        return numbers.with_error(value, 0.0)
    return f"{round(value, places) + 0.0:{sign}.{places}f}"
