"""Cosine k-NN on Banking77's embeddings, which examples/intents/embed.py makes."""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.neighbors import KNeighborsClassifier

from .programs import Dataset, K, Programs


def read(path: Path) -> tuple[NDArray[np.float64], NDArray[np.str_]]:
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    vectors, labels = ([row[key] for row in rows] for key in ("embedding", "category"))
    return np.array(vectors), np.array(labels)


def compare(programs: Programs, training: Path, test: Path) -> bool:
    """Prints a table, and returns whether 99.5% of labels and 98% of neighbours agree."""
    (rows, labels), (queries, truth) = read(training), read(test)
    print(
        "\n| Banking77 | Queries | Agree | ppknn | scikit-learn | Seconds | MB a query |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    passes = True
    with programs.dataset(
        training, ["--metric", "cosine", "--label", "category"]
    ) as dataset:
        for weights in ("uniform", "distance"):
            model = KNeighborsClassifier(K, weights=weights, metric="cosine").fit(
                rows, labels
            )
            ours, theirs = (
                np.array(dataset.labels(test, weights)),
                model.predict(queries),
            )
            shares = [
                (a == b).mean()
                for a, b in ((ours, theirs), (ours, truth), (theirs, truth))
            ]
            passes &= bool(shares[0] >= 0.995)
            report(dataset, f"Labels, {weights} weights", len(queries), shares)

        nearest = model.kneighbors(queries, return_distance=False)
        pairs = zip(dataset.neighbours(test), nearest, strict=True)
        common = sum(len(found & set(wanted)) for found, wanted in pairs) / nearest.size
        report(dataset, "Neighbours", len(queries), [common])

        alone = programs.scratch / "alone.jsonl"
        alone.write_text(test.read_text().partition("\n")[0] + "\n")
        dataset.labels(alone, "uniform")
        report(dataset, "One label alone", 1, [])
    return passes and common >= 0.98


def report(dataset: Dataset, name: str, queries: int, shares: list[float]) -> None:
    cells = [f"{share:.2%}" for share in shares] + [""] * (3 - len(shares))
    stats = dataset.last_stats()
    if stats:
        cells += [
            f"{stats['seconds']:.2f}",
            f"{stats['cloud_bytes'] / queries / 1e6:.2f}",
        ]
    print(f"| {name} | {queries} | {' | '.join(cells)} |", flush=True)
