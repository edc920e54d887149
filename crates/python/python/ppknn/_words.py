"""Columns, lists and conditions, spelled as the client's options are."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from ._columns import spell
from ._errors import InputError

ColumnKey = str | int
Where = str | Iterable[str] | Mapping[Any, Any]


def key(column: ColumnKey) -> str:
    if isinstance(column, numbers.Integral) and column < 0:
        raise InputError(f"a column's index cannot be {column}; count from 0")
    return str(int(column) + 1) if isinstance(column, numbers.Integral) else str(column)


def listed(values: Any) -> list[Any]:
    return (
        list(values)
        if isinstance(values, Iterable) and not isinstance(values, str | bytes)
        else [values]
    )


def joined(values: Iterable[Any]) -> str:
    return ",".join('"' + spell(value).replace('"', '""') + '"' for value in listed(values))


def conditions(where: Where | None) -> list[str]:
    if isinstance(where, Mapping):
        return [f"{key(column)}={joined(values)}" for column, values in where.items()]
    return [] if where is None else listed(where)


def filter_columns(columns: Any) -> dict[ColumnKey, list[Any]]:
    """Each column with its edges, if it has any."""
    pairs = (
        columns.items()
        if isinstance(columns, Mapping)
        else [(each, None) for each in listed(columns)]
    )
    return {column: [] if edges is None else listed(edges) for column, edges in pairs}


def filterable(column: ColumnKey, edges: list[Any]) -> str:
    return joined([f"{key(column)}={spell(edges[0])}", *edges[1:]] if edges else [key(column)])
