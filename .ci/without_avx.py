"""On a processor without AVX, the baseline module must be the one chosen, and must compute.

NumPy is kept out: its own wheels may need a newer processor, which is not what is being tested.
"""

import importlib.util
import math
import sys
from importlib.machinery import PathFinder
from pathlib import Path

package = importlib.util.find_spec("spreadrate")
spec = PathFinder.find_spec("_core_baseline", [str(Path(package.origin).parent / "engine")])
core = importlib.util.module_from_spec(spec)
spec.loader.exec_module(core)

assert core.supported_variants() == ["baseline"], core.supported_variants()
# Every column sums to the year's growth, so γ is the mean of the two logarithms.
size = 20
cells = [(row, column) for row in range(size) for column in range(size)]
years = [
    [growth / 2 * ((i - j) % size in (0, step)) for i, j in cells]
    for growth, step in ((3.0, 1), (0.5, 7))
]
log_growth = core.log_growth_of_lists(years, size)
assert math.isclose(log_growth, math.log(1.5) / 2, rel_tol=1e-10), log_growth
assert "numpy" not in sys.modules
print(f"Without AVX: log λs = {log_growth:.10f}")
