"""Reading large files: time in proportion to size, and within 3 times pandas' own read."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from spreadrate.files.readers import read_compadre, read_matrix

GOAL = 3.0
# The time per byte may grow by this factor over a fourfold size before it counts as superlinear.
LINEAR = 1.5


def write_matrix(path: Path, scale: int, kind: str) -> None:
    size = 1000 * scale
    values = np.random.default_rng(0).random((size, size)) / size
    if kind == "banded":
        values = np.triu(np.tril(values, 5), -5)
    labels = [f"size {i}" for i in range(size)]
    number = {"dense": "%.6g", "banded": "%.6g", "17 digits": "%.17g", "decimal commas": "%.6g"}
    row = ",".join([number[kind]] * size)
    lines = [",".join(["", *labels])]
    lines += [
        f'"{label}",{row % tuple(rates)}' for label, rates in zip(labels, values, strict=True)
    ]
    text = "\n".join(lines)
    path.write_text(text.replace(",", ";").replace(".", ",") if "commas" in kind else text)


def write_compadre(path: Path, scale: int) -> None:
    random, count = np.random.default_rng(0), 2500 * scale**2
    table = {f"Detail{j}": [f"detail {i // 20}" for i in range(count)] for j in range(40)}
    table |= {
        "SpeciesAuthor": [f"Species_{i // 20}" for i in range(count)],
        "MatrixPopulation": [f"Site {i // 5}" for i in range(count)],
        "MatrixStartYear": [str(2000 + i % 5) for i in range(count)],
        "MatrixComposite": ["Individual"] * count,
        "MatrixTreatment": ["Unmanipulated"] * count,
    }
    for part in ("matA", "matU", "matF", "matC"):
        rates = random.random((count, 49)).round(4) * (random.random((count, 49)) < 0.4)
        table[part] = ["[" + " ".join(f"{rate:g}" for rate in row) + "]" for row in rates]
    pd.DataFrame(table).to_csv(path, index=False, quoting=1)


def seconds(read: Callable[[Path], object], path: Path) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        read(path)
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    cases = [
        (
            f"2,000 x 2,000 CSV, {kind}",
            lambda path, scale, kind=kind: write_matrix(path, scale, kind),
            read_matrix,
            {"index_col": 0} | ({"sep": ";", "decimal": ","} if "commas" in kind else {}),
        )
        for kind in ("dense", "banded", "17 digits", "decimal commas")
    ]
    cases.append(("COMPADRE, 10,000 records", write_compadre, read_compadre, {}))
    print(f"{'File':<36}{'seconds':>8}{'/ pandas':>10}{'growth':>8}   goals")
    with tempfile.TemporaryDirectory() as folder:
        quarter, full = Path(folder, "quarter.csv"), Path(folder, "full.csv")
        for name, write, read, settings in cases:
            write(quarter, 1)
            write(full, 2)
            ours = seconds(read, full)
            ratio = ours / seconds(lambda path, given=settings: pd.read_csv(path, **given), full)
            growth = ours / seconds(read, quarter) * quarter.stat().st_size / full.stat().st_size
            verdict = "met" if ratio <= GOAL and growth <= LINEAR else "NOT MET"
            print(f"{name:<36}{ours:>8.2f}{ratio:>10.2f}{growth:>8.2f}   {verdict}")
    print(
        f"Goals: at most {GOAL:g} times pandas, and a growth of at most {LINEAR:g}.\n"
        "Growth is the time per byte, over that of a file a quarter the size."
    )


if __name__ == "__main__":
    main()
