"""Whether an answer owes anything to the order of equally far rows."""

import numpy as np
from numpy.typing import NDArray

from .programs import K


def around_the_edge(
    squared: NDArray[np.float64],
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The rows nearer than the k-th, and those as far as it."""
    edge = np.partition(squared, K - 1)[K - 1]
    tied = np.isclose(squared, edge, rtol=1e-9, atol=1e-9)
    return (squared < edge) & ~tied, tied


def has_one_list(squared: NDArray[np.float64]) -> bool:
    sure, tied = around_the_edge(squared)
    return bool(sure.sum() + tied.sum() == K)


def has_one_winner(
    squared: NDArray[np.float64], labels: NDArray[np.str_], weights: str
) -> bool:
    """Whether one class wins outright, whichever of the equally far rows are taken."""
    sure, tied = around_the_edge(squared)
    if weights == "uniform":
        weight = np.ones_like(squared)
    else:
        weight = (squared == 0) * 1.0 if squared.min() == 0 else squared**-0.5
    seats, each = K - sure.sum(), weight[tied][0]
    least, most = {}, {}
    for name in set(labels[sure | tied]):
        certain = weight[sure & (labels == name)].sum()
        own = (labels[tied] == name).sum()
        least[name] = certain + each * max(0, seats - (tied.sum() - own))
        most[name] = certain + each * min(seats, own)
    leader = max(most, key=lambda name: most[name])
    return all(
        least[leader] > most[name] * (1 + 1e-9) for name in most if name != leader
    )
