"""The public tables, their held-out rows, and scikit-learn's encoding of them."""

import io
import random
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.metrics import pairwise_distances
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, OneHotEncoder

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


CLASSIFICATION = [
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
REGRESSION = [
    Table("abalone.csv", label=9),
    Table("concrete.csv", label=9, has_header=True),
]


class Split:
    """A table's training rows and held-out rows: as files, and as scikit-learn takes them."""

    def __init__(self, table: Table, folder: Path, seed: int, scratch: Path) -> None:
        top, training, held = split_lines(table, folder, seed)
        self.table = table
        self.files = scratch / table.file, scratch / f"held-out-{table.file}"
        for path, rows in zip(self.files, (training, held), strict=True):
            path.write_text("\n".join(top + rows) + "\n")
        features, labels = table.parse(training + held)
        cut = len(training)
        self.labels, self.truth = labels[:cut], labels[cut:]
        self.rows, self.queries = encode(features.iloc[:cut], features.iloc[cut:])
        self.squared = pairwise_distances(self.queries, self.rows, metric="sqeuclidean")


def split_lines(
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


def encode(
    training: pd.DataFrame, queries: pd.DataFrame
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    numbers = make_pipeline(SimpleImputer(), MinMaxScaler())
    words = make_pipeline(
        SimpleImputer(strategy="most_frequent"),
        OneHotEncoder(handle_unknown="ignore", sparse_output=False),
    )
    encoder = make_column_transformer(
        (numbers, make_column_selector(dtype_include="number")),
        (words, make_column_selector(dtype_exclude="number")),
    )
    return encoder.fit_transform(training), encoder.transform(queries)
