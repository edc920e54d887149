#!/usr/bin/env python3
"""Times the installed Python package. Run it with the interpreter that has the wheel.

Usage: python scripts/time_python_package.py search | fit [ROWS]
  search  a three-fold search over four settings on wdbc, in two workers
  fit     `fit` beside `alice-cli upload` on a synthetic table of 16 columns, in turns
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from ppknn import KNeighborsClassifier, _loopback
from sklearn.datasets import load_breast_cancer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler


def report(name: str, work: Callable[[], object]) -> None:
    started, used = time.monotonic(), sum(os.times()[:4])
    work()
    seconds, used = time.monotonic() - started, sum(os.times()[:4]) - used
    print(f"{name}: {seconds:.2f} s, {used:.2f} s of the client's processor time")


def search() -> None:
    steps = [("scale", StandardScaler()), ("knn", KNeighborsClassifier())]
    grid = {"knn__n_neighbors": [3, 9], "knn__weights": ["uniform", "distance"]}
    X, y = load_breast_cancer(return_X_y=True)
    started = time.monotonic()
    found = GridSearchCV(Pipeline(steps), grid, cv=3, n_jobs=2).fit(X, y)
    print(f"search: {time.monotonic() - started:.1f} s, best {found.best_score_:.4f}")


def fit(rows: int = 1_000_000) -> None:
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(rows, 16)).round(3), rng.integers(4, size=rows)
    # Named as an owner's, these clouds get a full key from both sides.
    owner = _loopback.parties()[0]
    model = KNeighborsClassifier(owner=owner, dataset="timed", replace=True)
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "timed.csv")
        np.savetxt(table, np.column_stack([X, y]), ["%.3f"] * 16 + ["%d"], ",")
        program = Path(sys.executable).with_name("alice-cli")
        upload = f"{program} --config {owner._config} upload --replace {table}".split()
        for _ in range(3):
            report("fit", lambda: model.fit(X, y))
            report(
                "alice-cli upload",
                lambda: subprocess.run(upload, check=True, capture_output=True),
            )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["search"]:
            search()
        case ["fit", *rows]:
            fit(*map(int, rows))
        case _:
            sys.exit(__doc__)
