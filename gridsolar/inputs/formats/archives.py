"""Unpacking zipped downloads into a temporary folder that lasts as long as the process."""

import atexit
import re
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

from gridsolar.engine.sizes import in_words
from gridsolar.errors import InputError

MOST_MEMBERS = 100_000
MOST_EXPANSION = 200  # times the zip's own size, once beyond _ALWAYS_ALLOWED
_ALWAYS_ALLOWED = 100 * 2**20
_DATA = re.compile(r"\.(nc4?|cdf|csv|tsv|tiff?|gri?b[12]?|epw|wth|met)", re.IGNORECASE)
_DATA_OR_NOTES = re.compile(r"\.(txt|dat|json|xls[xm]?|ods|\d{3})", re.IGNORECASE)  # CABO's suffix is its year
_NOTES = re.compile(r"read_?me|licen[cs]e|metadat|citation|manifest|provenance", re.IGNORECASE)
_SIDECARS = (".aux.xml", ".tfw")  # where GDAL may keep a GeoTIFF's position, scale and band names


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def may_be_notes(member: Path) -> bool:
    """Whether files with this suffix are as often documents as data."""
    return _DATA_OR_NOTES.fullmatch(member.suffix) is not None


def _is_data(name: PureWindowsPath) -> bool:
    if _DATA_OR_NOTES.fullmatch(name.suffix):
        return not _NOTES.search(name.stem)
    return _DATA.fullmatch(name.suffix) is not None


def _is_sidecar(name: str) -> bool:
    return name.lower().endswith(_SIDECARS)


def temporary_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="gridsolar-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def unpack(path: Path) -> list[Path]:
    """The zip's data files, on disk."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = _data_members(path, archive)
            folder = temporary_folder()
            files = [Path(archive.extract(member, folder)) for member in members]
            return [file for file in files if not _is_sidecar(file.name)]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError) as error:
        raise InputError(f"{path}: the zip is truncated, damaged or encrypted ({error}); download it again") from None


def _data_members(path: Path, archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    members = []
    for member in archive.infolist():
        name = PureWindowsPath(member.filename)  # understands both kinds of slash
        if name.anchor or ".." in name.parts:
            raise InputError(f"{path}: its member {member.filename!r} points outside the zip; do not trust this file")
        if (_is_data(name) or _is_sidecar(name.name)) and not member.is_dir() and not name.name.startswith("."):
            members.append(member)
    size = sum(member.file_size for member in members)
    if all(_is_sidecar(member.filename) for member in members):
        raise InputError(f"{path}: the zip holds no netCDF, GeoTIFF, GRIB or table; download the data as one of those")
    if len(members) > MOST_MEMBERS or size > max(MOST_EXPANSION * path.stat().st_size, _ALWAYS_ALLOWED):
        raise InputError(
            f"{path}: it would expand to {in_words(size)} in {len(members)} files, beyond the limit of "
            f"{MOST_EXPANSION} times its size or {MOST_MEMBERS} files; if you trust it, unzip it yourself"
        )
    if size > shutil.disk_usage(tempfile.gettempdir()).free:
        raise InputError(f"{path}: its {in_words(size)} do not fit in the temporary folder; set TMPDIR to a larger one")
    return members
