"""What `Owner` and `Analyst` return."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True)
class Policy:
    """The owner's rules for a dataset. ``None`` is no limit.

    Attributes
    ----------
    owner : str
        The owner's name.
    min_k : int
        The least number of neighbours that analysts may use.
    max_k : int or None
        The greatest.
    votes : bool
        Whether analysts may see each class's votes.
    neighbors : bool
        Whether analysts may list the neighbours, with their distances and labels.
    weights : bool
        Whether analysts may weight the neighbours by distance, if `min_k` is 1.
    budget : int or None
        The queries that a new analyst starts with.
    grants : dict
        Each analyst's name, and the queries that are left. An analyst sees only his own.
    filtered : list of str
        The analysts whose grants have a filter.
    """

    owner: str
    min_k: int
    max_k: int | None
    votes: bool
    neighbors: bool
    weights: bool = True
    budget: int | None
    grants: dict[str, int | None]
    filtered: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Index:
    """A dataset's index, with what its upload measured on rows that it held out.

    Attributes
    ----------
    recall : float
        The share of the ten nearest rows that it found.
    agreement : float
        The share of answers of ten neighbours that were those of an exact scan.
    rows, appended_rows : int
        The rows in its clusters, and those that were appended since, which every query scans.
    clusters, cluster_rows, groups : int
        Its clusters, the most rows of one, and its groups. A query scans one cluster of each group.
    """

    recall: float
    agreement: float
    rows: int
    appended_rows: int
    clusters: int
    cluster_rows: int
    groups: int


@dataclass(frozen=True, kw_only=True)
class Listing:
    """A dataset, as a list shows it.

    Attributes
    ----------
    name : str
    rows : int
    protocols : list of str
        Those that it is stored for, the fastest first.
    policy : Policy
    index : Index or None
    erasing : bool
        Whether some removed rows are not yet erased; see `Owner.finish_erasing`.
    """

    name: str
    rows: int
    protocols: list[str]
    policy: Policy
    index: Index | None = None
    erasing: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Description:
    """What an analyst learns by opening a dataset. Its ``repr`` shows no column or class.

    Attributes
    ----------
    name : str
    rows : int
    task : {"classification", "regression"}
    metric : {"euclidean", "cosine"}
    columns : list of (str, str, str)
        Each column's name (or number from 1), what it was taken for, and its range or values.
    classes : ndarray
        In the order in which they win a tied vote. Empty under regression.
    policy : Policy
    index : Index or None
    returns : list of str
        The columns that come back with each neighbour.
    filters : dict
        For each column that ``where`` may name, its values or the edges of its bins.
    granted_rows : str or None
        The filter of the analyst's grant, in words.
    """

    name: str
    rows: int
    task: str
    metric: str
    columns: list[tuple[str, str, str]] = field(repr=False)
    classes: NDArray[Any] = field(repr=False)
    policy: Policy
    index: Index | None = None
    returns: list[str] = field(default_factory=list, repr=False)
    filters: dict[str, list[str]] = field(default_factory=dict, repr=False)
    granted_rows: str | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Neighbors:
    """The nearest rows, nearest first, as arrays of shape (n_queries, n_neighbors).

    Where fewer rows were found, the rest have an infinite distance, the index -1 and no label.

    Attributes
    ----------
    distances : ndarray of float
        The Euclidean distances between the scaled rows, or 1 minus their cosines.
    indices : ndarray of int
        The rows' places in the owner's table, from 0. They go on through appends.
    labels : ndarray
        The rows' classes or numbers.
    columns : dict of ndarray
        For each column that the owner returns, the rows' text.
    """

    distances: NDArray[np.float64] = field(repr=False)
    indices: NDArray[np.intp] = field(repr=False)
    labels: NDArray[Any] = field(repr=False)
    columns: dict[str, NDArray[np.object_]] = field(default_factory=dict, repr=False)


def listing(fields: dict[str, Any]) -> Listing:
    return Listing(**typed(fields))


def typed(fields: dict[str, Any]) -> dict[str, Any]:
    """With records for a dataset's policy and its index."""
    index = fields["index"] and Index(**fields["index"])
    return {**fields, "policy": Policy(**fields["policy"]), "index": index}
