"""The regressor."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import RegressorMixin

from ._columns import Column, readable
from ._errors import InputError
from ._estimator import KNeighbors


class KNeighborsRegressor(RegressorMixin, KNeighbors):
    """Predict the mean of the nearest rows of a table that the clouds cannot read.

    With neither `owner` nor `analyst`, both clouds run on this machine until the process ends.
    They allow every kind of answer, and give no privacy.

    Parameters
    ----------
    n_neighbors : int, default=5
        At most 100.
    weights : {"uniform", "distance"}, default="uniform"
    metric : {"minkowski", "euclidean", "l2", "cosine"}, default="minkowski"
    algorithm, leaf_size, p, metric_params, n_jobs, scale, bits, index, recall
        As for `KNeighborsClassifier`.
    owner, analyst, dataset, replace
        As for `KNeighborsClassifier`.
    rules : dict, optional
        The dataset's rules, as the arguments of `Owner.policy`. Set a ``budget``: from enough
        means, an analyst can solve for every row's value.

    Attributes
    ----------
    dataset_, effective_metric_, feature_names_in_, n_features_in_, n_samples_fit_
        As for `KNeighborsClassifier`.

    Examples
    --------
    >>> model = KNeighborsRegressor(n_neighbors=2).fit([[0], [1], [2], [3]], [0, 0, 1, 1])
    >>> model.predict([[1.5]]).tolist()
    [0.5]
    """

    _task = "regression"

    def predict(self, X: Any) -> NDArray[Any]:
        """Ask the clouds for each query's mean.

        Parameters
        ----------
        X : array-like, sparse matrix or frame of shape (n_queries, n_features)
            Columns are matched by name if they and the dataset's have names, and else by order.

        Returns
        -------
        ndarray of shape (n_queries,), or (n_queries, 1) if `y` was a column
        """
        means = super().predict(X)
        return means[:, None] if self._was_column else means

    def _label_column(self, name: str, y: NDArray[Any]) -> tuple[None, Column]:
        try:
            if y.dtype.kind not in "mM":
                return None, Column(name, "amounts", readable(np.asarray(y, np.float64)))
        except (OverflowError, TypeError, ValueError):
            pass
        raise InputError("y must hold numbers; to predict a class, use KNeighborsClassifier")
