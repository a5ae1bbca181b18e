"""All entry sensitivities of pepperweed, against one textbook c*; and memory against years."""

import tracemalloc
import warnings

import spreadrate as sr
from common import hardware, print_goals, seconds, textbook_seconds

# Total elasticities of c* to survival and fecundity without size limits, by correlation.
TOTALS = {1: (3.6838, 0.3101), -1: (4.1002, 0.7212)}


def peak_memory(model: sr.Model, max_years: int) -> tuple[int, int]:
    """The most bytes held by arrays, and the years used, when all of `max_years` are spent."""
    tracemalloc.start()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sr.ModelWarning)
        result = sr.sensitivity(model, elasticity_rtol=1e-9, max_years=max_years, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, result.years_simulated


def main() -> None:
    print(hardware())
    rows = []
    for correlation, expected in TOTALS.items():
        model = sr.examples.pepperweed(correlation=correlation)
        name = f"Pepperweed, C = {correlation:+d}"
        totals = sr.sensitivity(model).totals.values()
        error = max(abs(found / known - 1) for found, known in zip(totals, expected, strict=True))
        ours = seconds(lambda model=model: sr.sensitivity(model, threads=1))
        ratio = textbook_seconds(model) / ours
        measured = f"{ratio:.1f}× ({1e3 * ours:.0f} ms)"
        rows.append((f"{name}: all entries", "5× one textbook c*", measured, ratio >= 5))
        rows.append((f"{name}: totals", "within 0.5%", f"{error:.3%}", error <= 0.005))
    (small, few), (large, many) = (peak_memory(model, years) for years in (100_000, 1_000_000))
    measured = f"{small / 1e6:.1f} MB, then {large / 1e6:.1f} MB"
    rows.append(
        (f"Memory, {few:,} then {many:,} years", "no growth", measured, large < 1.1 * small)
    )
    print_goals(rows)


if __name__ == "__main__":
    main()
