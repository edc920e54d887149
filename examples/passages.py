"""Finds the passages nearest to a question, and then withdraws one.

Its argument is the folder that `ppknn init` made, whose daemons must be running.
"""

import sys
from pathlib import Path

import pandas as pd
import ppknn
from sklearn.feature_extraction.text import HashingVectorizer

PASSAGES = [
    (
        "claims-1",
        "claims",
        "Report water damage to your home within seven days of finding it.",
    ),
    (
        "claims-2",
        "claims",
        "We pay for water damage from a burst pipe, but not from a flood.",
    ),
    (
        "claims-3",
        "claims",
        "Keep the receipts for any repair of damage that you claim.",
    ),
    (
        "cover-1",
        "cover",
        "Damage from a flood is covered only with the flood extension.",
    ),
    ("cover-2", "cover", "A stolen bicycle is covered if it was locked."),
    ("billing-1", "billing", "The premium is due on the first day of each month."),
]
QUESTION = "Do you pay for water damage from a pipe?"


def embed(texts: list[str]) -> list[list[float]]:
    """Counts words. An embedding model goes here, and must run on your own machine."""
    return HashingVectorizer(n_features=256).transform(texts).toarray().tolist()


def show_nearest(analyst: ppknn.Analyst) -> None:
    question = pd.DataFrame({"embedding": embed([QUESTION])})
    found = analyst.neighbors("passages", question, n_neighbors=3).columns
    for name, text in zip(found["id"][0], found["text"][0], strict=True):
        print(f"  {name}: {text}")


def main(folder: Path) -> None:
    owner, analyst = ppknn.Owner(folder / "alice"), ppknn.Analyst(folder / "bob")
    table = pd.DataFrame(PASSAGES, columns=["id", "topic", "text"])
    table["embedding"] = embed(list(table["text"]))
    owner.upload(
        "passages",
        table,
        label="topic",
        metric="cosine",
        id="id",
        ignore=["text"],
        returns=["id", "text"],
        neighbors=True,
        replace=True,
    )
    print(QUESTION)
    show_nearest(analyst)

    owner.remove("passages", "claims-2")
    print("With claims-2 withdrawn:")
    show_nearest(analyst)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
