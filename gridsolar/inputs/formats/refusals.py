"""What every reader says of a file that is too large or damaged, or whose library is not installed."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType

from gridsolar.errors import InputError


def library(module: str, packages: str) -> ModuleType:
    """A module of one of gridsolar's extras. The advice names its packages, which works however gridsolar came."""
    try:
        return import_module(module)
    except (ImportError, RuntimeError):  # ecCodes raises the second if its binary is absent
        raise InputError(f"this needs an extra; run: pip install {packages}") from None


def check_limit(count: int, most: int, what: str, way_out: str) -> None:
    if count > most:
        raise InputError(f"it is over the limit of {most:,} {what}; {way_out}")


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Whatever goes wrong becomes one line that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error.__cause__ or error)
        reason = " ".join(reason.split())[:120]
        raise InputError(f"{path}: this {kind} file is truncated or damaged ({reason}); download it again") from None
