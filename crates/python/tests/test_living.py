"""Ids, returned columns, updates, removals and filters."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppknn


def patients(ids, ages, notes):
    return pd.DataFrame({"age": ages, "note": notes, "risk": "low", "mrn": ids})


def nearest(site, name, count):
    found = site.analyst.neighbors(name, pd.DataFrame({"age": [30]}), n_neighbors=count)
    return found.indices[0].tolist(), {
        key: cells[0].tolist() for key, cells in found.columns.items()
    }


def test_rows_come_back_with_their_text_and_can_be_corrected_and_erased(site, name):
    large = 2**62 + 1
    table = patients([7, large, 9, 10], [30, 31, 50, 60], ["007", "=1", None, "d"])
    table.loc[3, "risk"] = "high"
    options = {"ignore": "note", "returns": ["mrn", "note"], "return_bytes": 32}
    site.owner.upload(name, table, id="mrn", neighbors=True, protocol="shares", **options)
    assert site.analyst.describe(name).returns == ["mrn", "note"]
    texts = {"mrn": ["7", str(large), "9"], "note": ["007", "=1", ""]}
    assert nearest(site, name, 3) == ([0, 1, 2], texts)

    corrected = patients([7.0], [32], ["seven"])
    with pytest.raises(ppknn.InputError, match='"7".*pass update=True'):
        site.owner.append(name, corrected)
    assert site.owner.append(name, corrected, update=True) == 4
    assert site.owner.remove(name, np.array([large])) == 3
    assert site.owner.remove(name, rows=2) == 2
    assert nearest(site, name, 2) == ([4, 3], {"mrn": ["7", "10"], "note": ["seven", "d"]})

    for wrong in [{}, {"ids": 7, "rows": 4}, {"ids": 9}, {"rows": [True]}, {"rows": -1}]:
        with pytest.raises(ppknn.InputError):
            site.owner.remove(name, **wrong)
    site.owner.finish_erasing(name)
    assert [(each.rows, each.erasing) for each in site.owner.list() if each.name == name] == [
        (2, False)
    ]


def test_a_filter_narrows_every_kind_of_answer(site, name):
    wards = ["A", "B, east", "A", None]
    table = pd.DataFrame({"age": [30, 31, 50, 60], "ward": wards, "risk": [1, 2, 3, 4]})
    filters, query = {"ward": None, "age": [40]}, pd.DataFrame({"age": [30]})
    site.owner.upload(name, table, ignore="ward", filter=filters, neighbors=True, votes=True)
    assert site.analyst.describe(name).filters == {"ward": ["A", "B, east"], "age": ["40"]}

    def predict(where):
        return site.analyst.predict(name, query, n_neighbors=1, where=where).tolist()

    assert [predict(each) for each in [None, {"ward": "B, east"}, ["age>=40"]]] == [[1], [2], [3]]
    assert site.analyst.votes(name, query, n_neighbors=2, where="ward=A").tolist() == [[1, 0, 1, 0]]
    with pytest.raises(ppknn.InputError, match="edges"):
        predict("age>=41")

    with pytest.warns(ppknn.Notice, match="name of every value"):
        assert site.owner.grant(name, "bob", where="age>=40").filtered == ["bob"]
    assert site.analyst.describe(name).granted_rows == "age>=40"
    with pytest.warns(ppknn.Notice, match="fewer than n_neighbors"):
        found = site.analyst.neighbors(name, query, n_neighbors=2, where="ward=A")
    assert found.indices.tolist() == [[2, -1]]
    with pytest.warns(ppknn.Notice, match="got no answer"):
        assert predict({"ward": ["B, east"]}) == [None]
    with pytest.raises(ppknn.InputError, match="all_rows=True"):
        site.owner.grant(name, "bob", where={})
    assert site.owner.grant(name, "bob", all_rows=True).filtered == []
    assert predict(None) == [1]


@pytest.mark.filterwarnings("ignore:numbers take:ppknn.Notice")
def test_the_example_finds_a_passage_and_withdraws_it(site, capsys):
    runpy.run_path(Path(__file__).parents[3] / "examples/passages.py")["main"](site.folder)
    site.owner.delete("passages")
    _, *before, _, first, second, third = capsys.readouterr().out.splitlines()
    assert (
        before[0] == "  claims-2: We pay for water damage from a burst pipe, but not from a flood."
    )
    assert before[1:] == [first, second] and "claims-2" not in third
