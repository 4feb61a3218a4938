"""The one error and the one warning that users meet."""

import re
import sys
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, TypeVar

from gridsolar.advice import in_callers_terms

T = TypeVar("T")


def without_credentials(text: str) -> str:
    """With the user, the password and the query taken out of every URL, since any of them may be a secret."""
    scheme = r"(\b[a-zA-Z]\w+:/+)"  # a URL that was taken for a path has one slash
    text = re.sub(rf"{scheme}(?![^:/\s]*(?::\d+)?/)[^\s?]*@", r"\1", text)
    return re.sub(rf"{scheme}([^\s?]*)\?\S*?(?=['\"]?[:;,)]?(?:\s|$))", r"\1\2", text)


class InputError(ValueError):
    """Input that cannot be used. The message is one line: where, why, and the way out."""

    def __init__(self, message: object = "") -> None:
        super().__init__(in_callers_terms(without_credentials(str(message))))


class GridsolarWarning(UserWarning):
    """The result stands, but its user should know this before quoting it."""


def notify(message: str) -> None:
    """Warn, pointing at the first caller outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("gridsolar."):
        frame, level = frame.f_back, level + 1
    warnings.warn(in_callers_terms(without_credentials(message)), GridsolarWarning, stacklevel=level)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Keep gridsolar's warnings as they come, and still show them."""
    said: list[str] = []
    show = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
        if issubclass(category, GridsolarWarning) and str(message) not in said:
            said.append(str(message))
        show(message, category, *more, **named)

    warnings.showwarning = keep
    try:
        yield said
    finally:
        warnings.showwarning = show


def check_choice(name: str, choices: Collection[str], what: str) -> None:
    """Refuse a name that is not among the choices, listing them."""
    if name not in choices:
        close = get_close_matches(str(name), list(choices), n=1)
        hint = f" (did you mean {close[0]}?)" if close else ""
        raise InputError(f"unknown {what} {name!r}{hint}; choose from {', '.join(choices)}")


def pick(name: str, table: Mapping[str, T], what: str) -> T:
    """Look a name up, refusing an unknown one."""
    check_choice(name, table, what)
    return table[name]
