"""Checks the estimators' parameters, and turns them into the extension's options."""

import numbers
from collections.abc import Mapping
from typing import Any

from ._errors import InputError
from ._owner import RULES

MOST_BITS = 24

_METRICS = {
    "minkowski": "euclidean",
    "euclidean": "euclidean",
    "l2": "euclidean",
    "cosine": "cosine",
}
_SCALES = {None: "shared", "minmax": "minmax", "standard": "standard"}
_WEIGHTS = {None: "uniform", "uniform": "uniform", "distance": "distance"}


def question(n_neighbors: Any, weights: Any) -> dict[str, Any]:
    if not _is_whole(n_neighbors) or n_neighbors < 1:
        raise InputError(f"n_neighbors cannot be {n_neighbors!r}; use a whole number from 1")
    return {
        "n_neighbors": int(n_neighbors),
        "weights": _choice("weights", weights, _WEIGHTS),
        "decimal": "point",
    }


def upload_options(parameters: dict[str, Any]) -> dict[str, Any]:
    metric = _choice("metric", parameters["metric"], _METRICS)
    scale = _choice("scale", parameters["scale"], _SCALES)
    if parameters["metric"] == "minkowski" and parameters["p"] != 2:
        raise InputError(f"p cannot be {parameters['p']!r}; the clouds compute only p=2")
    if parameters["metric_params"]:
        raise InputError("the clouds' metrics take no metric_params; scale the columns instead")
    if metric == "cosine" and parameters["scale"] is not None:
        raise InputError('metric="cosine" scales rows, not columns; leave out scale')
    if not isinstance(parameters["dataset"], str | None):
        raise InputError(f"dataset cannot be {parameters['dataset']!r}; give a name")
    bits = parameters["bits"]
    if bits is not None and not (_is_whole(bits) and 1 <= bits <= MOST_BITS):
        raise InputError(
            f"bits cannot be {bits!r}; use None, or a whole number from 1 to {MOST_BITS}"
        )
    rules = parameters["rules"] or {}
    if not isinstance(rules, Mapping) or not set(rules) <= set(RULES):
        raise InputError(f"rules cannot be {rules!r}; give a dict with keys among {RULES}")
    # As in scikit-learn, the earlier of two equally near rows wins.
    fixed = {"keep_order": True, "protocols": ["shares"], "decimal": "point"}
    chosen = {"metric": metric, "scale": scale, "bits": bits, "like_scikit_learn": True}
    chosen |= {"index": parameters["index"], "recall": parameters["recall"]}
    return {**chosen, **fixed, **rules}


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def _choice(name: str, value: Any, choices: Mapping[Any, str]) -> str:
    if not isinstance(value, str | None) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}; use one of {list(choices)}")
    return choices[value]
