"""The data owner, who uploads tables and says who may query them."""

import builtins
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np

from . import _labels, _native, _records
from ._calls import Call
from ._columns import Column, Source, column_of, spell
from ._errors import InputError
from ._party import Party, path_of, read_options
from ._records import Listing, Policy
from ._tables import Table, table_of
from ._words import ColumnKey, Where, conditions, filter_columns, filterable, joined, key, listed

Limit = int | Literal["unlimited"]

RULES = ("min_k", "max_k", "votes", "neighbors", "weights", "budget")
_KEY_BITS = (2048, 3072, 4096)


class Owner(Party):
    """A data owner, who does what ``alice-cli`` does.

    Parameters
    ----------
    config : path
        The owner's folder, as ``ppknn init`` made it, or its ``config.toml``.
    mirror : path, optional
        The same for a second deployment, in which every change is made too.
    """

    def upload(
        self,
        dataset: str,
        table: Any,
        *,
        label: ColumnKey | None = None,
        task: str = "classification",
        metric: str = "euclidean",
        ignore: Iterable[ColumnKey] = (),
        id: ColumnKey | None = None,
        returns: Iterable[ColumnKey] = (),
        return_bytes: int | None = None,
        filter: Iterable[ColumnKey] | Mapping[Any, Iterable[Any] | None] = (),
        categorical: Iterable[ColumnKey] = (),
        numeric: Iterable[ColumnKey] = (),
        ordinal: Mapping[Any, Iterable[Any]] | None = None,
        ranges: Mapping[Any, tuple[Any, Any]] | None = None,
        scale: str = "minmax",
        bits: int | None = None,
        missing: str = "fill",
        missing_values: Iterable[Any] | None = None,
        keep_order: bool = False,
        index: bool = False,
        recall: float | None = None,
        replace: bool = False,
        protocol: str | None = None,
        key_bits: int = 3072,
        pad_classes: int = 1,
        min_k: int | None = None,
        max_k: Limit | None = None,
        votes: bool | None = None,
        neighbors: bool | None = None,
        weights: bool | None = None,
        budget: Limit | None = None,
        **read: Any,
    ) -> int:
        """Encrypt a table under a fresh key, and store it.

        The arguments and their defaults are the flags of ``alice-cli upload``. So, unlike the
        estimators, this scales columns and leaves out ids. A column is given by its name, or by its
        index from 0.

        Parameters
        ----------
        dataset : str
            Up to 64 ASCII letters, digits and ``. _ - @``.
        table : path, frame or array-like
            It includes the label.
        label : column, optional
            The column to predict; by default the last that is not ignored.
        task : {"classification", "regression"}, default="classification"
        metric : {"euclidean", "cosine"}, default="euclidean"
        ignore, categorical, numeric : list of columns
            Columns to leave out, to take as categories, and to take as amounts.
        id : column, optional
            It names each row, for `remove` and for updates, and is no feature.
        returns : list of columns
            Their text comes back with each neighbour, as `Neighbors.columns`.
        return_bytes : int, optional
            The room for those in each row, up to 4096; by default what the longest row needs.
        filter : list of columns or dict
            The columns that ``where`` may name, as in ``{"ward": None, "age": [18, 40, 65]}``: by
            their values, or in bins with these edges. Queries then take at most 100 neighbours.
        ordinal : dict, optional
            For a column, its values from least to greatest.
        ranges : dict, optional
            For a column, the least and the greatest value that it can have.
        scale : {"minmax", "standard", "none"}, default="minmax"
        bits : int, optional
            The precision of a scaled number; by default as fine as the answers need.
        missing : {"fill", "drop", "error"}, default="fill"
        missing_values : list, optional
            The words and numbers that mean missing, in place of the usual words.
        keep_order : bool, default=False
            Do not shuffle the rows. Of equal distances the earlier row wins.
        index : bool, default=False
            Cluster a large table, so that queries cost far less but may miss a near row. They then
            take at most 100 neighbours. Where that would not pay, a `Notice` says so.
        recall : float, optional
            The share of the ten nearest rows that the index must find; by default 0.99.
        replace : bool, default=False
            Replace the dataset if it exists. Its grants and rules stay.
        protocol : {"shares", "paillier", "both"}, optional
            By default both for up to 20,000 encoded values, and else ``"shares"``.
        key_bits : {2048, 3072, 4096}, default=3072
        pad_classes : int, default=1
            Add dummy classes, so that the clouds see a multiple of this.
        min_k, max_k, votes, neighbors, weights, budget : optional
            The dataset's rules, as for `policy`.
        **read
            How a file is written, where its content leaves a doubt: ``delimiter``, ``decimal``,
            ``header``, ``encoding``, ``sheet``, ``date_order`` and ``index_base``.

        Returns
        -------
        int
            The number of rows that were stored.
        """
        if key_bits not in _KEY_BITS:
            raise InputError(f"key_bits cannot be {key_bits!r}; use one of {_KEY_BITS}")
        ignore, returns = listed(ignore), listed(returns)
        ids, filters = [] if id is None else [id], filter_columns(filter)
        missing_values = None if missing_values is None else listed(missing_values)
        options: dict[str, Any] = {
            "label": None if label is None else key(label),
            "task": task,
            "metric": metric,
            "ignore": [key(column) for column in ignore],
            "id": None if id is None else key(id),
            "returns": [key(column) for column in returns],
            "return_bytes": return_bytes,
            "filter": [filterable(*each) for each in filters.items()],
            "categorical": [key(column) for column in listed(categorical)],
            "numeric": [key(column) for column in listed(numeric)],
            "ordinal": [f"{key(c)}={joined(levels)}" for c, levels in (ordinal or {}).items()],
            "ranges": [f"{key(c)}={low}..{high}" for c, (low, high) in (ranges or {}).items()],
            "scale": scale,
            "bits": bits,
            "missing": missing,
            "missing_values": None if missing_values is None else joined(missing_values),
            "keep_order": keep_order,
            "index": index,
            "recall": recall,
            "replace": replace,
            "protocols": ["shares", "paillier"] if protocol == "both" else protocol and [protocol],
            "key_bits": key_bits,
            "pad_classes": pad_classes,
            **_rules(min_k, max_k, votes, neighbors, weights, budget),
            **read_options(table, read),
        }
        source: Source | None = path_of(table)
        if source is None:
            frame = table_of(table)
            place, ready = _label_and_ignored(
                frame, label, ignore + ids, [*ids, *returns, *filters]
            )
            if task != "regression":
                name, labels = frame.name(place), frame.column(place).values
                classes, ready[place] = _labels.classes_of(name, labels, missing_values or [])
                options["annotation"] = _labels.annotation(classes)
            source = (
                ready.get(at) or column_of(frame, at, finds_ids=True) for at in range(frame.width)
            )
        with Call() as call:
            return self._connect(call).upload(dataset, source, options)[0]

    def append(
        self,
        dataset: str,
        table: Any,
        *,
        update: bool = False,
        keep_order: bool = False,
        **read: Any,
    ) -> int:
        """Add rows to a dataset, under the codebook and the key that it has.

        A new class, a new category or a number far outside its column's range is refused.

        Parameters
        ----------
        dataset : str
        table : path, frame or array-like
            It includes the label, which in a dataset that `fit` made is the last column.
        update : bool, default=False
            A row whose id the dataset has replaces that row, which is erased. Else it is refused.
        keep_order, **read
            As for `upload`.

        Returns
        -------
        int
            The number of rows that the dataset now has.
        """
        options = {"update": update, "keep_order": keep_order, **read_options(table, read)}
        path = path_of(table)
        with Call() as call:
            connection = self._connect(call)
            source = _more_rows(table_of(table), connection, dataset) if path is None else path
            return connection.append(dataset, source, options)

    def remove(self, dataset: str, ids: Any = None, *, rows: Any = None) -> int:
        """Take rows out of every later answer, and return once both clouds have erased them.

        If one of them is unknown, nothing changes.

        Parameters
        ----------
        dataset : str
        ids : one id or several, optional
            For a dataset that was uploaded with ``id``.
        rows : int or list of int, optional
            Or the rows' places from 0, as in `Neighbors.indices`. Other rows keep theirs.

        Returns
        -------
        int
            The number of rows that the dataset now has.
        """
        if (ids is None) == (rows is None):
            raise InputError("remove takes either ids or rows; give one of them")
        with Call() as call:
            if rows is None:
                return self._connect(call).remove(dataset, [spell(each) for each in listed(ids)])
            return self._connect(call).remove_rows(dataset, [_number(at) for at in listed(rows)])

    def finish_erasing(self, dataset: str) -> None:
        """Erase whatever a removal or an update that failed midway has left of its rows."""
        self.remove(dataset, rows=[])

    def list(self) -> builtins.list[Listing]:
        """List this owner's datasets, by name."""
        with Call() as call:
            return [_records.listing(each) for each in self._connect(call).list()]

    def delete(self, dataset: str) -> None:
        """Delete a dataset, and destroy its key."""
        with Call() as call:
            self._connect(call).delete(dataset)

    def grant(
        self,
        dataset: str,
        analyst: str,
        *,
        budget: Limit | None = None,
        where: Where | None = None,
        all_rows: bool = False,
    ) -> Policy:
        """Let an analyst query a dataset.

        Parameters
        ----------
        dataset : str
        analyst : str
            The name in the analyst's certificate.
        budget : int or "unlimited", optional
            The queries that are left. By default the analyst keeps his own, or gets the dataset's.
        where : str, list of str or dict, optional
            As for `Analyst.predict`: the clouds keep all other rows out of his answers. By default
            his filter stays as it is. After a replace, grant it again.
        all_rows : bool, default=False
            End his filter.

        Returns
        -------
        Policy
        """
        narrowing = conditions(where)
        if where is not None and (all_rows or not narrowing):
            raise InputError("give either some conditions in where, or all_rows=True")
        options = {"budget": budget, "where": narrowing, "sets_filter": all_rows or bool(narrowing)}
        with Call() as call:
            return Policy(**self._connect(call).grant(dataset, analyst, options))

    def revoke(self, dataset: str, analyst: str) -> Policy:
        """Take back an analyst's grant, and return the rules as they now are."""
        with Call() as call:
            return Policy(**self._connect(call).revoke(dataset, analyst))

    def policy(
        self,
        dataset: str,
        *,
        min_k: int | None = None,
        max_k: Limit | None = None,
        votes: bool | None = None,
        neighbors: bool | None = None,
        weights: bool | None = None,
        budget: Limit | None = None,
    ) -> Policy:
        """Change the rules that are given, and return all of a dataset's rules.

        Parameters
        ----------
        dataset : str
        min_k : int, optional
            The least number of neighbours that analysts may use; 1 in a new dataset.
        max_k : int or "unlimited", optional
            The greatest; unlimited in a new dataset.
        votes : bool, optional
            Whether analysts may see each class's votes; not in a new dataset.
        neighbors : bool, optional
            Whether analysts may list the neighbours, whatever `min_k`; not in a new dataset.
        weights : bool, optional
            Whether analysts may weight the neighbours by distance; they may in a new dataset. Under
            regression, weighted means give away distances, and so rows.
        budget : int or "unlimited", optional
            The queries that analysts start with from now on; unlimited in a new dataset.

        Returns
        -------
        Policy
        """
        rules = _rules(min_k, max_k, votes, neighbors, weights, budget)
        with Call() as call:
            return Policy(**self._connect(call).policy(dataset, rules))

    def _connect(self, call: Call) -> _native.Owner:
        return _native.Owner(self._config, self._mirror, call)


def _rules(*values: object) -> dict[str, Any]:
    return dict(zip(RULES, values, strict=True))


def _more_rows(table: Table, connection: _native.Owner, dataset: str) -> Source:
    """Its labels are matched to the dataset's classes by their values, not by their spelling."""
    place = _label_place(table, connection.columns(dataset))
    ready = {}
    if place is not None:
        labels, annotation = table.column(place).values, connection.annotation(dataset)
        ready[place] = _labels.appended(table.name(place), labels, annotation)
    return (ready.get(at) or column_of(table, at, finds_ids=True) for at in range(table.width))


def _label_place(table: Table, columns: list[tuple[str, bool]]) -> int | None:
    """From each of a dataset's columns' name, and whether it is the label."""
    index, name = next((at, name) for at, (name, is_label) in enumerate(columns) if is_label)
    if table.names and name != str(index + 1):
        for fold in (str, lambda text: text.strip().lower()):
            if fold(name) in (names := [fold(each) for each in table.names]):
                return names.index(fold(name))
        return None
    if index == len(columns) - 1:
        return table.width - 1
    return index if table.width == len(columns) else None


def _label_and_ignored(
    table: Table, label: ColumnKey | None, ignore: list[ColumnKey], carried: list[ColumnKey]
) -> tuple[int, dict[int, Column]]:
    """The label's index, and a blank for each column that is not read, and so of any type."""
    ignored = {_index(table, column) for column in ignore}
    kept = [at for at in range(table.width) if at not in ignored]
    if not kept:
        raise InputError("ignore leaves no column; take some out of it")
    unread = ignored - {_index(table, column) for column in carried}
    blanks = {at: Column(table.name(at), "amounts", np.full(table.rows, np.nan)) for at in unread}
    return kept[-1] if label is None else _index(table, label), blanks


def _index(table: Table, column: ColumnKey) -> int:
    if isinstance(column, numbers.Integral) and 0 <= column < table.width:
        return int(column)
    if table.names and column in table.names:
        return table.names.index(column)
    raise InputError(
        f"the table has no column {column!r}; give its name, or an index below {table.width}"
    )


def _number(place: object) -> int:
    # A mask would otherwise remove rows 0 and 1.
    if (
        not isinstance(place, numbers.Integral)
        or isinstance(place, bool)
        or not 0 <= int(place) < 2**63
    ):
        raise InputError(f"rows cannot hold {place!r}; give the rows' places, from 0")
    return int(place) + 1
