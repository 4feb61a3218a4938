"""Finding a table's header and delimiter, and cutting it into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from gridsolar.errors import InputError

_HEADER_WITHIN = 500  # lines
# The columns that place a row, with their usual headings. `--var` can name any of them.
KEYS = {
    "time": ("date", "datetime", "date time", "timestamp", "time", "datum", "data", "fecha", "yyyymmdd"),
    "station": ("station name", "station", "station id", "site", "name", "location", "id", "stn"),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "long", "longitude"),
}
_HEADING = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*(?:\([^()]*\))?)[)\]]")


@dataclass(frozen=True)
class Layout:
    """What the user says of a table."""

    columns: Mapping[str, str]
    date_order: str | None
    utc_offset: float | None
    time_zone: str | None = None


def name_and_units(cell: str) -> tuple[str, str]:
    """A heading's name, and the units in its last brackets."""
    match = _HEADING.fullmatch(cell)
    return (match[1], match[2].strip()) if match else (cell, "")


def plain_name(cell: str) -> str:
    return re.sub(r"[\s_/-]+", " ", name_and_units(cell)[0].lstrip("#")).strip().casefold()


def _is_header(row: list[str], layout: Layout) -> bool:
    names = {plain_name(cell) for cell in row if cell}
    dated = (
        {plain_name(layout.columns["time"])}
        if "time" in layout.columns
        else {*KEYS["time"], "year", "month", "day", "jan"}
    )
    return len(names) > 1 and bool(names & dated) and not any(re.fullmatch(r"[-+\d.,:/ T]+", cell) for cell in row)


def split_table(text: str, layout: Layout) -> tuple[pd.DataFrame, str]:
    """The rows below the header as text, indexed by line number, and the lines above it."""
    lines = re.split(r"\r\n|\r|\n", text)
    for number, line in enumerate(lines[:_HEADER_WITHIN]):
        readings = {mark: _rows([line[:20_000]], mark)[0] for mark in ";\t,|"}
        if headers := [mark for mark, row in readings.items() if _is_header(row, layout)]:
            mark = max(headers, key=lambda mark: len(readings[mark]))
            break
        if (
            _is_header(line.split(), layout)
            and len(" ".join(lines[number + 1 : number + 2]).split()) == len(line.split())
            and re.search(r"\d{4}", lines[number + 1])
        ):
            mark, lines[number:] = ";", [";".join(each.split()) for each in lines[number:]]
            break
    else:
        raise InputError(
            "no header row with a date column was found; if it is a table, name that column with --var time=NAME"
        )
    header, *rows = _rows(lines[number:], mark)
    while not header[-1]:
        header.pop()
    header = [name or f"column {place + 1}" for place, name in enumerate(header)]
    if twice := [name for name, count in Counter(map(str.casefold, header)).items() if count > 1]:
        raise InputError(f"two columns are headed {twice[0]!r}; rename one")
    body: dict[int, list[str]] = {}
    for line_number, row in enumerate(rows, number + 2):
        if not any(row) or row[0].startswith("#") or row[: len(header)] == header:
            continue
        if any(row[len(header) :]):
            raise InputError(f"line {line_number} has more cells than the header; quote cells that hold a {mark!r}")
        row = row[: len(header)] + [""] * (len(header) - len(row))
        if not body and not any(re.search(r"(?<![\w^-])\d", cell) for cell in row):  # a row of units
            header = [
                f"{name} ({units.strip('()[]')})" if units else name for name, units in zip(header, row, strict=True)
            ]
        else:
            body[line_number] = row
    if not body:
        raise InputError("the table has a header but no rows; export it again")
    return pd.DataFrame(list(body.values()), list(body), header, dtype=object), "\n".join(lines[:number])


def _rows(lines: list[str], mark: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO("\n".join(lines).replace("\0", "") + "\n"), delimiter=mark, skipinitialspace=True)
    return [[cell.strip() for cell in row] for row in reader]
