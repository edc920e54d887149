"""Each interface advises only what it takes."""

import re

import numpy as np
import pandas as pd
import pytest

import ppknn
from ppknn import KNeighborsClassifier

AGES = [f"{age}.5" for age in range(20)] + ["4O"]


def refusal(call, *arguments, **options):
    with pytest.raises(ppknn.InputError) as caught:
        call(*arguments, **options)
    return str(caught.value)


def test_one_mend_is_worded_for_the_estimator_and_for_the_owner(site, name):
    X, y = pd.DataFrame({"--ignore": AGES}), np.arange(21) % 2
    cause = (
        'row 21, column "--ignore": "4O" is not a number, unlike 20 cells of this column; fix it, '
    )
    assert refusal(KNeighborsClassifier().fit, X, y) == cause + (
        'or pass a categorical dtype for column "--ignore" or X without column "--ignore"'
    )
    assert refusal(site.owner.upload, name, X.assign(y=y)) == cause + (
        'or pass categorical=["--ignore"] or ignore=["--ignore"]'
    )
    assert refusal(site.owner.upload, name, list(zip(AGES, y, strict=True))).endswith("ignore=[0]")


def test_an_estimator_advises_no_argument_that_it_lacks():
    model = KNeighborsClassifier(1).fit({"a": [0, 1], "b": [1, 0]}, [0, 1])
    for message in [
        refusal(model.predict, {"a": [0]}),
        refusal(model.predict, {"a": [np.inf], "b": [0]}),
        refusal(model.predict, {"a": ["1,5"], "b": [0]}),
        refusal(model.fit, {"a": ["01/02/2024", "03/02/2024"]}, [0, 1]),
        refusal(model.fit, {"a": ["x", "x"]}, [0, 1]),
    ]:
        assert not re.search(r"--|=|header|decimal\b[^ ]|missing.values|date.order|ranges", message)


def test_a_clouds_own_refusal_is_worded_too(site, name):
    table = [[0, 0], [1, 1]]
    site.owner.upload(name, table, key_bits=2048)
    message = refusal(site.owner.upload, name, table, key_bits=2048)
    assert message.endswith(
        "pass replace=True or the rows to Owner.append, or choose another name with dataset"
    )
    with pytest.raises(ppknn.DeniedError, match=rf"Owner.grant\('{name}', 'carol'\)"):
        ppknn.Analyst(site.folder / "carol").describe(name)


def test_a_file_that_may_count_from_0_or_1_names_the_argument(site, name, tmp_path):
    site.owner.upload(name, [[0, 0, 5, 0], [9, 9, 0, 1], [0, 9, 0, 2]], key_bits=2048)
    file = tmp_path / "queries"
    file.write_text("0 1:9\n")
    assert refusal(site.analyst.predict, name, file, n_neighbors=1).endswith(
        "index_base=0 or index_base=1"
    )
    assert site.analyst.predict(name, file, n_neighbors=1, index_base=0).tolist() == [2]
