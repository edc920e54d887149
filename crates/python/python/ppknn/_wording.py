"""Turns the command lines' flags, which the client's messages name, into Python's arguments."""

import re
from collections.abc import Callable

Wording = Callable[[str], str]

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_COLUMN_FLAGS = "ignore|categorical|numeric"
_WORDS = (
    "regression|cosine|fill|drop|minmax|standard|shares|both|point|comma|dmy|mdy"
    r"|unlimited|N|\d+"
)
# A quoted text comes from the user's table, and a command is for a shell: both stay as they are.
_MENTION = re.compile(
    rf"{_QUOTED}|`[^`]*`"
    rf"|--(?P<list>{_COLUMN_FLAGS}) (?P<column>{_QUOTED}|\d+)"
    rf"|--(?P<flag>[a-z][a-z-]*)(?: (?P<value>{_WORDS})\b)?"
    r"|(?<= )-k\b"
)
_SPELLED_OUT = {
    "allow-neighbours": "neighbors=True",
    "allow-votes": "votes=True",
    "deny-weights": "weights=False",
    "keep-order": "keep_order=True",
    "no-header": "header=False",
    "header": "header=True",
    "range": "ranges",
    "replace": "replace=True",
}
_COMMANDS = [
    (
        r"(leave out --votes|use `classify`), or ask for `alice-cli policy (\S+) --allow-(\w+)`",
        r"use predict, or ask for `Owner.policy('\2', \3=True)`",
    ),
    (
        r"leave out --weights, or ask for `alice-cli policy (\S+) --allow-weights`",
        r"use weights='uniform', or ask for `Owner.policy('\1', weights=True)`",
    ),
    (r"neighbours=True", "neighbors=True"),
    (r"`alice-cli grant (\S+) (\S+) --budget N`", r"`Owner.grant('\1', '\2', budget=N)`"),
    (r"`alice-cli policy (\S+) --budget N`", r"`Owner.policy('\1', budget=N)`"),
    (r"(allows no k below \d+)", r"\1 (the rule min_k)"),
    (r"(allows no k above \d+)", r"\1 (the rule max_k)"),
]
# The estimators take every column, as the type that it has.
_FOR_ESTIMATORS = {
    "ignore": "X without column {}",
    "categorical": "a categorical dtype for column {}",
    "numeric": "a numeric dtype for column {}",
}


def for_clients(message: str) -> str:
    """Reword for `Owner` and `Analyst`."""
    return _reword(message, {})


def for_estimators(message: str) -> str:
    """Reword for the estimators, which have no arguments for single columns."""
    message = re.sub(r"(pass|upload the table with) --missing-values \S+", "make it NaN", message)
    return _reword(message.replace("pass --range to clamp it", "clip it"), _FOR_ESTIMATORS)


def _reword(message: str, column_phrases: dict[str, str]) -> str:
    def argument(match: re.Match[str]) -> str:
        flag, value, column = match["flag"], match["value"], match["column"]
        if match["list"] in column_phrases:
            return column_phrases[match["list"]].format(column)
        if match["list"]:
            # Messages count columns from 1, and arguments from 0.
            return f"{match['list']}=[{int(column) - 1 if column.isdigit() else column}]"
        if not flag:
            return "n_neighbors" if match[0] == "-k" else match[0]
        name = _SPELLED_OUT.get(flag, flag.replace("-", "_"))
        if not value:
            return name
        return f"{name}={value}" if value.isdigit() or value == "N" else f'{name}="{value}"'

    for command, call in _COMMANDS:
        message = re.sub(command, call, message)
    return _MENTION.sub(argument, message)
