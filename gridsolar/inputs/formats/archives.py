"""Unpacking zipped downloads into a temporary folder that lasts as long as the process."""

import atexit
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

from gridsolar.errors import InputError

MOST_MEMBERS = 100_000
MOST_EXPANSION = 200  # times the zip's own size, once beyond _ALWAYS_ALLOWED
_ALWAYS_ALLOWED = 100 * 2**20
_DATA_SUFFIXES = (".nc", ".nc4", ".cdf", ".csv", ".tsv")


def is_zip(path: Path, head: bytes) -> bool:
    """Workbooks are zips too, but no archives of data files."""
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06")) and path.suffix.lower() not in (".xlsx", ".ods")


def unpack(path: Path) -> list[Path]:
    """The zip's data files, on disk."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = _data_members(path, archive)
            folder = Path(tempfile.mkdtemp(prefix="gridsolar-"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            return [Path(archive.extract(member, folder)) for member in members]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError) as error:
        raise InputError(f"{path}: the zip is truncated, damaged or encrypted ({error}); download it again") from None


def _data_members(path: Path, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    members = []
    for member in archive.infolist():
        name = PureWindowsPath(member.filename)  # understands both kinds of slash
        if name.anchor or ".." in name.parts:
            raise InputError(f"{path}: its member {member.filename!r} points outside the zip; do not trust this file")
        if name.suffix.lower() in _DATA_SUFFIXES and not name.name.startswith("."):
            members.append(member)
    size = sum(member.file_size for member in members)
    if not members:
        raise InputError(f"{path}: the zip holds no netCDF or CSV file; download the data as netCDF")
    if len(members) > MOST_MEMBERS or size > max(MOST_EXPANSION * path.stat().st_size, _ALWAYS_ALLOWED):
        raise InputError(
            f"{path}: it would expand to {size / 1e9:.1f} GB in {len(members)} files, beyond the limit of "
            f"{MOST_EXPANSION} times its size or {MOST_MEMBERS} files; if you trust it, unzip it yourself"
        )
    if size > shutil.disk_usage(tempfile.gettempdir()).free:
        raise InputError(
            f"{path}: its {size / 1e9:.1f} GB do not fit in the temporary folder; set TMPDIR to a larger one"
        )
    return members
