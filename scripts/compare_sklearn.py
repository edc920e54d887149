#!/usr/bin/env python3
"""Compares ppknn's labels with scikit-learn's on held-out rows of the public tables.

Needs pandas and scikit-learn. Exits with 1 if, on any table, under 95% of the labels that no tie
decides agree, or the accuracies differ by more than both 3 points and 2 rows.
"""

import argparse
import io
import random
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, OneHotEncoder

K = 5
MOST_HELD_OUT = 500


@dataclass(frozen=True)
class Table:
    """A public table. Columns count from 1."""

    file: str
    label: int
    ignore: int | None = None
    has_header: bool = False
    delimiter: str = ","

    def flags(self) -> list[str]:
        ignored = ["--ignore", str(self.ignore)] if self.ignore else []
        return ["--label", str(self.label), *ignored]

    def parse(self, rows: list[str]) -> tuple[pd.DataFrame, NDArray[np.str_]]:
        """The features and the labels, as pandas reads them."""
        frame = pd.read_csv(
            io.StringIO("\n".join(rows)),
            header=None,
            sep=self.delimiter,
            quotechar="'" if self.file.endswith(".arff") else '"',
            na_values=["?"],
            dtype={self.label - 1: str},
        )
        dropped = [column - 1 for column in (self.label, self.ignore) if column]
        features = frame.drop(columns=dropped).rename(columns=str)
        return features, frame[self.label - 1].to_numpy(dtype=np.str_)


TABLES = [
    Table("car.data", label=7),
    Table("credit-g.arff", label=21),
    Table("iris.data", label=5),
    Table("letter-recognition.data", label=1),
    Table("optdigits.tes", label=65),
    Table("optdigits.tra", label=65),
    Table("penguins.csv", label=1, has_header=True),
    Table("processed.cleveland.data", label=14),
    Table("wdbc.data", label=2, ignore=1),
    Table("wine.data", label=1),
    Table("winequality-red.csv", label=12, has_header=True, delimiter=";"),
]


def split(
    table: Table, folder: Path, seed: int
) -> tuple[list[str], list[str], list[str]]:
    """The lines above the data, the training rows, and the held-out rows, all as they are."""
    lines = [
        line for line in (folder / table.file).read_text().splitlines() if line.strip()
    ]
    start = lines.index("@data") + 1 if "@data" in lines else int(table.has_header)
    rows = [line for line in lines[start:] if not line.startswith("%")]
    # In a sorted file's order, scikit-learn would lose accuracy to ties, which ppknn shuffles.
    random.Random(seed).shuffle(rows)
    count = min(len(rows) // 4, MOST_HELD_OUT)
    return lines[:start], rows[count:], rows[:count]


def is_settled(distances: NDArray[np.float64], labels: NDArray[np.str_]) -> bool:
    """Whether one class wins outright, whichever of the equally far rows are taken."""
    edge = np.partition(distances, K - 1)[K - 1]
    is_tied = np.isclose(distances, edge, rtol=1e-9, atol=1e-9)
    sure, tied = list(labels[(distances < edge) & ~is_tied]), list(labels[is_tied])
    seats = K - len(sure)
    classes = set(sure + tied)
    most = {name: sure.count(name) + min(seats, tied.count(name)) for name in classes}
    leader = max(most, key=lambda name: most[name])
    least = sure.count(leader) + max(0, seats - (len(tied) - tied.count(leader)))
    return all(least > most[name] for name in classes - {leader})


def ask_sklearn(
    training: pd.DataFrame, labels: NDArray[np.str_], queries: pd.DataFrame
) -> tuple[NDArray[np.str_], NDArray[np.bool_]]:
    """Each query's label, and whether it owes nothing to a tie."""
    numbers = make_pipeline(SimpleImputer(), MinMaxScaler())
    words = make_pipeline(
        SimpleImputer(strategy="most_frequent"),
        OneHotEncoder(handle_unknown="ignore", sparse_output=False),
    )
    encoder = make_column_transformer(
        (numbers, make_column_selector(dtype_include="number")),
        (words, make_column_selector(dtype_exclude="number")),
    )
    rows, asked = encoder.fit_transform(training), encoder.transform(queries)
    answers = KNeighborsClassifier(K).fit(rows, labels).predict(asked)
    distances = pairwise_distances(asked, rows, metric="sqeuclidean")
    return answers, np.array([is_settled(row, labels) for row in distances])


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{command[0]} failed:\n{done.stderr}")
    return done.stdout


def ask_ppknn(
    table: Table, training: Path, queries: Path, programs: Path, deployment: Path | None
) -> NDArray[np.str_]:
    if deployment is None:
        labels = run(
            programs / "ppknn", "plain", training, queries, "-k", str(K), *table.flags()
        )
        return np.array(labels.splitlines())
    alice = [
        str(programs / "alice-cli"),
        "--config",
        str(deployment / "alice/config.toml"),
    ]
    bob = [str(programs / "bob-cli"), "--config", str(deployment / "bob/config.toml")]
    name = "compare-sklearn"
    run(*alice, "upload", training, "--dataset", name, *table.flags())
    try:
        labels = run(*bob, "classify", queries, "--dataset", name, "-k", str(K))
    finally:
        run(*alice, "delete", name)
    return np.array(labels.splitlines())


def compare(table: Table, options: argparse.Namespace, scratch: Path) -> bool:
    """Prints the table's line, and returns whether it passes."""
    top, training, held = split(table, options.data, options.seed)
    paths = scratch / table.file, scratch / f"held-out-{table.file}"
    for path, rows in zip(paths, (training, held), strict=True):
        path.write_text("\n".join(top + rows) + "\n")
    ours = ask_ppknn(table, *paths, options.bin, options.deployment)

    features, labels = table.parse(training + held)
    cut = len(training)
    theirs, settled = ask_sklearn(
        features.iloc[:cut], labels[:cut], features.iloc[cut:]
    )
    agreement = (ours == theirs)[settled].mean()
    right = [int((answers == labels[cut:]).sum()) for answers in (ours, theirs)]
    passes = bool(
        agreement >= 0.95 and abs(right[0] - right[1]) <= max(2, 0.03 * len(held))
    )
    print(
        f"| `{table.file}` | {len(held)} | {settled.sum()} | {agreement:.1%} "
        f"| {right[0] / len(held):.1%} | {right[1] / len(held):.1%} |{'' if passes else ' FAILS'}",
        flush=True,
    )
    return passes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of public tables")
    parser.add_argument(
        "--bin", type=Path, default="target/release", help="the programs' folder"
    )
    parser.add_argument("--seed", type=int, default=0, help="chooses the held-out rows")
    parser.add_argument(
        "--deployment",
        type=Path,
        help="a folder from `ppknn init` whose daemons are running; without it, `ppknn plain`",
    )
    options = parser.parse_args()
    if absent := [
        table.file for table in TABLES if not (options.data / table.file).is_file()
    ]:
        parser.error(f"{options.data} lacks {', '.join(absent)}")
    options.bin = options.bin.resolve()
    print(
        "| Table | Held out | No tie decides | Of those, agree | ppknn | scikit-learn |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = [compare(table, options, Path(scratch)) for table in TABLES]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
