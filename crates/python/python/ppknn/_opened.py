"""A dataset that is open for the length of one call, and its answers as arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _labels, _native, _records
from ._calls import Call
from ._columns import Source
from ._records import Description, Neighbors


class Opened:
    def __init__(self, analyst: _native.Analyst, dataset: str, call: Call) -> None:
        self._dataset, self._call = analyst.open(dataset), call
        fields = _records.typed(self._dataset.describe())
        annotation = fields.pop("annotation")
        fields["classes"] = _labels.classes_in(annotation, fields["classes"])
        self.vector_lengths: list[int] = fields.pop("vector_lengths")
        self.mark = _labels.mark_in(annotation)
        self.description = Description(**fields)

    def predict(self, queries: Source, options: dict[str, Any]) -> NDArray[Any]:
        return self._typed(np.array(self._ask(queries, options)["labels"]))

    def votes(self, queries: Source, options: dict[str, Any]) -> NDArray[np.int64]:
        answers = self._ask(queries, {**options, "votes": True})
        votes = np.zeros((len(answers["labels"]), len(self.description.classes)), np.int64)
        query, label, count = np.array(answers["votes"], np.intp).reshape(-1, 3).T
        votes[query, label] = count
        return votes

    def neighbors(self, queries: Source, options: dict[str, Any]) -> Neighbors:
        answers = self._ask(queries, {**options, "neighbors": True})
        rows, distances, labels = _lists(answers, options["n_neighbors"])
        names = self.description.returns
        cells = np.full((*rows.shape, len(names)), None)
        cells[rows > 0] = np.array(answers["cells"], object).reshape((rows > 0).sum(), len(names))
        return Neighbors(
            distances=distances,
            indices=rows.astype(np.intp) - 1,
            labels=self._typed(labels),
            columns={name: cells[..., at] for at, name in enumerate(names)},
        )

    def weighted_votes(self, queries: Source, options: dict[str, Any]) -> NDArray[np.float64]:
        """From the list of neighbours. Those at distance 0 take all the weight."""
        answers = self._ask(queries, {**options, "neighbors": True})
        _, distances, labels = _lists(answers, options["n_neighbors"])
        touching = distances == 0
        has_touching = touching.any(axis=1, keepdims=True)
        weights = np.where(has_touching, touching, 1 / np.where(touching, 1, distances))
        votes = np.zeros((len(labels), len(self.description.classes)))
        np.add.at(
            votes, (np.arange(len(labels))[:, None], np.nan_to_num(labels).astype(np.intp)), weights
        )
        return votes

    def _ask(self, queries: Source, options: dict[str, Any]) -> dict[str, Any]:
        answers = self._dataset.ask(queries, options)
        found = [each for each in answers["rows_found"] if each is not None]
        if found:
            self._call.notice(
                "input",
                f"{len(found)} of {len(answers['labels'])} queries found fewer than n_neighbors "
                f"rows; {found.count(0)} of those found too few, and got no answer",
            )
        return answers

    def _typed(self, labels: NDArray[np.float64]) -> NDArray[Any]:
        """Where there is no answer, a number is NaN and a class is None."""
        if self.description.task == "regression":
            return labels
        classes = self.description.classes[np.nan_to_num(labels).astype(np.intp)]
        if np.isnan(labels).any():
            classes = classes.astype(object)
            classes[np.isnan(labels)] = None
        return classes


def _lists(answers: dict[str, Any], count: int) -> NDArray[np.float64]:
    """Row numbers, distances and labels, each by query and rank."""
    found = [count if each is None else each for each in answers["rows_found"]]
    lists = np.full((len(found), count, 3), [0, np.inf, np.nan])
    lists[np.arange(count) < np.c_[found]] = np.reshape(answers["neighbors"], (-1, 3))
    return lists.transpose(2, 0, 1).copy()
