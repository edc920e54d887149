"""What an owner and an analyst both have: the paths of their configurations."""

import os
from typing import Any, Self

from ._errors import InputError

Location = str | os.PathLike[str]

_READ_OPTIONS = ("delimiter", "decimal", "header", "encoding", "sheet", "date_order", "index_base")


class Party:
    """It holds no key and no connection, so it can be copied, pickled and shared by threads."""

    def __init__(self, config: Location, *, mirror: Location | None = None) -> None:
        self._config = _config_at(config)
        self._mirror = None if mirror is None else _config_at(mirror)

    @classmethod
    def _of(cls, given: Self | Location) -> Self:
        return given if isinstance(given, cls) else cls(given)  # type: ignore[arg-type]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self._config, self._mirror))

    def __repr__(self) -> str:
        mirror = f", mirror={self._mirror!r}" if self._mirror else ""
        return f"{type(self).__name__}({self._config!r}{mirror})"


def path_of(data: object) -> str | None:
    return os.fsdecode(data) if isinstance(data, str | os.PathLike) else None


def read_options(data: object, given: dict[str, Any]) -> dict[str, Any]:
    """How to read a file. A frame's numbers are typed, so its text must not change their mark."""
    if unknown := [name for name in given if name not in _READ_OPTIONS]:
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    return given if path_of(data) is not None else {"decimal": "point", **given}


def _config_at(location: Location) -> str:
    path = path_of(location)
    if path is None:
        raise InputError(
            f"a {type(location).__name__} is no configuration; pass a party's folder, as "
            "`ppknn init` made it, or its config.toml"
        )
    path = os.path.abspath(os.path.expanduser(path))
    return os.path.join(path, "config.toml") if os.path.isdir(path) else path
