"""Building an output beside its destination, so that it appears whole or not at all."""

import errno
import os
import shutil
import socket
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from gridsolar.data.flags import EmptyResultError
from gridsolar.engine.sizes import in_words
from gridsolar.engine.streaming import Progress
from gridsolar.errors import InputError
from gridsolar.inputs.formats import stored

_COMPRESSED = 0.5  # about what lossless compression leaves of weather in float32, nights and sea included


@dataclass(frozen=True)
class Draft:
    """Where a writer puts its file. The rest of that folder is its scratch space."""

    path: Path
    job: str = ""  # identifies the work, for a writer that can resume it
    progress: Progress | None = None
    warnings: Sequence[str] = ()  # to be stored; it may grow while the result is computed


class WriteError(Exception):
    """A writer's library failed, and the disk is not the cause."""


class _StrandedError(InputError):
    """A finished result cannot leave its folder, which must therefore stay."""


def check_destination(path: Path, inputs: Iterable[str | Path], suffixes: tuple[str, ...], size: int = 0) -> None:
    """Refuse, before any work, an output that could not or must not be written."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the suffix sets the format; end the name in {', '.join(suffixes)}")
    target = path.resolve()
    for source in (Path(each).resolve() for each in inputs):
        if (
            target.is_relative_to(source)
            or source.is_relative_to(target)
            or (target.exists() and source.exists() and target.samefile(source))
        ):
            raise InputError(f"{path}: it is an input, and would be replaced; choose another name for the output")
    if target.exists() and not (stored.is_zarr(target) if path.suffix.lower() == ".zarr" else target.is_file()):
        raise InputError(f"{path}: something else of that name is in the way; move it, or choose another name")
    folder = next(parent for parent in target.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: {folder} is not a folder that you can write to; choose another")
    free = shutil.disk_usage(folder).free
    if size * _COMPRESSED > free and not _resumable_folder(target).exists():
        raise InputError(
            f"{path}: it needs about {in_words(size * _COMPRESSED)} but the disk has {in_words(free)} free; "
            "narrow --bbox or --period, or write elsewhere"
        )


def _resumable_folder(target: Path) -> Path:
    return target.with_name(target.name + stored.PARTIAL)


def _scratch_prefix(target: Path) -> str:
    return f".{target.name}.{socket.gethostname()}."


def scratch_name(target: Path) -> Path:
    """A new name for a folder beside an output, which says what process owns it."""
    return target.with_name(f"{_scratch_prefix(target)}{os.getpid()}.{os.urandom(4).hex()}{stored.PARTIAL}")


@contextmanager
def scratch_folder(target: Path, folder: Path | None = None) -> Iterator[Path]:
    """A folder of a :func:`scratch_name`, removed afterwards. Those that killed runs left are removed first."""
    target.parent.mkdir(parents=True, exist_ok=True)
    prefix = _scratch_prefix(target)
    for other in target.parent.iterdir():
        owner = other.name.removeprefix(prefix).split(".")[0]
        if (
            other.name.startswith(prefix)
            and other.suffix == stored.PARTIAL
            and owner.isdigit()
            and not psutil.pid_exists(int(owner))
        ):
            shutil.rmtree(other, ignore_errors=True)
    folder = folder or scratch_name(target)
    folder.mkdir()
    try:
        yield folder
    except BaseException as error:
        if not isinstance(error, _StrandedError):
            shutil.rmtree(folder, ignore_errors=True)
        raise
    shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _kept_folder(target: Path) -> Iterator[Path]:
    """A folder that outlives a failed run if it holds any finished work."""
    folder = _resumable_folder(target)
    folder.mkdir(parents=True, exist_ok=True)
    owner = folder / "owner"
    host, _, process = (owner.read_text() if owner.exists() else "").rpartition(" ")
    if host == socket.gethostname() and process.isdigit() and psutil.pid_exists(int(process)):
        raise InputError(f"{target}: process {process} is still writing it; wait for that, or delete {folder}")
    owner.write_text(f"{socket.gethostname()} {os.getpid()}")
    try:
        yield folder
    except BaseException as error:
        owner.unlink(missing_ok=True)
        if isinstance(error, EmptyResultError) or not any(folder.glob("done/*")):
            shutil.rmtree(folder, ignore_errors=True)
        raise
    shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def building(path: Path, *, resumable: bool = False) -> Iterator[Path]:
    """A draft to write to, which takes the output's name only if all goes well."""
    target = path.resolve()
    workplace: Callable = _kept_folder if resumable else scratch_folder
    try:
        with workplace(target) as folder:
            draft, earlier = folder / f"draft{path.suffix}", folder / "earlier"
            if earlier.exists() and not target.exists():  # a kill came between the two renames of _move_in
                earlier.rename(target)
            yield draft
            if draft.is_file():
                with draft.open("rb+") as file:
                    os.fsync(file.fileno())
            refusal = _move_in(draft, target, earlier)
    except WriteError as error:
        raise InputError(f"{path}: {error}; check the result's names and attributes, or write .zarr") from None
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS):
            raise
        raise InputError(
            f"{path}: the disk is full or refuses it ({os.strerror(error.errno)}); make room and run again"
        ) from None
    if refusal:
        raise InputError(refusal)


def _move_in(draft: Path, target: Path, earlier: Path) -> str | None:
    """Give a finished draft the output's name. Failing that, keep it under another, and say so."""
    try:
        if draft.is_dir() and target.exists():
            shutil.rmtree(earlier, ignore_errors=True)
            target.rename(earlier)
        draft.replace(target)
    except OSError as error:
        refusal = f"{target}: it cannot be replaced ({error.strerror or error}); the finished result is kept as"
        kept = target.with_stem(f"{target.stem}.new-{os.urandom(2).hex()}")
        try:
            if earlier.exists() and not target.exists():
                shutil.move(earlier, target)
            shutil.move(draft, kept)
        except OSError:
            raise _StrandedError(f"{refusal} {draft}, so move it before running again") from None
        return f"{refusal} {kept}"
    return None
