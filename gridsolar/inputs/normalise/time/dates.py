"""Stamps that are not yet the dates they seem: a wall clock, a local midnight told in UTC, a typical year."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridsolar.arrays import Array
from gridsolar.data import calendars, grid
from gridsolar.data.calendars import DAY, HOUR, STANDARD
from gridsolar.data.timeline import ORDINARY_YEAR
from gridsolar.errors import InputError
from gridsolar.inputs.normalise.records import Hints, Piece
from gridsolar.inputs.normalise.time import zones
from gridsolar.inputs.normalise.time.stamps import Stamps


def settled(pieces: Sequence[Piece], hints: Hints) -> list[Piece]:
    """The pieces of one variable, with stamps that mean what they say."""
    stamps = [piece.stamps for piece in pieces if piece.stamps is not None]
    if len(stamps) < len(pieces) or any(each.climatology or each.monthly for each in stamps):
        return list(pieces)
    seconds = np.unique(np.concatenate([each.seconds for each in stamps]))
    if len(seconds) > 1 and np.diff(seconds).min() < 22 * HOUR:
        pieces = [_from_wall_clock(_on_one_year(piece), hints.time_zone) for piece in pieces]
    else:
        pieces = [_on_one_year(_on_local_dates(piece, hints)) for piece in pieces]
    return pieces


def _restamped(piece: Piece, shift: Array, note: str | None = None, **changes: object) -> Piece:
    stamps = piece.stamps
    assert stamps is not None
    bounds = None if stamps.bounds is None else stamps.bounds + shift[:, None]
    notes = (*stamps.notes, note) if note else stamps.notes
    return replace(piece, stamps=replace(stamps, seconds=stamps.seconds + shift, bounds=bounds, notes=notes, **changes))  # type: ignore[arg-type]


def _from_wall_clock(piece: Piece, zone: str | None) -> Piece:
    stamps = piece.stamps
    assert stamps is not None
    if zone is None or stamps.zone == zone:
        return piece
    if stamps.utc_offset is not None or stamps.zone is not None:
        return _restamped(
            piece, np.zeros_like(stamps.seconds), "it states its own clock, so --input-time-zone is not used"
        )
    if stamps.calendar != STANDARD:
        raise InputError(f"a {stamps.calendar} calendar has no summer time; give its clock with --input-utc-offset")
    utc = zones.to_utc(stamps.seconds.astype("datetime64[s]"), zone)
    exists = np.flatnonzero(~np.isnat(utc))
    if len(exists) < len(utc):
        bounds = None if stamps.bounds is None else stamps.bounds[exists]
        piece = replace(
            piece,
            array=piece.array.isel(time=exists),
            stamps=replace(stamps, seconds=stamps.seconds[exists], bounds=bounds),
        )
    shift = utc[exists].astype("datetime64[s]").astype(np.int64) - stamps.seconds[exists]
    return _restamped(piece, shift, zone=zone, local_solar=False)


def _on_local_dates(piece: Piece, hints: Hints) -> Piece:
    """Days stamped with the UTC of their local midnight, which east of Greenwich is the date before."""
    stamps = piece.stamps
    assert stamps is not None
    clock = stamps.seconds % DAY
    if stamps.bounds is not None or not clock.any() or (clock % (HOUR // 4)).any() or not _is_one_zone(piece):
        return piece
    local = stamps.seconds + round(float(np.nanmean(grid.signed(grid.longitude(piece.array).values))) / 15 * HOUR)
    midnight = (local + DAY // 2) // DAY * DAY
    # Climate models stamp their days at noon, which is also New Zealand's midnight.
    if (clock == DAY // 2).all() or (np.abs(local - midnight) > 2.75 * HOUR).any() or hints.time_stamp is not None:
        return piece
    moved = (midnight // DAY != stamps.seconds // DAY).any()
    note = "its stamps are taken as local midnights told in UTC (--time-stamp start keeps the dates as written)"
    return _restamped(piece, midnight - stamps.seconds, note if moved else None)


def _is_one_zone(piece: Piece) -> bool:
    """Sites near each other. A grid's days follow its provider's clock."""
    if grid.find(piece.array, "longitude") is None or grid.is_grid(piece.array):
        return False
    longitude = grid.signed(grid.longitude(piece.array).values)
    return bool(np.isfinite(longitude).all() and np.ptp(longitude) < 40)


def _on_one_year(piece: Piece) -> Piece:
    """A typical year takes each of its twelve months from a different year."""
    stamps = piece.stamps
    assert stamps is not None
    if (month := _typical_months(stamps)) is None:
        return piece
    start = calendars.month_start(month, stamps.calendar)
    # The 28th may end with a stamp on the 29th.
    leap_day = np.count_nonzero((month % 12 == 1) & (stamps.seconds - start >= 28 * DAY)) > (len(month) > 400)
    year = ORDINARY_YEAR - 1 if leap_day else ORDINARY_YEAR
    shift = calendars.month_start(12 * year + month % 12, stamps.calendar) - start
    return _restamped(
        piece, shift, f"its months come from different years, as a typical year's do, and are laid on {year}"
    )


def _typical_months(stamps: Stamps) -> Array | None:
    """Each stamp's month, counting a month's closing midnight with it if that is what makes twelve."""
    if len(stamps.seconds) < 300:
        return None
    for seconds in (stamps.seconds, stamps.seconds - 1):
        month = calendars.month_of(seconds, stamps.calendar)
        distinct = np.unique(month)
        if len(distinct) == len(np.unique(distinct % 12)) == 12 and np.ptp(distinct) > 11:
            return month
    return None
