"""Advice in the caller's own terms.

Messages are written with the command line's flags. For a recipe or a Python call, each flag becomes that key or
argument.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

Caller = Literal["command", "recipe", "python"]

_BY_NAME = ("var", "input-units")
_NUMBERS = ("bbox", "position", "sites")
_FLAGS = (
    *_BY_NAME,
    *_NUMBERS,
    "period",
    "region",
    "time-stamp",
    "input-utc-offset",
    "input-time-zone",
    "date-order",
    "utc-offset",
    "uncertainty",
    "fill",
    "model",
    "calibration",
    "reference",
)
# What follows a flag is its value if it is quoted, or does not look like the rest of the sentence.
_WORD = r"[^\s;,)]"
_VALUE = rf"'[^']*'|{_WORD}+[=/]{_WORD}+|[-+.\dA-Z_]+(?:[,:][-+.\dA-Z_]+)*(?!\w)|(?:start|middle|end|dmy|mdy)\b"
_ONE = re.compile(rf"--({'|'.join(_FLAGS)})(?![\w-])(?: ({_VALUE}))?")
_RUN = re.compile(rf"(?<![^\s(]){_ONE.pattern}(?: {_ONE.pattern})*")
_callers: list[Caller] = ["python"]


@contextmanager
def called_from(caller: Caller) -> Iterator[None]:
    """For all threads, since a process serves one caller."""
    _callers.append(caller)
    try:
        yield
    finally:
        _callers.pop()


def in_callers_terms(message: str) -> str:
    return message if _callers[-1] == "command" else _RUN.sub(_translated, message)


def _translated(run: re.Match[str]) -> str:
    values: dict[str, list[str]] = {}
    for flag, value in _ONE.findall(run[0]):
        values.setdefault(flag, []).extend([value.strip("'")] if value else [])
    in_python = _callers[-1] == "python"
    words = []
    for flag, given in values.items():
        key = flag.replace("-", "_")
        if in_python:
            words.append(f"{key}={_literal(flag, given, in_python) if given else ''}")
        else:
            words.append(f"{key} = {_literal(flag, given, in_python)}" if given else f"the key {key}")
    return ", ".join(words)


def _literal(flag: str, given: list[str], in_python: bool) -> str:
    if flag in _BY_NAME:
        pairs = {name: value for name, _, value in (each.partition("=") for each in given)}
        if in_python:
            return json.dumps(pairs, ensure_ascii=False)
        return (
            "{ "
            + ", ".join(f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in pairs.items())
            + " }"
        )
    if flag in _NUMBERS:
        return f"[{given[0].replace(',', ', ')}]"
    return given[0].lstrip("+") if flag.endswith("utc-offset") else json.dumps(given[0], ensure_ascii=False)
