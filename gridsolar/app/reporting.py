"""The report command: from climate files or stored results to one page."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

import gridsolar
from gridsolar.app.recipe import Input
from gridsolar.data.flags import unless_empty
from gridsolar.data.radiation import uses_own_radiation
from gridsolar.errors import GridsolarWarning, InputError, notify
from gridsolar.inputs import opening
from gridsolar.inputs.formats import stored
from gridsolar.inputs.places.outlines import Outlines
from gridsolar.outputs.drafts import building, check_destination
from gridsolar.outputs.report.page import html_of

_KINDS = ("tilt_fixed", "yield_year")


def write_report(
    section: Input, method: Mapping[str, Any], output: Path, title: str | None, areas: Path | None, name: str | None
) -> None:
    """``method`` holds a model or a calibration, if either was asked for."""
    paths = [path for path in opening.expand(section.files) if isinstance(path, Path)]
    check_destination(output, [*paths, *filter(None, [areas, method.get("calibration")])], (".html", ".htm"))
    outlines = None if areas is None else Outlines.read(areas, name)
    with _collecting() as said:
        results = _stored_results(paths, bool(method or section.options("files")))
        results = results or _from_climate(gridsolar.open_climate(section.files, **section.options("files")), method)
    page = html_of(results, title or "Solar resource and PV yield", said, outlines)
    with building(output) as draft:
        draft.write_text(page, encoding="utf-8")


@contextmanager
def _collecting() -> Iterator[list[str]]:
    """Keep gridsolar's warnings for the page, and still show them."""
    said: list[str] = []
    show = warnings.showwarning

    def keep(message: Warning | str, category: type[Warning], *more: Any, **named: Any) -> None:
        said.extend([str(message)] * issubclass(category, GridsolarWarning))
        show(message, category, *more, **named)

    warnings.showwarning = keep
    try:
        yield said
    finally:
        warnings.showwarning = show


def _stored_results(paths: list[Path], has_options: bool) -> list[xr.Dataset]:
    """Those of tilt and pv, if that is what the files are."""
    found: dict[str, xr.Dataset] = {}
    for path in paths[:3]:
        if stored.is_stored(path, stored.first_bytes(path)):
            result = stored.open_stored(path, decode_times=False, decode_timedelta=False)
            found |= {kind: result for kind in _KINDS if kind in result and "area" not in result.dims}
    if found and len(found) != len(paths):
        raise InputError("a report takes climate files, or one result each of tilt and pv; leave out the others")
    if found and has_options:
        raise InputError(
            f"{paths[0]}: it is a finished result, so options for reading or estimating do not apply; leave them out"
        )
    return [found[kind] for kind in _KINDS if kind in found]


def _from_climate(climate: xr.Dataset, method: Mapping[str, Any]) -> list[xr.Dataset]:
    estimated = not uses_own_radiation(climate, method.get("model"), method.get("calibration"))
    try:
        best = gridsolar.optimum_tilt(climate, uncertainty=estimated, **method)
    except InputError:  # the method may only lack a band
        best = gridsolar.optimum_tilt(climate, **method)
    best = unless_empty(best.compute())
    try:
        system = gridsolar.pv_yield(climate, best["tilt_fixed"], best["azimuth_fixed"], **method)
    except InputError as lack:
        notify(f"there is no PV yield, since {str(lack).split(';')[0]}; add its file, or pass results of tilt and pv")
        return [best]
    return [best, system.compute()]
