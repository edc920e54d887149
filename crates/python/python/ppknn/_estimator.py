"""What the classifier and the regressor share: `fit` uploads, and every question opens anew."""

import contextlib
import itertools
import os
import secrets
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Literal, Self, overload

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, column_or_1d

from . import _labels, _leases, _loopback, _native, _parameters
from ._analyst import Analyst
from ._calls import Call
from ._columns import Column, Source, columns_of, find_missing
from ._errors import InputError, NotFoundError
from ._opened import Opened
from ._owner import Owner
from ._party import Location
from ._tables import Table, labels_of, table_of

# On one machine no key protects anything, and the shortest is made at once.
_LOOPBACK_UPLOAD = {"key_bits": 512, "insecure_key": True, "votes": True, "neighbors": True}
# Doubts whether the right column is the label, and a choice of precision that is not the user's.
_UNSAID = ("label", "precision")
# On loopback the owner is the analyst too, and needs no warning of what answers reveal.
_LOOPBACK_UNSAID = (*_UNSAID, "disclosure")


class KNeighbors(BaseEstimator):
    _task: ClassVar[str]
    # Pickles of earlier versions lack these.
    bits: int | None = None
    index = False
    recall: float | None = None
    _was_column = False

    dataset_: str
    effective_metric_: str
    feature_names_in_: NDArray[Any]
    n_features_in_: int
    n_samples_fit_: int
    # What tells this estimator's upload from any other; `None` if it only opened the dataset.
    _mark: str | None
    _lease: _leases.Lease | None
    # The parameter `analyst` as it was at the fit, and whom it meant.
    _asker: tuple[object, Analyst | None]

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        weights: str | None = "uniform",
        algorithm: str = "auto",
        leaf_size: int = 30,
        p: float = 2,
        metric: str = "minkowski",
        metric_params: None = None,
        n_jobs: int | None = None,
        scale: str | None = None,
        bits: int | None = None,
        index: bool = False,
        recall: float | None = None,
        owner: Owner | Location | None = None,
        analyst: Analyst | Location | None = None,
        dataset: str | None = None,
        replace: bool = False,
        rules: Mapping[str, Any] | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.weights = weights
        self.algorithm = algorithm
        self.leaf_size = leaf_size
        self.p = p
        self.metric = metric
        self.metric_params = metric_params
        self.n_jobs = n_jobs
        self.scale = scale
        self.bits = bits
        self.index = index
        self.recall = recall
        self.owner = owner
        self.analyst = analyst
        self.dataset = dataset
        self.replace = replace
        self.rules = rules

    @classmethod
    def open(
        cls,
        dataset: str,
        *,
        analyst: Analyst | Location,
        n_neighbors: int = 5,
        weights: str | None = "uniform",
    ) -> Self:
        """Make a fitted estimator from a dataset that an owner has uploaded.

        Parameters
        ----------
        dataset : str
        analyst : path or Analyst
            The analyst's folder, as ``ppknn init`` made it, or its ``config.toml``.
        n_neighbors : int, default=5
        weights : {"uniform", "distance"}, default="uniform"

        Returns
        -------
        estimator
            Its metric, columns and classes are the dataset's.
        """
        party = Analyst._of(analyst)
        description = party.describe(dataset)
        if description.task != cls._task:
            other = "Regressor" if description.task == "regression" else "Classifier"
            raise InputError(
                f'dataset "{dataset}" is for {description.task}; open it with KNeighbors{other}'
            )
        model = cls(
            n_neighbors,
            weights=weights,
            metric=description.metric,
            analyst=analyst,
            dataset=dataset,
        )
        model._question()
        names = [
            "" if name == str(number) else name
            for number, (name, kind, _) in enumerate(description.columns, 1)
            if kind != "label"
        ]
        model._remember(dataset, description.rows, len(names), names if all(names) else None)
        model.effective_metric_ = description.metric
        model._keep_classes(description.classes)
        model._mark, model._lease, model._asker = None, None, (analyst, party)
        return model

    def fit(self, X: Any, y: Any) -> Self:
        """Encrypt the rows and upload them. The estimator keeps none.

        Parameters
        ----------
        X : array-like, sparse matrix or frame of shape (n_samples, n_features)
            Columns may hold numbers, text, categories, dates and lists of numbers. A missing value
            is filled with its column's mean or commonest value.
        y : array-like of shape (n_samples,)

        Returns
        -------
        self

        Raises
        ------
        InputError
            If `dataset` exists, this estimator did not make it, and `replace` is not set.
        """
        self._question()
        options = _parameters.upload_options(self.get_params(deep=False)) | {"task": self._task}
        table = table_of(X)
        targets, is_column = self._targets(table, y)
        classes, label = self._label_column(_label_name(table, y), targets)
        mark = secrets.token_hex(16)
        options["annotation"] = _labels.annotation(classes, mark)

        is_loopback = self.owner is None and self.analyst is None
        owner, analyst = _loopback.parties() if is_loopback else self._parties()
        if is_loopback:
            options = _LOOPBACK_UPLOAD | options
        _leases.sweep()
        dataset = f"fit-{secrets.token_hex(8)}" if self.dataset is None else self.dataset
        with Call(for_estimator=True, unsaid=_LOOPBACK_UNSAID if is_loopback else _UNSAID) as call:
            connection = owner._connect(call)
            asker = analyst and analyst._connect(call).name()
            options["replace"] = self.replace or self._has_made(connection, dataset)
            lease = _leases.Lease(owner, dataset) if self.dataset is None else None
            source = itertools.chain(columns_of(table, finds_ids=False), [label])
            rows, was_replaced = connection.upload(dataset, source, options)

            if getattr(self, "dataset_", None) == dataset and self._lease:
                self._lease.keep()
            self._remember(dataset, rows, table.width, table.names)
            self.effective_metric_ = options["metric"]
            self._keep_classes(classes)
            self._was_column = is_column
            self._mark, self._lease, self._asker = mark, lease, (self.analyst, analyst)
            # A dataset that was there keeps its grants, so that a refit undoes no revocation.
            if asker and not was_replaced and asker not in connection.default_analysts():
                connection.grant(dataset, asker, {})
        return self

    def predict(self, X: Any) -> NDArray[Any]:
        """Ask the clouds for each query's class or number.

        Parameters
        ----------
        X : array-like, sparse matrix or frame of shape (n_queries, n_features)
            Columns are matched by name if they and the dataset's have names, and else by order.

        Returns
        -------
        ndarray of shape (n_queries,)

        Raises
        ------
        DeniedError
            If the owner's rule ``min_k`` or ``max_k``, or the analyst's budget, forbids it.
        """
        with self._asking(X) as (opened, queries):
            return opened.predict(queries, self._question())

    @overload
    def kneighbors(
        self, X: Any = None, n_neighbors: int | None = None, return_distance: Literal[True] = True
    ) -> tuple[NDArray[np.float64], NDArray[np.intp]]: ...

    @overload
    def kneighbors(
        self, X: Any = None, n_neighbors: int | None = None, *, return_distance: Literal[False]
    ) -> NDArray[np.intp]: ...

    def kneighbors(
        self, X: Any = None, n_neighbors: int | None = None, return_distance: bool = True
    ) -> tuple[NDArray[np.float64], NDArray[np.intp]] | NDArray[np.intp]:
        """Ask the clouds for each query's nearest rows, nearest first.

        Parameters
        ----------
        X : array-like, sparse matrix or frame of shape (n_queries, n_features)
            It cannot be left out, since the estimator keeps no rows.
        n_neighbors : int, optional
            At most 100; by default the estimator's.
        return_distance : bool, default=True

        Returns
        -------
        distances : ndarray of shape (n_queries, n_neighbors)
            Only with `return_distance`.
        indices : ndarray of shape (n_queries, n_neighbors)
            The rows' places in the owner's table.

        Raises
        ------
        DeniedError
            Unless the owner's rule ``neighbors`` allows it.
        """
        count = self.n_neighbors if n_neighbors is None else n_neighbors
        with self._asking(X) as (opened, queries):
            found = opened.neighbors(queries, _parameters.question(count, "uniform"))
        return (found.distances, found.indices) if return_distance else found.indices

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if state.get("_lease"):
            # Nothing can tell when the last copy is gone.
            state["_lease"].keep()
            state["_lease"] = None
        return state

    def _label_column(self, name: str, y: NDArray[Any]) -> tuple[NDArray[Any] | None, Column]:
        """The classes, if the task has any, and the column to upload."""
        raise NotImplementedError

    def _keep_classes(self, classes: NDArray[Any] | None) -> None:
        """Only a classifier has any."""

    def _question(self) -> dict[str, Any]:
        return _parameters.question(self.n_neighbors, self.weights)

    def _targets(self, table: Table, y: Any) -> tuple[NDArray[Any], bool]:
        """Each row's label, and whether they came as a column."""
        if y is None:
            raise InputError(
                f"{type(self).__name__} requires y to be passed, but the target y is None"
            )
        values = labels_of(y)
        is_column = values.ndim == 2 and values.shape[1] == 1
        if is_column:
            values = column_or_1d(values, warn=True)
        if values.ndim != 1:
            raise InputError(
                f"y should be a 1d array, got an array of shape {values.shape} instead; for "
                "several targets, use sklearn.multioutput"
            )
        if len(values) != table.rows:
            raise InputError(
                "Found input variables with inconsistent numbers of samples: "
                f"[{table.rows}, {len(values)}]"
            )
        if values.dtype.kind == "c":
            raise InputError("Complex data not supported, and y holds some")
        if find_missing(values).any():
            raise InputError("Input y contains NaN or another missing value; drop those rows")
        return values, is_column

    def _parties(self) -> tuple[Owner, Analyst | None]:
        if self.owner is None:
            raise InputError(
                "fit uploads a table, which an analyst cannot; pass owner too, or use "
                f"{type(self).__name__}.open for a dataset that exists"
            )
        return Owner._of(self.owner), None if self.analyst is None else Analyst._of(self.analyst)

    def _has_made(self, connection: _native.Owner, dataset: str) -> bool:
        """Whether the dataset is still what this estimator's last `fit` stored."""
        if getattr(self, "dataset_", None) != dataset or self._mark is None:
            return False
        try:
            return _labels.mark_in(connection.annotation(dataset)) == self._mark
        except _native.Failure as failure:
            if failure.args[0] in ("not found", "denied"):
                return False
            raise

    def _remember(self, dataset: str, rows: int, width: int, names: list[str] | None) -> None:
        self.dataset_, self.n_samples_fit_, self.n_features_in_ = dataset, rows, width
        if names:
            self.feature_names_in_ = np.array(names, object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_

    def _current_analyst(self) -> Analyst:
        """The one of `fit`, whose path outlasts a change of folder, unless another was set."""
        given, analyst = self._asker
        if self.analyst is not None and self.analyst != given:
            return Analyst._of(self.analyst)
        if analyst is None:
            raise InputError("only an analyst can ask; give one with set_params(analyst=...)")
        if given is None and not os.path.exists(analyst._config):
            raise NotFoundError(
                "this estimator was fitted on clouds that ended with their process; fit it again"
            )
        return analyst

    @contextlib.contextmanager
    def _asking(self, X: Any) -> Iterator[tuple[Opened, Source]]:
        check_is_fitted(self)
        if X is None:
            raise InputError("the estimator keeps no rows, so X cannot be None; pass the queries")
        table = table_of(X)
        with Call(for_estimator=True) as call:
            opened = self._current_analyst()._open(self.dataset_, call)
            self._check_dataset(opened)
            self._check_width(table, opened)
            yield opened, columns_of(table, finds_ids=True)

    def _check_dataset(self, opened: Opened) -> None:
        """An estimator that was opened follows a replacement, as long as its classes fit."""
        description = opened.description
        if self._mark is None:
            classes = getattr(self, "classes_", description.classes)
            is_same = description.task == self._task and np.array_equal(
                description.classes, classes
            )
        else:
            is_same = opened.mark == self._mark
        if not is_same:
            raise NotFoundError(
                f'dataset "{self.dataset_}" has been replaced by another table; fit this '
                f"estimator again, or take the new table with {type(self).__name__}.open"
            )

    def _check_width(self, table: Table, opened: Opened) -> None:
        is_by_name = table.names and hasattr(self, "feature_names_in_")
        # A vector may come as one list, or as a column for each of its numbers.
        spread = self.n_features_in_ + sum(length - 1 for length in opened.vector_lengths)
        if table.width not in (self.n_features_in_, spread) and not is_by_name:
            raise InputError(
                f"X has {table.width} features, but {type(self).__name__} is expecting "
                f"{spread} features as input."
            )


def _label_name(table: Table, y: Any) -> str:
    if not table.names:
        return ""
    name = getattr(y, "name", None)
    name = name if isinstance(name, str) and name.strip() else "label"
    while name in table.names:
        name += "_"
    return name
