"""Words and progress on the terminal. Users' text is printed as it is, never as markup."""

import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TextIO

from gridsolar.engine.progress import bar
from gridsolar.errors import GridsolarWarning, without_credentials

_warned: set[str] = set()


def _print(text: str, stream: TextIO) -> None:
    # No escape sequence from a file reaches the terminal.
    line = re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", without_credentials(text))
    encoding = stream.encoding or "utf-8"
    print(line.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def complain(message: str) -> int:
    """Report a failure, and return the exit status."""
    _print(f"gridsolar: error: {message}", sys.stderr)
    return 1


def show_warning(message: Warning | str, *_: Any, from_libraries: bool, **__: Any) -> None:
    """Each warning once, in one line. Other libraries' are nothing that a user could act on."""
    if (from_libraries or isinstance(message, GridsolarWarning)) and str(message) not in _warned:
        _warned.add(str(message))
        _print(f"gridsolar: warning: {message}", sys.stderr)


class Terminal:
    """A summary on standard output, and a progress bar on standard error if that is a terminal."""

    def say(self, label: str, text: str) -> None:
        _print(f"{label:<14} {text}" if label else f"  {text}", sys.stdout)

    def progress(self, label: str) -> AbstractContextManager[Callable[[int, int], None]]:
        return bar(label)
