"""Words and progress on the terminal. Users' text is printed as it is, never as markup."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from gridsolar.errors import GridsolarWarning

_warned: set[str] = set()


def _print(text: str, stream: TextIO) -> None:
    line = re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)  # no escape sequence from a file reaches the terminal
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

    @contextmanager
    def progress(self, label: str) -> Iterator[Callable[[int, int], None]]:
        if not sys.stderr.isatty():
            yield lambda done, total: None
            return
        from rich.console import Console
        from rich.progress import Progress, TimeElapsedColumn

        columns = *Progress.get_default_columns(), TimeElapsedColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(f"{label:<14}", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
