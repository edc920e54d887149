"""The estimators beside scikit-learn's own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import datasets, neighbors
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import ppknn


@pytest.mark.filterwarnings("ignore::ppknn.Notice")
@parametrize_with_checks([ppknn.KNeighborsClassifier(), ppknn.KNeighborsRegressor()])
def test_estimator_check(estimator, check):
    check(estimator)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("weights", ["uniform", "distance"])
def test_every_answer_is_scikit_learns(blobs, metric, weights):
    X, y, queries = blobs
    settings = {"n_neighbors": 4, "weights": weights, "metric": metric}
    ours = ppknn.KNeighborsClassifier(**settings).fit(X, y)
    theirs = neighbors.KNeighborsClassifier(**settings).fit(X, y)
    assert_array_equal(ours.predict(queries), theirs.predict(queries))
    assert_allclose(ours.predict_proba(queries), theirs.predict_proba(queries), atol=1e-3)
    distances, indices = ours.kneighbors(queries, 7)
    assert_allclose(distances, theirs.kneighbors(queries, 7)[0], atol=2e-4)
    assert_array_equal(indices, theirs.kneighbors(queries, 7, return_distance=False))

    values = X[:, 0] * 10 + y
    ours = ppknn.KNeighborsRegressor(**settings).fit(X, values)
    theirs = neighbors.KNeighborsRegressor(**settings).fit(X, values)
    assert_allclose(ours.predict(queries), theirs.predict(queries), atol=0.01)


def test_whole_and_constant_columns_measure_a_query_between_their_values():
    X = [[0, 5], [1, 5], [2, 5], [3, 5]]
    model = ppknn.KNeighborsClassifier(2, weights="distance").fit(X, [0, 0, 1, 1])
    distances, indices = model.kneighbors([[1.6, 5.3]])
    assert_allclose(distances, [[0.5, np.hypot(0.6, 0.3)]])
    assert indices.tolist() == [[2, 1]]
    assert model.predict_proba([[1, 5]]).tolist() == [[1, 0]]


@pytest.mark.parametrize(("scale", "label"), [(None, "a"), ("minmax", "b"), ("standard", "b")])
def test_columns_are_scaled_only_if_asked(scale, label):
    model = ppknn.KNeighborsClassifier(1, scale=scale).fit([[0, 0], [100, 1]], ["a", "b"])
    assert model.predict([[30, 1]]).tolist() == [label]


def search(estimator, X, y, n_jobs):
    pipeline = Pipeline([("scale", StandardScaler()), ("knn", estimator)])
    grid = {"knn__n_neighbors": [3, 9], "knn__weights": ["uniform", "distance"]}
    folds = KFold(3, shuffle=True, random_state=0)
    found = GridSearchCV(pipeline, grid, cv=folds, n_jobs=n_jobs, error_score="raise").fit(X, y)
    plain = cross_val_score(pipeline, X, y, cv=folds, error_score="raise")
    return [*found.cv_results_["mean_test_score"], *plain, found.score(X[:20], y[:20])]


@pytest.mark.filterwarnings("ignore::ppknn.Notice")
@pytest.mark.parametrize("table", ["wdbc", "wine", "concrete"])
def test_a_search_in_two_workers_scores_as_scikit_learn_does(table, public_table):
    if table == "concrete":
        rows = np.loadtxt(public_table("concrete.csv"), delimiter=",", skiprows=1)
        X, y, kind = rows[:, :-1], rows[:, -1], "KNeighborsRegressor"
    else:
        load = datasets.load_wine if table == "wine" else datasets.load_breast_cancer
        (X, y), kind = load(return_X_y=True), "KNeighborsClassifier"
    # Every query reads every row, which is slow in a debug build.
    X, y = X[:: len(X) // 80], y[:: len(X) // 80]
    ours = search(getattr(ppknn, kind)(), X, y, n_jobs=2)
    assert_allclose(ours, search(getattr(neighbors, kind)(), X, y, n_jobs=1), atol=0.01)


@pytest.mark.parametrize(
    ("settings", "mend"),
    [
        ({"n_neighbors": 0}, "whole number from 1"),
        ({"n_neighbors": 2.5}, "whole number from 1"),
        ({"n_neighbors": 61}, "only 60 rows; lower n_neighbors"),
        ({"weights": len}, "use one of"),
        ({"metric": "manhattan"}, "use one of"),
        ({"p": 1}, "only p=2"),
        ({"metric_params": {"w": [1, 2, 3, 4]}}, "no metric_params"),
        ({"metric": "cosine", "scale": "minmax"}, "leave out scale"),
        ({"dataset": "a/b"}, "not a valid dataset name"),
        ({"rules": {"key_bits": 512}}, "keys among"),
        ({"rules": {"min_k": -1}}, "min_k cannot be -1"),
        ({"replace": "no"}, "replace cannot be 'no'"),
        ({"analyst": "bob"}, "pass owner too"),
        ({"owner": "no-such-folder"}, "no-such-folder"),
    ],
)
def test_a_setting_that_the_clouds_lack_is_refused(blobs, settings, mend):
    X, y, queries = blobs
    with pytest.raises(ppknn.InputError, match=mend):
        ppknn.KNeighborsClassifier(**settings).fit(X, y).predict(queries)


def test_only_a_plain_vote_takes_over_100_neighbours():
    X, y = np.arange(120.0)[:, None], np.arange(120) // 60
    model = ppknn.KNeighborsClassifier(101).fit(X, y)
    assert_allclose(model.predict_proba([[0]]), [[60 / 101, 41 / 101]])
    with pytest.raises(ValueError, match="at most 100; lower n_neighbors"):
        model.kneighbors([[0]])
    with pytest.raises(ValueError, match="keeps no rows"):
        model.kneighbors()
