"""Text as people save it: its encoding, its numbers and its dates."""

import codecs
import re
import warnings

import numpy as np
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
_NUMERIC_DATE = r"^(\d{1,4})[./-] ?(\d{1,2})[./-] ?(\d{1,4})\.?(?:[,T ]+(.*))?$"


def decode(raw: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding was only a guess (Windows-1252, which covers Latin-1)."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[0:400:2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8").replace("\ufeff", ""), False
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace"), True


def _refuse(cells: pd.Series, wrong: pd.Series, what: str) -> None:
    """Cells are indexed by their line in the file."""
    if wrong.any():
        raise InputError(f"line {wrong.idxmax()} has {cells[wrong].iloc[0][:40]!r}, {what}")


def uses_decimal_comma(table: pd.DataFrame) -> bool | None:
    """Judged by numbers that can be read in one way only; None if there are none."""
    head = pd.Series(table.iloc[:: max(1, len(table) // 2000)].to_numpy().ravel())
    commas, points = (head.str.fullmatch(rf"[-+−]?(\d*{s}(\d{{1,2}}|\d{{4,}})|0{s}\d+)").sum() for s in (",", r"\."))
    return None if commas == points == 0 else bool(commas > points)


def numbers(cells: pd.Series, decimal_comma: bool | None) -> pd.Series:
    """A column as floats, missing where it says so."""
    values = pd.to_numeric(cells, errors="coerce")
    if decimal_comma or values.isna().any():
        text = cells.str.replace("−", "-").str.replace(r"^'|(?<=\d)[\s'’](?=\d{3})", "", regex=True)
        if decimal_comma is None:
            _refuse(cells, text.str.fullmatch(r"[-+]?\d{1,3},\d{3}"), "which may be a decimal or thousands; use points")
        thousands = r"\." if decimal_comma else ","
        grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({thousands}\d{{3}})+([.,]\d+)?")
        if decimal_comma and not text.str.contains(",").any():
            _refuse(
                cells, grouped & grouped.all(), "which may be a decimal or thousands; use one decimal mark throughout"
            )
            grouped &= False
        text = text.mask(grouped, text.str.replace(thousands, "", regex=True))
        values = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        _refuse(
            cells, values.isna() & ~cells.str.lower().isin(MISSING), "which is no number; correct it or leave it empty"
        )
    return values.astype(float).mask(values.isin(_MISSING_NUMBERS))


def dates(cells: pd.Series, order: str | None) -> tuple[pd.Series, bool]:
    """A column as dates, and whether they stated their offset from UTC (to which sub-daily ones are brought)."""
    text = cells.str.replace(r"^'|\s*\b(?:UTC|GMT)$", "", regex=True)
    parts = text.str.extract(_NUMERIC_DATE)
    numeric = parts[0].notna()
    year_last = numeric & (parts[0].str.len() < 4)
    _refuse(cells, year_last & (parts[2].str.len() < 4), "whose year has two digits; write years in full")
    if year_last.any():
        first, second = (parts.loc[year_last, place].astype(int) for place in (0, 1))
        if order is None and not (first.max() > 12 or second.max() > 12):
            _refuse(cells, year_last, "and the date order is ambiguous; pass --date-order dmy or mdy")
        day, month = (0, 1) if order == "dmy" or (order is None and first.max() > 12) else (1, 0)
        parts.loc[year_last, [0, 1, 2]] = parts.loc[year_last, [2, month, day]].to_numpy()
    text = text.mask(
        numeric,
        (parts[0] + "-" + parts[1].str.zfill(2) + "-" + parts[2].str.zfill(2) + " " + parts[3].fillna("")).str.strip(),
    )
    text = text.str.replace(r"^(\d{4})/?(\d\d)$", r"\1-\2", regex=True).str.replace(
        r"^(\d{8})(\d\d|\d{4})$", r"\1T\2", regex=True
    )
    advice = "which is no date; write dates as 2001-12-31, and remove notes below the table"
    _refuse(
        cells,
        ~text.str.contains(r"(?<![\d.])(?:1[6-9]|2[0-3])\d\d(?!\d)|^\d{8}(?!\d)") | text.str.fullmatch(r"[\d.,]{1,7}"),
        advice,
    )

    midnight = text.str.contains(r"[T ]24:00")
    text = text.str.replace(r"([T ])24:00", r"\g<1>00:00", regex=True)
    zone = r"(:\d\d(?:\.\d+)?) ?(?:Z|[-+]\d\d:?(?:\d\d)?)$"
    local = _parse(text.str.replace(zone, r"\1", regex=True))
    _refuse(cells, local.isna(), advice)
    zoned = bool(text.str.contains(zone.replace("(:", "(?::")).any()) and local.dt.time.nunique() > 1
    return (_parse(text) if zoned else local) + pd.to_timedelta(midnight.astype(int), unit="D"), zoned


def _parse(text: pd.Series) -> pd.Series:
    parsed = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    # Only dates that name their month, or have a twelve-hour clock, are left to the lenient parser.
    if (spelled := parsed.isna() & text.str.contains(r"[A-Za-z]{2}")).any():
        with warnings.catch_warnings(action="ignore"):
            parsed = parsed.astype("datetime64[us, UTC]")
            parsed[spelled] = pd.to_datetime(text[spelled], format="mixed", errors="coerce", utc=True)
    return parsed.dt.tz_localize(None)


def clock_times(cells: pd.Series) -> pd.Series:
    """A column of times of day: 7, 07:30, 7:30 PM or 0730 UTC."""
    parts = cells.str.extract(r"^(\d{1,2}?)(?::?(\d\d))?(?::00)? ?([AP]M)?(?: ?UTC)?$", flags=re.IGNORECASE)
    _refuse(cells, parts[0].isna(), "which is no time of day; write it as 13:00")
    hour, half = parts[0].astype(int), parts[2].fillna("").str.upper()
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "PM"))
    return pd.to_timedelta(60 * hour + parts[1].fillna("0").astype(int), unit="min")
