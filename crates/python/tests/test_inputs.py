"""Containers, types of columns, and types of labels."""

import datetime
import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import ppknn
from ppknn import KNeighborsClassifier

DAY = datetime.date(2024, 1, 1)
COLUMNS = {
    "age": [30, 31, None, 33, 34, 35],
    "city": ["Lyon", "Oslo", "Lyon", None, "Oslo", "Lyon"],
    "zone": ["NA", "EU", "EU", "NA", "EU", None],
    "since": [DAY + datetime.timedelta(days) for days in (0, 2, 4, 6, 8)] + [None],
    "taste": [[0.0, 1.0], [1.0, 0.0], [1.0, 1.0], [0.0, 0.0], None, [0.5, 0.5]],
    "member": [True, False, True, None, True, False],
}
LABELS = ["low", "high"] * 3


def with_pandas(columns):
    frame = pd.DataFrame(columns).astype({"age": "Int64", "zone": "category", "member": "boolean"})
    return frame.assign(since=pd.to_datetime(frame["since"]).dt.tz_localize("UTC"))


def with_arrow(columns):
    return pa.table({**columns, "zone": pa.array(columns["zone"]).dictionary_encode()})


def with_polars(columns):
    types = {"zone": pl.Categorical, "taste": pl.Array(pl.Float64, 2)}
    return pl.DataFrame(columns, schema_overrides=types)


FRAMES = [
    with_pandas,
    with_polars,
    with_arrow,
    lambda columns: with_arrow(columns).to_pandas(types_mapper=pd.ArrowDtype),
    lambda columns: with_arrow(columns).to_reader(),
    lambda columns: with_polars(columns).with_columns(pl.col("taste").arr.to_list()).lazy(),
]


@pytest.mark.parametrize("make", FRAMES)
def test_each_library_gives_the_same_distances(make):
    with pytest.warns(ppknn.Notice, match="is a missing value, filled with") as notices:
        model = KNeighborsClassifier(2).fit(make(COLUMNS), LABELS)
    assert [notice.category for notice in notices].count(ppknn.Notice) == len(COLUMNS)
    assert {notice.filename for notice in notices} == {__file__}
    assert model.feature_names_in_.tolist() == list(COLUMNS)
    backwards = {name: values[:1] for name, values in reversed(COLUMNS.items())}
    for queries in [make(backwards), [[values[0] for values in COLUMNS.values()]]]:
        distances, indices = model.kneighbors(queries)
        # A year, two categories, two days, two places of a vector, and a truth.
        assert_allclose(distances, [[0, np.sqrt(1 + 2 + 2 + 4 + 2 + 1)]])
        assert indices.tolist() == [[0, 1]]


def test_arrays_lists_and_sparse_matrices_are_one_table(blobs):
    X, y, queries = blobs
    expected = KNeighborsClassifier().fit(X, y).kneighbors(queries)
    for make in [np.ndarray.tolist, sparse.csr_array, sparse.coo_matrix, pd.DataFrame]:
        model = KNeighborsClassifier().fit(make(X), y)
        assert not hasattr(model, "feature_names_in_")
        assert_array_equal(model.kneighbors(make(queries)), expected)


def test_a_masked_value_is_missing_and_a_count_is_no_id():
    X = np.ma.masked_equal([[row, 4 if row else 99] for row in range(30)], 99)
    with pytest.warns(ppknn.Notice, match="row 1, column 2: .* filled with the mean, 4"):
        model = KNeighborsClassifier(1).fit(X, np.arange(30) // 15)
    assert model.kneighbors([[17, 4]], return_distance=False).tolist() == [[17]]


@pytest.mark.parametrize(
    ("cells", "problem"),
    [
        ([1.0, np.inf], 'row 2, column "x": "inf" is infinity'),
        ([1.0, 1e200], "past the limit of 1e140"),
        ([1, 10**400], "too large for a float"),
        ([[1.0], [1.0, 2.0]], "of one length"),
        ([[1.0, np.nan], [1.0, 2.0]], "no finite number"),
        ([1, {}], 'column "x" holds a dict'),
    ],
)
def test_a_bad_cell_is_named(cells, problem):
    with pytest.raises(ValueError, match=problem):
        KNeighborsClassifier(1).fit({"x": np.fromiter(cells, object)}, [0, 1])


def test_a_query_needs_each_named_column_and_may_have_more():
    model = KNeighborsClassifier(1).fit({"a": [0, 9], "label": [0, 1]}, ["x", "y"])
    assert model.predict({"other": ["?"], "label": [1], "a": [8]}).tolist() == ["y"]
    with pytest.raises(ppknn.InputError, match='needs column "label"'):
        model.predict({"a": [8], "b": [1]})
    with pytest.warns(ppknn.Notice, match="was clamped"):
        assert model.predict([[1e9, 0]]).tolist() == ["y"]


@pytest.mark.parametrize(
    "labels",
    [
        np.array([7, -1, 2**62]),
        np.array([3, 1, 2], np.uint8),
        np.array([1.0, 0.0, 10.0], np.float32),
        np.array([True, False]),
        np.array(["9", "10", "é"]),
        np.array(["", "?", "NA", "a", "a ", " a", "1", "1.0", "True", "true", "yes"], object),
        np.array(["yes", "True", "no"], object),
        np.array([b"\xff", b"a"]),
        np.array(["2024-01-02", "1999-12-31"], "M8[ns]"),
        np.array([DAY, DAY + datetime.timedelta(1)]),
        np.array([decimal.Decimal("1.50"), 10**30]),
    ],
    ids=lambda labels: str(labels.dtype),
)
@pytest.mark.filterwarnings("ignore::ppknn.Notice")
def test_labels_keep_their_types_for_an_analyst_who_never_saw_them(labels):
    X = np.arange(len(labels))[:, None]
    fitted = KNeighborsClassifier(1).fit(X, labels)
    opened = KNeighborsClassifier.open(
        fitted.dataset_, analyst=ppknn._loopback.parties()[1], n_neighbors=1
    )
    for model in [fitted, opened]:
        answers = model.predict(X)
        assert_array_equal(answers, labels, strict=True)
        assert list(map(type, answers)) == list(map(type, labels))
        assert_array_equal(model.classes_, np.unique(labels), strict=True)
    tied = opened.set_params(n_neighbors=len(labels)).predict(X[:1])
    assert tied[0] == np.unique(labels)[0]


@pytest.mark.parametrize(
    ("labels", "problem"),
    [
        (["a", None], "missing value"),
        (["a", 1], "do not sort"),
        ([0.5, 1.0], "use KNeighborsRegressor"),
        ([[0, 1], [1, 0]], "sklearn.multioutput"),
        ([0, 1, 2], "inconsistent numbers of samples"),
        ([frozenset(), frozenset("a")], "frozenset cannot be sent"),
    ],
)
def test_bad_labels_are_refused(labels, problem):
    with pytest.raises(ppknn.InputError, match=problem):
        KNeighborsClassifier(1).fit([[0], [1]], labels)


@pytest.mark.parametrize(
    ("dtype", "plain"), [("Int64", "i8"), ("UInt8", "u1"), ("boolean", "?"), ("Float64", "f8")]
)
def test_labels_of_a_nullable_type_come_back_plain(dtype, plain):
    y = pd.Series([0, 1], dtype="i8").astype(dtype)
    for labels in [y, y.astype("category"), y.array, pd.Index(y)]:
        answers = KNeighborsClassifier(1).fit([[0], [1]], labels).predict([[1], [0]])
        assert_array_equal(answers, np.array([1, 0], plain), strict=True)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.DataConversionWarning")
def test_labels_may_be_a_column_and_means_then_are_too():
    X = [[0], [1]]
    for y in [
        [["no"], ["yes"]],
        pd.DataFrame({"y": ["no", "yes"]}),
        pl.DataFrame({"y": ["no", "yes"]}),
    ]:
        assert KNeighborsClassifier(1).fit(X, y).predict(X).tolist() == ["no", "yes"]
    model = ppknn.KNeighborsRegressor(1)
    assert model.fit(X, [[2.5], [4]]).predict(X).tolist() == [[2.5], [4]]
    assert model.fit(X, [2.5, 4]).predict(X).tolist() == [2.5, 4]


def test_any_buffer_will_do():
    def unaligned(values):
        return np.frombuffer(b"x" + np.array(values, float).tobytes(), offset=1)

    model = ppknn.KNeighborsRegressor(1).fit(unaligned([0, 1])[:, None], unaligned([5, 7]))
    assert model.predict(unaligned([0.9])[None]).tolist() == [7]
    assert model.predict(np.array([[0.1]], ">f4")).tolist() == [5]


def test_text_of_digits_is_numbers_and_a_categorical_of_numbers_is_told():
    digits = pd.DataFrame({"id": [str(100 * row) for row in range(30)], "n": ["007", "1"] * 15})
    model = KNeighborsClassifier(1).fit(digits[["id"]], np.arange(30))
    assert model.predict({"id": ["1749"]}).tolist() == [17]
    with pytest.warns(ppknn.Notice, match='"n" is taken for codes'):
        model.fit(digits, np.arange(30))
    with pytest.warns(ppknn.Notice, match='"stars" has a categorical type.*a numeric dtype'):
        model.fit(pd.DataFrame({"stars": pd.Categorical([1, 5, 3])}), [0, 1, 2])


def test_queries_must_be_there_and_as_wide_as_the_vectors():
    vectors = pa.FixedSizeListArray.from_arrays([0.0, 1.0, 1.0, 0.0], 2)
    model = KNeighborsClassifier(1).fit(pa.table({"v": vectors}), [0, 1])
    assert model.predict([[1, 0.1]]).tolist() == model.predict([[[1, 0.1]]]).tolist() == [1]
    with pytest.raises(ValueError, match="X has 3 features.*expecting 2"):
        model.predict([[1, 0, 1]])
    for ask in [model.predict, model.predict_proba]:
        with pytest.raises(ValueError, match="keeps no rows"):
            ask(None)


def test_under_cosine_a_row_of_zeros_spoils_nothing_else():
    X = sparse.csr_array([[1, 0], [0, 0], [0, 2]])
    with pytest.warns(ppknn.Notice, match="row 2: dropped a zero vector"):
        model = KNeighborsClassifier(1, metric="cosine").fit(X, ["a", "b", "c"])
    with pytest.warns(ppknn.Notice, match="row 2: a zero vector"):
        assert model.kneighbors(X)[1][[0, 2]].tolist() == [[0], [2]]
