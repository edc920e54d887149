#!/usr/bin/env python3
"""Compares ppknn's answers with scikit-learn's on held-out rows of the public tables.

Needs pandas and scikit-learn. Only answers that no tie decides are compared. Exits with 1 if under
99% of all labels agree, or under 95% on one table; if a table's accuracies differ by more than both
3 points and 2 rows; or if R² differs by more than 0.01.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from comparison import embeddings, ties
from comparison.programs import K, Programs
from comparison.public_tables import CLASSIFICATION, REGRESSION, Split
from sklearn.metrics import r2_score
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor

WEIGHTINGS = ("uniform", "distance")


def print_row(*cells: object, passes: bool = True) -> None:
    print(f"| {' | '.join(map(str, cells))} |{'' if passes else ' FAILS'}", flush=True)


def compare_labels(programs: Programs, splits: list[Split], weights: str) -> bool:
    print(f"\nLabels, with {weights} weights:\n")
    print_row(
        "Table",
        "Held out",
        "No tie decides",
        "Of those, agree",
        "ppknn",
        "scikit-learn",
    )
    print("|---|--:|--:|--:|--:|--:|")
    all_pass, agreements = True, []
    for split in splits:
        training, held = split.files
        with programs.dataset(training, split.table.flags()) as dataset:
            ours = np.array(dataset.labels(held, weights))
        model = KNeighborsClassifier(K, weights=weights).fit(split.rows, split.labels)
        theirs = model.predict(split.queries)
        settled = [
            ties.has_one_winner(row, split.labels, weights) for row in split.squared
        ]
        agree = (ours == theirs)[settled]
        right = [int((answers == split.truth).sum()) for answers in (ours, theirs)]
        passes = agree.mean() >= 0.95 and abs(right[0] - right[1]) <= max(
            2, 0.03 * len(ours)
        )
        shares = [
            f"{share:.1%}" for share in (agree.mean(), *np.divide(right, len(ours)))
        ]
        print_row(
            f"`{split.table.file}`", len(ours), len(agree), *shares, passes=passes
        )
        all_pass &= bool(passes)
        agreements.extend(agree)
    share = float(np.mean(agreements))
    print_row("All", "", len(agreements), f"{share:.2%}", "", "", passes=share >= 0.99)
    return all_pass and share >= 0.99


def compare_means(programs: Programs, splits: list[Split]) -> bool:
    print("\nRegression:\n")
    print_row(
        "Table", "Weights", "Held out", "No tie decides", "ppknn's R²", "scikit-learn's"
    )
    print("|---|---|--:|--:|--:|--:|")
    all_pass = True
    for split in splits:
        training, held = split.files
        settled = [ties.has_one_list(row) for row in split.squared]
        values, truth = split.labels.astype(float), split.truth.astype(float)[settled]
        with programs.dataset(
            training, ["--task", "regression", *split.table.flags()]
        ) as dataset:
            for weights in WEIGHTINGS:
                model = KNeighborsRegressor(K, weights=weights).fit(split.rows, values)
                answers = (
                    np.array(dataset.labels(held, weights)),
                    model.predict(split.queries),
                )
                ours, theirs = (r2_score(truth, each[settled]) for each in answers)
                passes = bool(abs(ours - theirs) <= 0.01)
                sizes, fits = (
                    (len(settled), len(truth)),
                    (f"{ours:.4f}", f"{theirs:.4f}"),
                )
                print_row(
                    f"`{split.table.file}`", weights, *sizes, *fits, passes=passes
                )
                all_pass &= passes
    return all_pass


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
    parser.add_argument(
        "--banking77",
        nargs=2,
        type=Path,
        metavar=("TRAIN", "TEST"),
        help="also compare cosine k-NN on these two outputs of examples/intents/embed.py",
    )
    options = parser.parse_args()
    files = [options.data / table.file for table in CLASSIFICATION + REGRESSION]
    if absent := [
        str(file) for file in files + (options.banking77 or []) if not file.is_file()
    ]:
        parser.error(f"cannot find {', '.join(absent)}")
    with tempfile.TemporaryDirectory() as scratch:
        programs = Programs(options.bin.resolve(), options.deployment, Path(scratch))
        classes, numbers = (
            [
                Split(table, options.data, options.seed, Path(scratch))
                for table in tables
            ]
            for tables in (CLASSIFICATION, REGRESSION)
        )
        outcomes = [
            compare_labels(programs, classes, weights) for weights in WEIGHTINGS
        ]
        outcomes.append(compare_means(programs, numbers))
        if options.banking77:
            outcomes.append(embeddings.compare(programs, *options.banking77))
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
