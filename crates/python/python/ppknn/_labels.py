"""Classes and their Python types, which travel to analysts in the sealed codebook's annotation.

The annotation is stored, so its JSON only ever gains keys. An analyst rebuilds classes from it by
the table below, and never runs anything that the owner wrote.
"""

import datetime
import decimal
import json
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._columns import Column, factorize, find_missing, in_utc, spell, spread
from ._errors import InputError, IntegrityError

MOST_CLASSES = 4096

# A subclass comes before its base.
_TYPES: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "bool": (bool, bool, bool),
    "int": (int, int, int),
    "float": (float, float.hex, float.fromhex),
    "str": (str, str.__str__, str),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "datetime": (datetime.datetime, datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.isoformat, datetime.time.fromisoformat),
}
_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")


def classes_of(
    name: str, labels: NDArray[Any], missing_values: Iterable[Any] = ()
) -> tuple[NDArray[Any], Column]:
    """The sorted classes, and the column that gives each row's."""
    if labels.ndim != 1:
        raise InputError("Unknown label type: the labels are lists; name another column as label")
    missing = find_missing(labels)
    for value in missing_values:
        missing[~missing] = [each == value or spell(each) == value for each in labels[~missing]]
    present = labels[~missing]
    codes: NDArray[Any]
    try:
        if labels.dtype.kind in "OT":
            distinct, codes = factorize(present)
            classes, ranks = np.unique(np.fromiter(distinct, object), return_inverse=True)
            codes = ranks[codes]
        else:
            classes = np.unique(present)
            codes = np.searchsorted(classes, present)
    except TypeError:
        raise InputError("Unknown label type: the labels do not sort; give all one type") from None
    if len(classes) > MOST_CLASSES:
        raise InputError(
            f"{len(classes)} classes are past the limit of {MOST_CLASSES}; to predict a number, "
            "use regression"
        )
    words = [spell(each) for each in classes]
    return classes, Column(name, "classes", spread(codes.astype(np.int32), missing, -1), words)


def annotation(classes: NDArray[Any] | None, mark: str | None = None) -> str:
    """`mark` tells the upload of one `fit` from any other."""
    fields: dict[str, Any] = {"mark": mark}
    if classes is not None:
        plain = classes.astype(np.int64) if classes.dtype.kind in "mM" else classes
        fields |= {"dtype": classes.dtype.str, "classes": [_tagged(each) for each in plain]}
    return json.dumps({"python": fields})


def mark_in(text: str | None) -> str | None:
    return _fields(text).get("mark")


def classes_in(text: str | None, names: list[str]) -> NDArray[Any]:
    """The classes that are spelled as `names`. A file's are text, or else all whole numbers."""
    fields = _fields(text)
    if "classes" not in fields:
        if names and all(map(_WHOLE_NUMBER.fullmatch, names)):
            return np.array(list(map(int, names)), np.int64)
        return np.array(names, object)
    return _typed(fields, len(names))


def appended(name: str, labels: NDArray[Any], text: str | None) -> Column | None:
    """The column of more rows' labels, each the stored class that it equals, or else a new one.

    `None` where the labels are to be read as a file's text is.
    """
    fields = _fields(text)
    if "classes" not in fields or labels.ndim != 1:
        return None
    classes, missing = _typed(fields), find_missing(labels)
    try:
        distinct, codes = factorize(labels[~missing])
        known = {_comparable(each): index for index, each in enumerate(classes)}
    except TypeError:
        return None
    if any(isinstance(each, str) for each in distinct) != any(
        isinstance(each, str) for each in classes
    ):
        return None
    words, indexes = [spell(each) for each in classes], []
    for label in distinct:
        indexes.append(known.get(_comparable(label), len(words)))
        if indexes[-1] == len(words):
            words.append(spell(label))
    return Column(name, "classes", spread(np.array(indexes, np.int32)[codes], missing, -1), words)


def _comparable(label: Any) -> Any:
    """Equal for one instant, or one length of time, in any library's type."""
    if isinstance(label, datetime.date | np.datetime64):
        return "instant", int(np.datetime64(in_utc(label), "us").astype(np.int64))
    if isinstance(label, datetime.timedelta | np.timedelta64):
        return "duration", int(np.timedelta64(label, "us").astype(np.int64))
    return label.item() if isinstance(label, np.generic) else label


def _typed(fields: dict[str, Any], count: int | None = None) -> NDArray[Any]:
    try:
        values = [_TYPES[tag][2](value) for tag, value in fields["classes"]]
        dtype = np.dtype(fields["dtype"])
        if count in (None, len(values)) and dtype.kind in "biufmMOSU":
            # Text takes the width that it needs, not one that the annotation could inflate.
            return np.array(values, dtype.kind if dtype.kind in "SU" else dtype)
    except (ArithmeticError, KeyError, TypeError, ValueError):
        pass
    raise IntegrityError(
        "the types of the dataset's labels cannot be read; upgrade ppknn, or have the owner "
        "upload it again"
    )


def _tagged(label: Any) -> tuple[str, Any]:
    label = label.item() if isinstance(label, np.generic) else label
    for tag, (kind, write, _) in _TYPES.items():
        if isinstance(label, kind):
            return tag, write(label)
    raise InputError(
        f"Unknown label type: a {type(label).__name__} cannot be sent to an analyst; use numbers, "
        "text, booleans or dates"
    )


def _fields(text: str | None) -> dict[str, Any]:
    """Another program's annotation is none of ours."""
    try:
        return dict(json.loads(text or "")["python"])
    except (KeyError, RecursionError, TypeError, ValueError):
        return {}
