"""The analyst, who asks about queries."""

import builtins
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _records
from ._calls import Call
from ._columns import Source, columns_of
from ._opened import Opened
from ._party import Party, path_of, read_options
from ._records import Description, Listing, Neighbors
from ._tables import table_of
from ._words import Where, conditions


class Analyst(Party):
    """An analyst, who does what ``bob-cli`` does.

    Parameters
    ----------
    config : path
        The analyst's folder, as ``ppknn init`` made it, or its ``config.toml``.
    mirror : path, optional
        The same for a second deployment. Only answers on which both agree are returned.
    """

    def list(self) -> builtins.list[Listing]:
        """List the datasets that this analyst may query, by name."""
        with Call() as call:
            return [_records.listing(each) for each in self._connect(call).list()]

    def describe(self, dataset: str) -> Description:
        """Fetch a dataset's columns, classes and rules."""
        with Call() as call:
            return self._open(dataset, call).description

    def predict(
        self,
        dataset: str,
        queries: Any,
        *,
        n_neighbors: int = 5,
        weights: str = "uniform",
        where: Where | None = None,
        protocol: str | None = None,
        **read: Any,
    ) -> NDArray[Any]:
        """Ask for each query's class or, under regression, its number.

        Parameters
        ----------
        dataset : str
        queries : path, frame or array-like of shape (n_queries, n_features)
            Columns are matched by name if they and the dataset's have names, and else by order.
        n_neighbors : int, default=5
            At most 100 for weights and for regression.
        weights : {"uniform", "distance"}, default="uniform"
        where : str, list of str or dict, optional
            What every neighbour must meet: ``["ward!=C", "age>=40"]``, or ``{"ward": ["A", "B"]}``.
            A query for which too few rows do gets ``None``, or under regression NaN.
        protocol : {"shares", "paillier"}, optional
            By default the fastest that the dataset is stored for. The answer is the same.
        **read
            How a file is written, as for `Owner.upload`.

        Returns
        -------
        ndarray of shape (n_queries,)
        """
        options = {"n_neighbors": n_neighbors, "weights": weights, "protocol": protocol}
        with Call() as call:
            return self._open(dataset, call).predict(*_request(queries, where, options, read))

    def votes(
        self,
        dataset: str,
        queries: Any,
        *,
        n_neighbors: int = 5,
        where: Where | None = None,
        protocol: str | None = None,
        **read: Any,
    ) -> NDArray[np.int64]:
        """Ask for each class's votes, which the owner's rule ``votes`` must allow.

        The parameters are those of `predict`.

        Returns
        -------
        ndarray of shape (n_queries, n_classes)
            The classes are in the order of `Description.classes`.
        """
        options = {"n_neighbors": n_neighbors, "protocol": protocol}
        with Call() as call:
            return self._open(dataset, call).votes(*_request(queries, where, options, read))

    def neighbors(
        self,
        dataset: str,
        queries: Any,
        *,
        n_neighbors: int = 5,
        where: Where | None = None,
        **read: Any,
    ) -> Neighbors:
        """Ask for at most 100 nearest rows, which the owner's rule ``neighbors`` must allow.

        The parameters are those of `predict`.

        Returns
        -------
        Neighbors
        """
        options = {"n_neighbors": n_neighbors}
        with Call() as call:
            return self._open(dataset, call).neighbors(*_request(queries, where, options, read))

    def _connect(self, call: Call) -> _native.Analyst:
        return _native.Analyst(self._config, self._mirror, call)

    def _open(self, dataset: str, call: Call) -> Opened:
        return Opened(self._connect(call), dataset, call)


def _request(
    queries: Any, where: Where | None, options: dict[str, Any], read: dict[str, Any]
) -> tuple[Source, dict[str, Any]]:
    path = path_of(queries)
    source = columns_of(table_of(queries), finds_ids=True) if path is None else path
    return source, options | {"where": conditions(where)} | read_options(queries, read)
