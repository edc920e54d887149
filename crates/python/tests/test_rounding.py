"""Rounding must not change scikit-learn's answers in silence."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import neighbors, preprocessing
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import ppknn
from ppknn import KNeighborsRegressor

SCALERS = {"minmax": preprocessing.MinMaxScaler, "standard": preprocessing.StandardScaler}


def towns(rng):
    return rng.uniform(-80, 80, (3, 2))[rng.integers(0, 3, 240)] + rng.normal(0, 0.005, (240, 2))


def skewed(rng):
    return rng.lognormal(0, 1.3, (240, 3))


def dominated(rng):
    return rng.normal([3e5, 20, 2], [4e4, 5, 1], (240, 3))


@pytest.mark.filterwarnings("ignore::ppknn.Notice")
@pytest.mark.parametrize(
    ("make", "scale", "metric"),
    [
        (towns, None, "l2"),
        (skewed, "standard", "l2"),
        (skewed, "minmax", "l2"),
        (dominated, None, "cosine"),
    ],
)
def test_hard_tables_give_scikit_learns_means(make, scale, metric):
    rng = np.random.default_rng(3)
    (X, queries), y = np.split(make(rng), [200]), rng.uniform(1, 2, 200)
    scaler = SCALERS[scale]() if scale else "passthrough"
    theirs = make_pipeline(scaler, neighbors.KNeighborsRegressor(metric=metric)).fit(X, y)
    ours = KNeighborsRegressor(scale=scale, metric=metric).fit(X, y)
    assert_allclose(ours.predict(queries), theirs.predict(queries), rtol=1e-5)


def test_bits_set_the_width_and_too_few_are_told():
    X = towns(np.random.default_rng(3))
    with pytest.warns(ppknn.Notice, match="without bits, enough bits are chosen") as notices:
        model = clone(KNeighborsRegressor(1, bits=6)).fit(X, np.arange(240.0))
    assert [each.message.kind for each in notices if each.category is ppknn.Notice] == ["rounding"]
    assert model.kneighbors(X[:1] + 0.001, 5)[0].tolist() == [[0] * 5]
    for bits in [0, 25, 2.5, True]:
        with pytest.raises(ppknn.InputError, match="bits cannot be"):
            KNeighborsRegressor(bits=bits).fit(X, X[:, 0])


def test_an_estimator_that_was_pickled_without_bits_has_the_default():
    model = KNeighborsRegressor()
    del model.__dict__["bits"]
    assert pickle.loads(pickle.dumps(model)).get_params()["bits"] is None


def test_small_targets_beside_a_huge_one_are_told(blobs):
    X, _, _ = blobs
    with pytest.warns(ppknn.Notice, match="rounding moves 59 of the 60 values"):
        KNeighborsRegressor().fit(X, np.r_[4e10, np.linspace(2, 3, 59)])
