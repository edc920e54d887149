"""Takes arrays, lists, sparse matrices and frames apart into NumPy columns.

pandas, Polars and PyArrow are never imported for this: whoever has a frame has loaded its library.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

MOST_COLUMNS = 16384
MOST_VALUES = 2**30


class Series(NamedTuple):
    values: NDArray[Any]
    # For a categorical type, the values that it declares.
    categories: NDArray[Any] | None = None


@dataclass(frozen=True, repr=False)
class Table:
    """Columns are made one at a time, so that a second copy of the whole table is never held."""

    rows: int
    width: int
    names: list[str] | None
    column: Callable[[int], Series]

    def name(self, index: int) -> str:
        return self.names[index] if self.names else ""

    def title(self, index: int) -> str:
        return f'column "{self.names[index]}"' if self.names else f"column {index + 1}"


def table_of(data: Any) -> Table:
    table = _taken_apart(data)
    for count, noun in [(table.rows, "sample"), (table.width, "feature")]:
        if count == 0:
            raise InputError(
                f"Found array with 0 {noun}(s) (shape=({table.rows}, {table.width})) while a "
                "minimum of 1 is required."
            )
    if table.width > MOST_COLUMNS or table.rows * table.width > MOST_VALUES:
        raise InputError(
            f"{table.rows} rows of {table.width} columns are past the limits of {MOST_COLUMNS} "
            f"columns and {MOST_VALUES} values, zeros included; use fewer rows or columns"
        )
    return table


def series_of(data: Any) -> Series:
    """One column, from any library. It may have more dimensions than one."""
    if _is(data, "pandas", "Series", "Index"):
        return _of_pandas(data)
    if _is(data, "pandas.api.extensions", "ExtensionArray"):
        return _of_pandas(sys.modules["pandas"].Series(data))
    if _is(data, "polars", "Series"):
        return _of_polars(data)
    if _is(data, "pyarrow", "Array", "ChunkedArray"):
        return _of_arrow(data)
    return Series(_array(data))


def labels_of(data: Any) -> NDArray[Any]:
    """With two dimensions if they come as a frame or as a list of rows."""
    if (
        _is(data, "pandas", "DataFrame")
        or _is(data, "polars", "DataFrame")
        or _is(data, "pyarrow", "Table")
    ):
        table = _taken_apart(data)
        if table.width == 1:
            return table.column(0).values[:, None]
    return _array(data, dimensions=2) if isinstance(data, list | tuple) else series_of(data).values


def _taken_apart(data: Any) -> Table:
    if _is(data, "pandas", "DataFrame"):
        return Table(*_shape(data), _names(data.columns), lambda at: _of_pandas(data.iloc[:, at]))
    if _is(data, "polars", "DataFrame"):
        return Table(*_shape(data), data.columns, lambda at: _of_polars(data.to_series(at)))
    if _is(data, "polars", "LazyFrame"):
        return _taken_apart(data.collect())
    if _is(data, "pyarrow", "Table", "RecordBatch"):
        return Table(*_shape(data), data.schema.names, lambda at: _of_arrow(data.column(at)))
    if _is(data, "scipy.sparse", "sparray", "spmatrix") and data.ndim == 2:
        matrix = data.tocsc()
        return Table(*_shape(data), None, lambda at: Series(matrix[:, [at]].toarray()[:, 0]))
    if isinstance(data, Mapping):
        return _of_mapping(data)
    if hasattr(data, "__arrow_c_stream__") and not hasattr(data, "__array__"):
        return _taken_apart(_arrow_table(data))
    return _of_array(_array(data, dimensions=2))


def _of_array(array: NDArray[Any]) -> Table:
    if array.dtype.names and array.ndim == 1:
        return _of_mapping({name: array[name] for name in array.dtype.names})
    if array.ndim != 2:
        raise InputError(
            f"Expected a 2D array or a frame, got {array.ndim} dimension(s), or rows of unequal "
            "length. Reshape your data with array.reshape(-1, 1) if it has one feature, or with "
            "array.reshape(1, -1) if it is one sample."
        )
    return Table(*_shape(array), None, lambda at: Series(array[:, at]))


def _of_mapping(data: Mapping[Any, Any]) -> Table:
    columns = [series_of(values) for values in data.values()]
    lengths = {column.values.shape[:1] for column in columns} or {(0,)}
    if len(lengths) > 1 or () in lengths:
        raise InputError("a dictionary must map each column's name to a list, all of one length")
    return Table(lengths.pop()[0], len(columns), _names(list(data)), columns.__getitem__)


def _array(data: Any, dimensions: int = 1) -> NDArray[Any]:
    if isinstance(data, np.ma.MaskedArray) and np.ma.is_masked(data):
        return np.where(np.ma.getmaskarray(data), np.array(None), data.data.astype(object))
    if not isinstance(data, list | tuple):
        return np.asarray(data)
    try:
        array = np.asarray(data)
        # Beside text, NumPy would turn numbers and NaN into text too.
        if array.dtype.kind not in "US" and array.ndim <= 2:
            return array
    except ValueError:
        pass
    return _objects(data, dimensions)


def _objects(items: Sequence[Any], dimensions: int) -> NDArray[Any]:
    """Keeps whatever lies deeper than `dimensions`, such as a list in a cell, as it is."""
    widths = {len(row) if isinstance(row, list | tuple | np.ndarray) else -1 for row in items}
    if dimensions == 1 or len(widths) != 1 or -1 in widths:
        return np.fromiter(items, object, len(items))
    return np.fromiter((cell for row in items for cell in row), object).reshape(len(items), -1)


def _of_pandas(series: Any) -> Series:
    dtype = series.dtype
    if isinstance(dtype, np.dtype):
        return Series(series.to_numpy())
    if hasattr(dtype, "pyarrow_dtype"):
        return _of_arrow(sys.modules["pyarrow"].array(series))
    if dtype.kind == "M":
        return Series(series.array.tz_convert(None).to_numpy())
    categories = dtype.categories if dtype.name == "category" else None
    if series.isna().any():
        declared = None if categories is None else categories.to_numpy(object)
        return Series(series.astype(object).to_numpy(na_value=None), declared)
    # Before pandas 2.2, a type that could hold a missing value gives objects unless told.
    plain = getattr(dtype if categories is None else categories.dtype, "numpy_dtype", None)
    declared = None if categories is None else np.asarray(categories, plain)
    return Series(np.asarray(series, plain), declared)


def _of_polars(series: Any) -> Series:
    polars = sys.modules["polars"]
    if series.dtype == polars.Struct or (series.dtype.is_integer() and series.null_count()):
        return Series(_objects(series.to_list(), 1))
    if series.dtype == polars.Enum:
        return Series(series.to_numpy(), series.dtype.categories.to_numpy())
    # All its columns of this type share their values, so it declares none.
    return Series(series.to_numpy(), np.empty(0) if series.dtype == polars.Categorical else None)


def _of_arrow(array: Any) -> Series:
    pyarrow = sys.modules["pyarrow"]
    types = pyarrow.types
    if types.is_dictionary(array.type):
        kind = array.type.value_type
        parts = [part.dictionary for part in getattr(array, "chunks", [array])]
        declared = pyarrow.chunked_array(parts, kind).drop_null()
        return Series(_of_arrow(array.cast(kind)).values, _of_arrow(declared).values)
    if types.is_integer(array.type) and array.null_count:
        return Series(_objects(array.to_pylist(), 1))
    if types.is_fixed_size_list(array.type) and not array.null_count:
        kind = array.type.value_type
        if types.is_integer(kind) or types.is_floating(kind):
            parts = [part.flatten() for part in getattr(array, "chunks", [array])]
            numbers = pyarrow.chunked_array(parts, kind).to_numpy()
            return Series(numbers.reshape(len(array), array.type.list_size))
    return Series(array.to_numpy(zero_copy_only=False))


def _arrow_table(stream: Any) -> Any:
    try:
        import pyarrow
    except ImportError:
        raise InputError(f"reading a {type(stream).__name__} needs pyarrow; install it") from None
    return pyarrow.table(stream)


def _names(labels: Sequence[Any]) -> list[str] | None:
    """pandas numbers the columns that have no names."""
    has_names = any(isinstance(label, str | tuple) for label in labels)
    return [str(label) for label in labels] if has_names else None


def _shape(data: Any) -> tuple[int, int]:
    return data.shape[0], data.shape[1]


def _is(data: Any, module: str, *classes: str) -> bool:
    library = sys.modules.get(module)
    return any(isinstance(data, getattr(library, name, ())) for name in classes)
