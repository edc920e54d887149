"""The classifier."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin

from . import _labels
from ._columns import Column
from ._errors import DeniedError, InputError
from ._estimator import KNeighbors


class KNeighborsClassifier(ClassifierMixin, KNeighbors):
    """Classify by the vote of the nearest rows of a table that the clouds cannot read.

    With neither `owner` nor `analyst`, both clouds run on this machine until the process ends.
    They allow every kind of answer, and give no privacy.

    Parameters
    ----------
    n_neighbors : int, default=5
        At most 100 with ``weights="distance"``.
    weights : {"uniform", "distance"}, default="uniform"
    algorithm, leaf_size, n_jobs
        Accepted as in scikit-learn, and without effect.
    p : {2}, default=2
    metric : {"minkowski", "euclidean", "l2", "cosine"}, default="minkowski"
    metric_params : None
    scale : {"minmax", "standard"}, optional
        Scale each column by its range or by its deviation. The dataset then holds the scaling, so
        that analysts need no scaler. By default columns count as they are.
    bits : int, optional
        The precision of the numbers, from 1 to 24; fewer bits are faster. By default there are as
        many as keep scikit-learn's neighbours.
    index : bool, default=False
        Cluster a large table, so that queries cost far less but may miss a near row.
    recall : float, optional
        The share of the ten nearest rows that the index must find; by default 0.99.
    owner : path or Owner, optional
        Who uploads in `fit`: the folder that ``ppknn init`` made, or its ``config.toml``.
    analyst : path or Analyst, optional
        Who asks. A new dataset is granted to this analyst, and to those in the owner's
        configuration.
    dataset : str, optional
        The dataset's name. Without one, each `fit` makes a temporary dataset, which is deleted
        after the estimator is gone, unless that was pickled or copied.
    replace : bool, default=False
        Whether `fit` may replace a dataset that this estimator did not make.
    rules : dict, optional
        The dataset's rules, as the arguments of `Owner.policy`, such as ``{"votes": True}``.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, with the types that they had in `y`. Of equal votes, the earlier one wins.
    dataset_ : str
        The dataset's name.
    effective_metric_ : {"euclidean", "cosine"}
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Only if the columns have names.
    n_features_in_ : int
    n_samples_fit_ : int

    Examples
    --------
    >>> model = KNeighborsClassifier(n_neighbors=3).fit([[0], [1], [2], [3]], ["a", "a", "b", "b"])
    >>> model.predict([[1.1]]).tolist()
    ['a']
    """

    _task = "classification"

    classes_: NDArray[Any]

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """Ask the clouds for each class's share of the votes.

        Weighted votes would reveal distances, so the clouds never give them. With
        ``weights="distance"`` they are computed here, from the list of neighbours.

        Parameters
        ----------
        X : array-like, sparse matrix or frame of shape (n_queries, n_features)

        Returns
        -------
        ndarray of shape (n_queries, n_classes)
            The classes are in the order of `classes_`.

        Raises
        ------
        DeniedError
            Unless the owner's rule ``votes`` allows it or, with weights, the rule ``neighbors``.
        """
        with self._asking(X) as (opened, queries):
            question = self._question()
            votes: NDArray[Any]
            if question["weights"] == "uniform":
                votes = opened.votes(queries, question)
            elif opened.description.policy.neighbors:
                votes = opened.weighted_votes(queries, question | {"weights": "uniform"})
            else:
                raise DeniedError(
                    "weighted probabilities come from the neighbours' distances, which the owner "
                    f'of dataset "{self.dataset_}" does not show; use weights="uniform", or ask '
                    f"for `Owner.policy({self.dataset_!r}, neighbors=True)`"
                )
        return np.asarray(votes / votes.sum(axis=1, keepdims=True))

    def _label_column(self, name: str, y: NDArray[Any]) -> tuple[NDArray[Any], Column]:
        if y.dtype.kind == "f" and not (np.isfinite(y).all() and (y == np.round(y)).all()):
            raise InputError(
                "Unknown label type: continuous. y holds fractions or infinity; to predict a "
                "number, use KNeighborsRegressor"
            )
        return _labels.classes_of(name, y)

    def _keep_classes(self, classes: NDArray[Any] | None) -> None:
        assert classes is not None
        self.classes_ = classes
