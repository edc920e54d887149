"""k-nearest neighbours over an encrypted table, with scikit-learn's interface.

`KNeighborsClassifier` and `KNeighborsRegressor` stand in for scikit-learn's. `Owner` and `Analyst`
do what the programs ``alice-cli`` and ``bob-cli`` do. Only the names in ``__all__`` are public.
"""

import importlib
from typing import TYPE_CHECKING

from ._errors import (
    DeniedError,
    Error,
    InputError,
    IntegrityError,
    NotFoundError,
    Notice,
    PrivacyWarning,
    UnavailableError,
)
from ._native import VERSION

__version__ = VERSION
__all__ = [
    "Analyst",
    "DeniedError",
    "Description",
    "Error",
    "Index",
    "InputError",
    "IntegrityError",
    "KNeighborsClassifier",
    "KNeighborsRegressor",
    "Listing",
    "Neighbors",
    "NotFoundError",
    "Notice",
    "Owner",
    "Policy",
    "PrivacyWarning",
    "UnavailableError",
]

if TYPE_CHECKING:
    from ._analyst import Analyst
    from ._classifier import KNeighborsClassifier
    from ._owner import Owner
    from ._records import Description, Index, Listing, Neighbors, Policy
    from ._regressor import KNeighborsRegressor
else:
    # The five programs start from this package too, and must not wait for scikit-learn to load.
    _MODULES = {
        "Analyst": "_analyst",
        "Description": "_records",
        "Index": "_records",
        "KNeighborsClassifier": "_classifier",
        "KNeighborsRegressor": "_regressor",
        "Listing": "_records",
        "Neighbors": "_records",
        "Owner": "_owner",
        "Policy": "_records",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'ppknn' has no attribute {name!r}")
        return getattr(importlib.import_module(f"ppknn.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
