"""Text as people save it: its encoding and its numbers."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import pandas as pd

from gridsolar.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "nan", "null", "none", "m", "-", "--", "---", "–", "—", ".", "?", "missing"}
)
_MISSING_NUMBERS = (-999, -9999, -99999, -999.9, -9999.9)
_LONGEST_CELL = 80  # of those that are parsed, which keeps every pattern quick
# Numbers that can be read in one way only, with {0} as the decimal mark and {1} between thousands.
_TELLING = (
    r"[-+−]?(?:\d*{0}(?:\d{{1,2}}|\d{{4,}})|(?:0|\d{{4,}}){0}\d{{3}}|\d{{1,3}}{1}\d{{3}}(?:(?:{1}\d{{3}})+|{0}\d+))"
)


def decode(raw: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding was only a guess (Windows-1252, which covers Latin-1)."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[0:400:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8").replace("\ufeff", ""), False
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace"), True


def folded(text: str) -> str:
    """In lower case and without accents."""
    return "".join(char for char in unicodedata.normalize("NFD", text.casefold()) if not unicodedata.combining(char))


def refuse(cells: pd.Series, wrong: pd.Series, what: str) -> None:
    """Name the first wrong cell. Cells are indexed by their line in the file."""
    if wrong.any():
        raise InputError(f"line {wrong.idxmax()} has {str(cells[wrong].iloc[0])[:40]!r}, {what}")


def parse_each(cells: pd.Series, parse: Callable[[str], Any], what: str) -> pd.Series:
    """Parse each distinct cell once. One that gives None, or a ValueError, is refused with ``what``."""
    codes, distinct = pd.factorize(cells)
    parsed = []
    for cell in distinct:
        try:
            value = parse(cell) if len(cell) <= _LONGEST_CELL else None
        except (ValueError, OverflowError):
            value = None
        if value is None:
            refuse(cells, cells == cell, what)
        parsed.append(value)
    return pd.Series(parsed).take(codes).set_axis(cells.index)


def uses_decimal_comma(table: pd.DataFrame) -> bool | None:
    """Judged by numbers that can be read in one way only; None if there are none."""
    cells = table.iloc[:: max(1, len(table) // 2000)].to_numpy().ravel()
    texts = [cell for cell in cells if isinstance(cell, str) and len(cell) <= _LONGEST_CELL]
    patterns = (re.compile(_TELLING.format(*marks)) for marks in ((",", r"\."), (r"\.", ",")))
    commas, points = (sum(1 for text in texts if pattern.fullmatch(text)) for pattern in patterns)
    return None if commas == points == 0 else commas > points


def numbers(cells: pd.Series, decimal_comma: bool | None) -> pd.Series:
    """A column as floats, missing where it says so. Its own decimal mark goes before the table's."""
    values = pd.to_numeric(cells, errors="coerce")
    if cells.dtype == object and (decimal_comma or values.isna().any()):
        text = cells.str.replace(r"^[−–](?=[\d.,])", "-", regex=True)
        text = text.str.replace(r"^'|(?<=\d)[\s'’](?=\d{3})", "", regex=True)
        if (own := uses_decimal_comma(text.drop_duplicates().to_frame())) is not None:
            decimal_comma = own
        if decimal_comma is None:
            refuse(cells, text.str.fullmatch(r"[-+]?\d{1,3},\d{3}"), "which may be a decimal or thousands; use points")
        thousands = r"\." if decimal_comma else ","
        grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+(?:[.,]\d+)?")
        text = text.mask(grouped, text.str.replace(thousands, "", regex=True))
        values = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        wrong = values.isna() & ~cells.str.lower().isin(MISSING)
        refuse(cells, wrong, "which is no number; correct it or leave it empty")
    return values.astype(float).mask(values.isin(_MISSING_NUMBERS))
