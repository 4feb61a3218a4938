"""The table of readers. Adding a format is writing its reader and adding a row."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from gridsolar.errors import InputError
from gridsolar.inputs.formats import archives, stored
from gridsolar.inputs.formats.text import tables
from gridsolar.inputs.formats.text.rows import Layout


@dataclass(frozen=True)
class Reader:
    """A format. Its reader only unpacks the file: what the variables mean is left to ``normalise``."""

    recognises: Callable[[Path, bytes], bool]  # from the name and the first bytes
    read: Callable[[Path, Layout], xr.Dataset]
    lazy: bool = False  # the values stay on disk until they are needed


@dataclass(frozen=True)
class Opened:
    """A dataset as its reader gave it."""

    dataset: xr.Dataset
    on_disk: Path | None = None  # the file that its values have yet to be read from


# The first that recognises a file reads it. Any other file is tried as a table.
READERS = (Reader(stored.is_stored, stored.read_stored, lazy=True),)

_FOREIGN = {
    b"GRIB": "it is GRIB; download netCDF instead, or convert it",
    b"\x1f\x8b": "it is compressed with gzip; gunzip it first",
    b"II*\x00": "it is a TIFF; give netCDF, Zarr or CSV",
    b"\xd0\xcf\x11\xe0": "it is an Excel workbook; save it as CSV",
    b"PK\x03\x04": "it is a spreadsheet workbook; save it as CSV",
}


def open_file(path: Path, layout: Layout, *, in_zip: bool = False) -> Iterator[Opened]:
    """The file's dataset, or one for each data file in a zip."""
    head = stored.first_bytes(path)
    if archives.is_zip(path, head):
        if in_zip:
            raise InputError(f"{path.name}: it is a zip inside a zip; unpack the outer one first")
        for member in archives.unpack(path):
            yield from open_file(member, layout, in_zip=True)
    elif reader := next((reader for reader in READERS if reader.recognises(path, head)), None):
        yield Opened(reader.read(path, layout), path if reader.lazy else None)
    elif problem := _why_no_table(path, head):
        raise InputError(f"{path}: {problem}")
    else:
        yield Opened(tables.read_table(path, layout))


def _why_no_table(path: Path, head: bytes) -> str | None:
    for magic, problem in _FOREIGN.items():
        if head.startswith(magic):
            return problem
    if head.lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<head", b"{")):
        return "it is an HTML page or a server's error message, not data; log in if need be, and download it again"
    if path.suffix.lower() in (".nc", ".nc4", ".cdf", ".netcdf"):
        return "it is not a netCDF file; download it again, or rename it to .csv if it is a table"
    return None
