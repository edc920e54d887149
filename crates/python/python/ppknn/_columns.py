"""Turns a NumPy column of any type into one of the buffers that the extension takes."""

import datetime
import decimal
import numbers
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, InputTypeError
from ._tables import Series, Table

_NUMBERS = (numbers.Real, decimal.Decimal, np.bool_)
_INSTANTS = (datetime.date, np.datetime64)
_DURATIONS = (datetime.timedelta, np.timedelta64)
_LISTS = (list, tuple, np.ndarray)
_WORDS = (str, bytes, datetime.time, *_NUMBERS, *_INSTANTS)
_EXACT_FLOATS = 2**53


class Column(NamedTuple):
    """`kind` names a variant of the client's `Values`. With `words`, `data` holds their indexes."""

    name: str
    kind: str
    data: NDArray[Any]
    words: Sequence[str] = ()


# What the extension reads a table from: a file's path, or columns.
Source = str | Iterable[Column]


def columns_of(table: Table, *, finds_ids: bool) -> Iterator[Column]:
    return (column_of(table, index, finds_ids=finds_ids) for index in range(table.width))


def column_of(table: Table, index: int, *, finds_ids: bool) -> Column:
    """With `finds_ids`, whole numbers may be taken for ids or codes, as a file's are."""
    kind, data, words = _buffer(table.column(index), table.title(index), finds_ids)
    return Column(table.name(index), kind, readable(data), words)


def readable(values: NDArray[Any]) -> NDArray[Any]:
    """The same in one aligned piece, as the extension needs it."""
    return np.require(values, requirements=["C", "A"])


def find_missing(values: NDArray[Any]) -> NDArray[np.bool_]:
    if values.dtype.kind != "O":
        return np.asarray(values != values)  # noqa: PLR0124 (only NaN and NaT differ from themselves)
    absent = getattr(sys.modules.get("pandas"), "NA", None)

    def is_missing(value: Any) -> bool:
        if value is None or value is absent:
            return True
        return not isinstance(value, (str, *_LISTS)) and bool(value != value)  # noqa: PLR0124

    return np.fromiter(map(is_missing, values), bool, len(values))


def factorize(values: Iterable[Any]) -> tuple[list[Any], NDArray[np.int32]]:
    """The different values, in the order in which they come, and each value's index among them."""
    seen: dict[Any, int] = {}
    codes = np.fromiter((seen.setdefault(value, len(seen)) for value in values), np.int32)
    return list(seen), codes


def spread(present: NDArray[Any], missing: NDArray[np.bool_], gap: Any) -> NDArray[Any]:
    """Puts the values that are present back in their rows, and `gap` in the others."""
    if not missing.any():
        return present
    whole = np.full((len(missing), *present.shape[1:]), gap, present.dtype)
    whole[~missing] = present
    return whole


def spell(value: Any) -> str:
    text = value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
    # A lone surrogate has no UTF-8.
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


_Buffer = tuple[str, NDArray[Any], Sequence[str]]


def _buffer(series: Series, title: str, finds_ids: bool) -> _Buffer:
    values, kind = series.values, series.values.dtype.kind
    if kind == "c":
        raise InputError(f"Complex data not supported, and {title} holds some; split it in two")
    if values.ndim > 1:
        return _vectors(values, np.zeros(len(values), bool), title)
    if series.categories is not None:
        _, codes, words = _words("categories", values, find_missing(values))
        return "categories", codes, list(dict.fromkeys([*words, *map(spell, series.categories)]))
    if kind in "iu" and finds_ids:
        return _whole_numbers(values, np.zeros(len(values), bool))
    if kind in "biuf":
        return "amounts", np.asarray(values, np.float64), ()
    if kind == "M":
        return "instants", values.astype("M8[us]").view(np.int64), ()
    if kind == "m":
        return "durations", values / np.timedelta64(1, "D"), ()
    return _of_objects(values.astype(object, copy=False), title, finds_ids)


def _of_objects(values: NDArray[Any], title: str, finds_ids: bool) -> _Buffer:
    missing = find_missing(values)
    present = values[~missing]
    types = set(map(type, present))

    def all_are(*kinds: type) -> bool:
        return bool(types) and all(issubclass(each, kinds) for each in types)

    # NumPy counts its durations among the whole numbers.
    if all_are(*_DURATIONS):
        return (
            "durations",
            spread(present.astype("m8[us]") / np.timedelta64(1, "D"), missing, np.nan),
            (),
        )
    if finds_ids and all_are(numbers.Integral) and bool not in types:
        return _whole_numbers(values, missing)
    if not types or all_are(*_NUMBERS):
        return "amounts", spread(_floats(present, title), missing, np.nan), ()
    if all_are(*_INSTANTS):
        instants = np.array([in_utc(instant) for instant in present], "M8[us]")
        return "instants", spread(instants, missing, np.datetime64("NaT", "us")).view(np.int64), ()
    if all_are(*_LISTS):
        return _vectors(present.tolist(), missing, title)
    if all_are(*_WORDS):
        return _words("text", values, missing)
    odd = min(each.__name__ for each in types if not issubclass(each, _WORDS))
    raise InputTypeError(
        f"{title} holds a {odd}, but each cell of the argument must be a string, a number or a "
        "date, or else all of a column must be lists; convert the column or leave it out"
    )


def _whole_numbers(values: NDArray[Any], missing: NDArray[np.bool_]) -> _Buffer:
    present = values[~missing]
    if max(-int(present.min()), int(present.max())) > _EXACT_FLOATS:
        return _words("text", values, missing)
    return "numbers", spread(present.astype(np.float64), missing, np.nan), ()


def _words(kind: str, values: NDArray[Any], missing: NDArray[np.bool_]) -> _Buffer:
    words, codes = factorize(map(spell, values[~missing]))
    return kind, spread(codes, missing, -1), words


def _vectors(lists: Any, missing: NDArray[np.bool_], title: str) -> _Buffer:
    vectors = _floats(lists, title)
    if vectors.ndim != 2 or vectors.shape[1] == 0:
        raise InputError(f"{title} holds empty or nested lists; give each row one list of numbers")
    return "vectors", spread(vectors, missing, np.nan), ()


def _floats(values: Any, title: str) -> NDArray[np.float64]:
    try:
        return np.asarray(values, np.float64)
    except OverflowError:
        raise InputError(f"{title} holds a number that is too large for a float; fix it") from None
    except (TypeError, ValueError):
        raise InputError(
            f"the lists of {title} must hold numbers, and be of one length; fix them, or leave "
            "the column out"
        ) from None


def in_utc(instant: Any) -> Any:
    if getattr(instant, "tzinfo", None) is None:
        return instant
    return instant.astimezone(datetime.UTC).replace(tzinfo=None)
