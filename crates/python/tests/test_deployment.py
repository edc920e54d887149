"""Estimators, owners and analysts against a deployment that the package's programs run."""

import datetime
import gc
import pickle
import socket

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import ppknn
from ppknn import KNeighborsClassifier, KNeighborsRegressor

CLAIMS = "age,city,risk\n30,Lyon,1\n50,Oslo,2\n41,Lyon,1\n22,Oslo,2\n"
WARDS = ["east", "west", "new"]


def names(party):
    return [listing.name for listing in party.list()]


def test_each_refusal_names_the_rule_that_lifts_it(site, name, blobs):
    X, y, queries = blobs
    KNeighborsClassifier(owner=site.owner, dataset=name, rules={"max_k": 9}).fit(X, y)
    model = KNeighborsClassifier.open(name, analyst=site.folder / "bob")
    weighted = KNeighborsClassifier.open(name, analyst=site.analyst, weights="distance")
    assert (model.n_samples_fit_, model.n_features_in_) == X.shape
    assert model.score(X[:20], y[:20]) > 0.6
    for ask, rule in [
        (model.predict_proba, rf"Owner.policy\('{name}', votes=True\)"),
        (model.kneighbors, rf"Owner.policy\('{name}', neighbors=True\)"),
        (weighted.predict_proba, rf"Owner.policy\('{name}', neighbors=True\)"),
    ]:
        with pytest.raises(ppknn.DeniedError, match=rule):
            ask(queries)
    site.owner.policy(name, min_k=6)
    with pytest.raises(ppknn.DeniedError, match=r"\(the rule min_k\); raise n_neighbors"):
        model.predict(queries)
    with pytest.raises(ppknn.DeniedError, match=r"\(the rule max_k\); lower n_neighbors"):
        model.set_params(n_neighbors=10).predict(queries)

    site.owner.policy(name, min_k=1, max_k="unlimited", votes=True, neighbors=True)
    for each in [model, weighted]:
        assert_array_equal(each.predict_proba(queries).argmax(axis=1), each.predict(queries))
    assert not site.owner.policy(name, weights=False).weights
    with pytest.raises(ppknn.DeniedError, match=rf"Owner.policy\('{name}', weights=True\)"):
        weighted.predict(queries)
    assert site.owner.grant(name, "bob", budget=3).grants == {"bob": 3}
    with pytest.raises(PermissionError, match=r"has 3 left.*Owner.grant"):
        model.predict(queries)
    assert site.owner.revoke(name, "bob").grants == {}
    with pytest.raises(ppknn.DeniedError):
        model.predict(queries[:1])


def test_fit_replaces_only_what_it_made_unless_told_to(site, name):
    X = [[0], [1]]
    first = KNeighborsClassifier(1, dataset=name, **site.both).fit(X, ["a", "b"])
    with pytest.raises(ppknn.InputError, match="replace=True"):
        clone(first).fit(X, ["c", "d"])
    assert first.fit(X, ["b", "a"]).predict(X).tolist() == ["b", "a"]
    opened = KNeighborsClassifier.open(name, analyst=site.analyst, n_neighbors=1)

    second = clone(first).set_params(replace=True).fit(X, ["c", "d"])
    for stale in [first, opened]:
        with pytest.raises(ppknn.NotFoundError, match="has been replaced"):
            stale.predict(X)
    with pytest.raises(ppknn.InputError, match="replace=True"):
        first.fit(X, ["e", "f"])
    assert second.predict(X).tolist() == ["c", "d"]


def test_a_pickle_is_a_reference_and_keeps_a_temporary_dataset(site, monkeypatch):
    X, y = np.arange(4000.0).reshape(-1, 2), np.arange(2000) // 1000
    monkeypatch.chdir(site.folder)
    model = KNeighborsClassifier(owner="alice", analyst="carol").fit(X, y)
    monkeypatch.chdir("/")
    kept, stored = model.dataset_, pickle.dumps(model)
    assert len(stored) < 1500
    assert b"KEY" not in stored

    temporary = model.set_params(**site.both).fit(X[:2], [0, 1]).dataset_
    assert {kept, temporary} <= set(names(site.owner))
    del model
    gc.collect()
    ppknn._leases.sweep()
    assert temporary not in names(site.owner)
    assert pickle.loads(stored).predict(X[[0, -1]]).tolist() == [0, 1]


def test_only_clouds_on_loopback_get_a_short_key(site, name):
    def key_bytes(folder):
        (key,) = (folder / "c2/data/keys" / name).iterdir()
        return key.stat().st_size

    for parties in [site.both, {}]:
        KNeighborsClassifier(1, dataset=name, **parties).fit([[0], [1]], [0, 1])
    loopback = type(site.folder)(ppknn._loopback.parties()[0]._config).parents[1]
    assert key_bytes(site.folder) - key_bytes(loopback) >= (3072 - 512) // 8
    with pytest.raises(ppknn.InputError, match="key_bits cannot be 1024"):
        site.owner.upload(name, [[0, 0], [1, 1]], key_bits=1024)


def test_the_programs_and_the_package_read_each_others_datasets(site, name, run, tmp_path):
    table = tmp_path / "claims.csv"
    table.write_text(CLAIMS)
    alice, bob = (("--config", site.folder / party) for party in ["alice", "bob"])
    assert run("alice-cli", *alice, "upload", table, "--key-bits", 2048).returncode == 0
    model = KNeighborsClassifier.open("claims", analyst=site.analyst, n_neighbors=1)
    assert model.predict(pd.read_csv(table)).tolist() == [1, 2, 1, 2]
    with pytest.raises(ppknn.InputError, match="open it with KNeighborsClassifier"):
        KNeighborsRegressor.open("claims", analyst=site.analyst)

    frame = pd.read_csv(table)
    KNeighborsClassifier(dataset=name, **site.both).fit(frame[["age", "city"]], frame["risk"])
    answers = run("bob-cli", *bob, "classify", table, "--dataset", name, "-k", 1)
    assert answers.stdout.split() == ["1", "2", "1", "2"]
    assert run("bob-cli", *bob, "describe", "absent").returncode in (2, 3)


def test_an_owner_uploads_appends_and_deletes(site, name, tmp_path):
    owner, analyst, file = site.owner, site.analyst, tmp_path / "claims.csv"
    file.write_text(CLAIMS.replace(",", ";"))
    frame = pd.read_csv(file, sep=";").assign(size=["s", "m, l", "s", "s"], note=[{}] * 4)
    stored = owner.upload(
        name,
        frame,
        label="risk",
        ignore="note",
        ordinal={"size": ["s", "m, l"]},
        ranges={0: (0, 100)},
        key_bits=2048,
        votes=True,
        neighbors=True,
    )
    assert stored == 4
    description = analyst.describe(name)
    kinds = [kind for _, kind, _ in description.columns]
    assert kinds == ["number", "category", "label", "ordinal", "left out"]
    assert "Lyon" not in repr(description)
    more = {"risk": [2], "age": [90], "size": ["s"], "city": ["Lyon"]}
    assert owner.append(name, more) == 5
    with pytest.raises(ValueError, match="is a new class.*replace=True"):
        owner.append(name, more | {"risk": [3]})

    query = [[80, "Lyon", "s"]]
    found = analyst.neighbors(name, query, n_neighbors=2)
    assert (found.indices.tolist(), found.labels.tolist()) == ([[4, 2]], [[2, 1]])
    assert_allclose(found.distances, [[0.1, 0.39]], atol=0.002)
    assert analyst.votes(name, query, n_neighbors=3).tolist() == [[2, 1]]

    assert owner.upload(name, file, replace=True, delimiter=";", key_bits=2048) == 4
    assert analyst.predict(name, file, n_neighbors=1).tolist() == [1, 2, 1, 2]
    (listing,) = (each for each in analyst.list() if each.name == name)
    assert (listing.rows, listing.protocols) == (4, ["shares", "paillier"])
    assert listing.policy == owner.policy(name)
    owner.delete(name)
    assert name not in names(owner)
    with pytest.raises(LookupError):
        owner.delete(name)


def test_a_frames_missing_labels_are_dropped_and_regression_warns_of_means(site, name):
    frame = pd.DataFrame({"x": [0.0, 1.0, 2.0, 3.0], "y": pd.array([5, None, -9, 7], "Int64")})
    with pytest.warns(ppknn.Notice, match="dropped a row with no label"):
        assert site.owner.upload(name, frame, missing_values=[-9], key_bits=2048) == 2
    assert site.analyst.describe(name).classes.tolist() == [5, 7]
    with pytest.warns(ppknn.Notice, match="without a budget can solve"):
        KNeighborsRegressor(dataset=name, replace=True, **site.both).fit([[0], [1]], [1, 2])
    assert site.analyst.predict(name, [[0.2]], n_neighbors=2).tolist() == [1.5]


def test_a_wrong_role_and_absent_clouds_have_errors_of_their_own(site):
    with pytest.raises(ppknn.Error, match="analyst"):
        ppknn.Owner(site.folder / "bob").list()
    config = site.folder / "bob/absent.toml"
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        port = unused.getsockname()[1]
        config.write_text(f'c1 = "127.0.0.1:{port}"\nc2 = "localhost:{port}"\n')
        with pytest.raises(ppknn.UnavailableError):
            ppknn.Analyst(config).list()
    with pytest.raises(ppknn.InputError, match="a mirror needs a C1 and a C2 of its own"):
        ppknn.Analyst(site.folder / "bob", mirror=site.folder / "carol").list()


def test_an_index_finds_the_share_of_neighbors_that_it_reports(site, name):
    rng = np.random.default_rng(0)
    X, queries = rng.random((30_000, 2)), rng.random((60, 2))
    model = KNeighborsClassifier(
        10, index=True, recall=0.9, dataset=name, rules={"neighbors": True}, **site.both
    ).fit(X, X[:, 0] > 0.5)
    index = site.analyst.describe(name).index
    assert index.recall >= 0.9 and index.groups * index.cluster_rows < index.rows / 4
    assert [each.index for each in site.owner.list() if each.name == name] == [index]
    true = np.argsort(((queries[:, None] - X) ** 2).sum(axis=2))[:, :10]
    found = model.kneighbors(queries, return_distance=False)
    recall = np.mean([len(set(a) & set(b)) for a, b in zip(true, found, strict=True)]) / 10
    assert abs(recall - index.recall) < 0.05
    with pytest.raises(ppknn.InputError, match="lower n_neighbors"):
        model.set_params(n_neighbors=101).predict(queries)


def test_an_index_that_cannot_be_is_explained(site, name):
    table = pd.DataFrame({"size": [1.0, 2.0, 3.0], "label": ["a", "b", "a"]})
    with pytest.raises(ppknn.InputError, match="pass index=True"):
        site.owner.upload(name, table, recall=0.9)
    with pytest.raises(ppknn.InputError, match="leave out index"):
        site.owner.upload(name, table, index=True, recall=1)
    with pytest.warns(ppknn.Notice, match="would not pay"):
        site.owner.upload(name, table, index=True, protocol="shares")
    assert site.analyst.describe(name).index is None


@pytest.mark.parametrize(
    ("labels", "appended"),
    [
        (np.array(["3", "3.0"]), ["3.0"]),
        (np.array([" a", "a"], object), ["a"]),
        (np.array(["2024-01-01", "2024-07-01"], "M8[ns]"), [datetime.date(2024, 7, 1)]),
        (np.array([1, 900], "m8[h]"), pd.to_timedelta(["37 days 12:00:00"])),
        (np.array([1, 2]), ["2"]),
    ],
)
@pytest.mark.filterwarnings("ignore::ppknn.Notice")
def test_an_appended_label_is_the_class_that_it_equals(labels, appended):
    model = KNeighborsClassifier(1).fit({"x": [0, 4]}, labels)
    owner = ppknn._loopback.parties()[0]
    owner.append(model.dataset_, {"label": appended, "x": [-2]})
    assert_array_equal(model.predict([[-2], [0]]), labels[::-1])
    with pytest.raises(ppknn.InputError, match="is a new class"):
        owner.append(model.dataset_, {"x": [1], "label": ["3.00"]})


@pytest.mark.parametrize(
    "make",
    [
        lambda values: pd.Categorical(values, WARDS),
        lambda values: pl.Series(values, dtype=pl.Enum(WARDS)),
        lambda values: pa.DictionaryArray.from_arrays(list(map(WARDS.index, values)), WARDS),
    ],
)
def test_appended_rows_may_use_a_declared_category_and_are_told_of_a_constant(make):
    X = {"ward": make(["east", "west"]), "clinic": ["north"] * 2}
    model = KNeighborsClassifier(1).fit(X, [0, 1])
    more = {"ward": make(["new"]), "clinic": ["south"]}
    with pytest.warns(ppknn.Notice, match='column "clinic": "south" counts for nothing'):
        ppknn._loopback.parties()[0].append(model.dataset_, more | {"label": [1]})
    assert model.kneighbors(more)[0].tolist() == [[0]]


def test_a_duration_is_the_same_in_a_file_and_in_a_frame(site, name, tmp_path):
    frame = pd.DataFrame({"wait": np.array([1, 300, 900], "m8[h]").astype("m8[s]"), "y": [0, 1, 2]})
    frame.to_parquet(file := tmp_path / "waits.parquet")
    for table, queries in [(file, frame), (frame, file)]:
        site.owner.upload(name, table, replace=True, protocol="shares", key_bits=2048)
        assert site.analyst.predict(name, queries, n_neighbors=1).tolist() == [0, 1, 2]
