"""The table of readers. Adding a format is writing its reader and adding a row."""

import codecs
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from gridsolar.errors import InputError, notify
from gridsolar.inputs.formats import archives, refusals, stored
from gridsolar.inputs.formats.gridded import geotiff, grib
from gridsolar.inputs.formats.sites import cams, crops, nsrdb, power, pvgis, typical_years, uscrn
from gridsolar.inputs.formats.text import tables, workbooks
from gridsolar.inputs.formats.text.rows import Layout

_Read = xr.Dataset | list[xr.Dataset]  # several, if a file's variables have different axes


@dataclass(frozen=True)
class Reader:
    """A format. Its reader only unpacks the file: what the variables mean is left to ``normalise``."""

    recognises: Callable[[Path, bytes], bool]  # from the name and the first bytes
    read: Callable[[Path, Layout], _Read]
    lazy: bool = False  # the values stay on disk until they are needed


@dataclass(frozen=True)
class Opened:
    """A dataset as its reader gave it."""

    dataset: xr.Dataset
    on_disk: Path | None = None  # the file that its values have yet to be read from
    url: str | None = None  # or the address, without credentials


def _fixed(kind: str, read: Callable[[Path], _Read]) -> Callable[[Path, Layout], _Read]:
    """For a format that leaves the user nothing to say."""
    return _guarded(kind, lambda path, _: read(path))


def _guarded(kind: str, read: Callable[[Path, Layout], _Read]) -> Callable[[Path, Layout], _Read]:
    def read_or_refuse(path: Path, layout: Layout) -> _Read:
        with refusals.reading(path, kind):
            return read(path, layout)

    return read_or_refuse


# The first that recognises a file reads it. Any other file is tried as a table.
READERS = (
    Reader(stored.is_stored, stored.read_stored, lazy=True),
    Reader(geotiff.is_geotiff, _guarded("GeoTIFF", geotiff.read_geotiff), lazy=True),
    Reader(grib.is_grib, _fixed("GRIB", grib.read_grib), lazy=True),
    Reader(workbooks.is_workbook, workbooks.read_workbook),
    Reader(power.is_power, _fixed("NASA POWER", power.read_power)),
    Reader(pvgis.is_pvgis, _fixed("PVGIS", pvgis.read_pvgis)),
    Reader(typical_years.is_epw, _fixed("EPW", typical_years.read_epw)),
    Reader(typical_years.is_tmy3, _fixed("TMY3", typical_years.read_tmy3)),
    Reader(nsrdb.is_nsrdb, _fixed("NSRDB", nsrdb.read_nsrdb)),
    Reader(cams.is_cams, _fixed("CAMS", cams.read_cams)),
    Reader(uscrn.is_uscrn, _fixed("USCRN", uscrn.read_uscrn)),
    Reader(crops.is_dssat, _fixed("DSSAT", crops.read_dssat)),
    Reader(crops.is_apsim, _fixed("APSIM", crops.read_apsim)),
    Reader(crops.is_cabo, _fixed("CABO", crops.read_cabo)),
)


def open_file(path: Path, layout: Layout, *, in_zip: bool = False) -> Iterator[Opened]:
    """The file's datasets, or those of each data file in a zip."""
    head = stored.first_bytes(path).removeprefix(codecs.BOM_UTF8)
    if archives.is_zip(head) and not workbooks.is_workbook(path, head):
        if in_zip:
            raise InputError(f"{path.name}: it is a zip inside a zip; unpack the outer one first")
        yield from _open_zip(path, layout)
    elif reader := next((reader for reader in READERS if reader.recognises(path, head)), None):
        read = reader.read(path, layout)
        for dataset in read if isinstance(read, list) else [read]:
            dataset.encoding["source"] = str(path)
            yield Opened(dataset, path if reader.lazy else None)
    elif problem := _why_no_table(path, head):
        raise InputError(f"{path}: {problem}")
    else:
        yield Opened(tables.read_table(path, layout))


def _open_zip(path: Path, layout: Layout) -> list[Opened]:
    """A member that may be mere notes does not stop the others, but it is named."""
    opened: list[Opened] = []
    passed_over = []
    for member in archives.unpack(path):
        try:
            opened += open_file(member, layout, in_zip=True)
        except InputError as error:
            problem = f"{path}: {member.name}: {str(error).removeprefix(f'{member}: ')}"
            if not archives.may_be_notes(member):
                raise InputError(problem) from None
            passed_over.append(problem)
    if passed_over and not opened:
        raise InputError(passed_over[0])
    for problem in passed_over:
        notify(f"going on without a member of {problem}")
    return opened


def _why_no_table(path: Path, head: bytes) -> str | None:
    if head.startswith(b"\x1f\x8b"):
        return "it is compressed with gzip; gunzip it first"
    if head.lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<head")):
        return "it is an HTML page or a server's error message, not data; log in if need be, and download it again"
    if head.lstrip().startswith(b"{"):
        return "it is a server's error message, or JSON from neither NASA POWER nor PVGIS; download it again, as CSV"
    if path.suffix.lower() in (".nc", ".nc4", ".cdf", ".netcdf"):
        return "it is not a netCDF file; download it again, or rename it to .csv if it is a table"
    return None
