"""The public function, and a download from its plan to its dataset."""

import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import xarray as xr

from gridsolar.data import subset
from gridsolar.data.contents import Contents
from gridsolar.data.variables import ROLES
from gridsolar.engine.progress import bar
from gridsolar.errors import InputError, notify
from gridsolar.inputs.opening import open_climate
from gridsolar.inputs.places.sites import Sites, SiteSource
from gridsolar.inputs.power import joining, queries
from gridsolar.inputs.power.queries import Archive, Query
from gridsolar.inputs.power.service import Reply, Service

if TYPE_CHECKING:
    from gridsolar.inputs.places.outlines import AreaSource

NAME = "NASA POWER"
CREDIT = "NASA Langley Research Center's POWER project (CC BY 4.0)"


def get_power(
    bbox: str | Sequence[float] | None = None,
    period: str | None = None,
    *,
    sites: SiteSource | None = None,
    region: "AreaSource | None" = None,
    radiation: bool = False,
    timeout: float = 60.0,
) -> xr.Dataset:
    """Download daily weather from NASA POWER, for a box, a region or some sites.

    It first prints the number of requests. Replies are kept in the user's cache folder, or in ``GRIDSOLAR_CACHE``, so
    a stopped download goes on where it was. ``GRIDSOLAR_POWER_URL`` replaces the service's scheme and host.

    Args:
        bbox: west, south, east and north in degrees.
        period: such as "2015:2024"; both ends count. Weather begins in 1981, and radiation in 1984.
        sites: a latitude and a longitude, or a table of named places.
        region: polygons, as for :func:`open_climate`.
        radiation: get the satellites' ``ghi`` instead, as a reference. It has a coarser grid of its own.
        timeout: the seconds of silence after which a request is tried again.

    Returns:
        ``tasmax``, ``tasmin``, ``pr``, ``hurs`` and ``elevation``, or else ``ghi``, for local days. They are in memory,
        and as :func:`open_climate` gives them.

    References:
        NASA Langley Research Center, Prediction Of Worldwide Energy Resources (POWER), https://power.larc.nasa.gov.

    Example:
        >>> import gridsolar as gs
        >>> nairobi = gs.get_power(sites=(-1.29, 36.82), period="2023")
        >>> nairobi.tasmax.shape
        (365, 1)
    """
    download = Download.of(bbox, period, sites=sites, region=region, radiation=radiation, timeout=timeout)
    print(download.describe(), file=sys.stderr, flush=True)
    return download.fetch()


@dataclass(frozen=True)
class Download:
    """One that has been checked, and has asked for nothing yet."""

    archive: Archive
    days: tuple[np.datetime64, np.datetime64]
    places: Sites | tuple[float, float, float, float]
    queries: list[Query]
    service: Service
    region: "AreaSource | None"

    @classmethod
    def of(
        cls,
        bbox: str | Sequence[float] | None = None,
        period: str | None = None,
        *,
        sites: SiteSource | None = None,
        region: "AreaSource | None" = None,
        radiation: bool = False,
        timeout: float = 60.0,
    ) -> Self:
        if sum(place is not None for place in (bbox, sites, region)) != 1:
            raise InputError(
                "a download needs its place; give one of --bbox W,S,E,N or --sites LAT,LON or --region FILE"
            )
        if not 0 < timeout <= 3600:
            raise InputError(f"a timeout of {timeout:g} s cannot work; give up to an hour's seconds, such as 60")
        archive = queries.RADIATION if radiation else queries.WEATHER
        days = queries.days_of(period, archive)
        if sites is not None:
            listed = Sites.read(sites)
            return cls(archive, days, listed, queries.for_sites(listed, days, archive), Service(timeout), None)
        cells = queries.cells_for(_box_around(region) if bbox is None else subset.parse_bbox(bbox), archive)
        return cls(archive, days, cells, queries.for_box(cells, days, archive), Service(timeout), region)

    def describe(self) -> str:
        count, kept = len(self.queries), sum(map(self.service.has, self.queries))
        cached = f", of which the cache holds {kept:,}" if kept else ""
        what = f"{NAME}'s {self.archive.name}, {self.days[0]} to {self.days[1]}"
        return f"{what}: {count:,} request{'s' * (count > 1)}{cached}"

    def fetch(self) -> xr.Dataset:
        replies = []
        with bar("downloading", in_logs=True) as progress, closing(self.service.replies(self.queries)) as coming:
            for reply in coming:
                self._refuse_if_lacking(reply)
                replies.append(reply)
                progress(len(replies), len(self.queries))
        for remark in sorted({*map(_remark, replies)} - {""}):
            notify(remark)
        replies = [reply for reply in replies if reply.values.data_vars]
        days = np.arange(self.days[0], self.days[1] + 1)
        if isinstance(self.places, Sites):
            joined = joining.as_stations(replies, days, self.places)
        else:
            joined = joining.as_grid(replies, days, self.places)
        return self._as_climate(joined)

    def _refuse_if_lacking(self, reply: Reply) -> None:
        if lacking := [name for name in reply.dropped if name in self.archive.needed]:
            raise InputError(
                f"{NAME} left {' and '.join(lacking)} out of its reply for {reply.query.describe()} "
                f"({reply.said or 'no reason given'}); choose another --period, or run it again later"
            )

    def _as_climate(self, joined: xr.Dataset) -> xr.Dataset:
        first = joined[self.archive.needed[0]]
        present = first.notnull().any(first.dims[1:]).values
        if not present.any():
            raise InputError(f"{NAME} has no values yet for those days; choose an earlier --period")
        if (last := np.flatnonzero(present)[-1]) < len(present) - 1:
            notify(f"{NAME}'s {self.archive.name} ends on {self.days[0] + last} so far")
        joined = joined.isel(time=slice(last + 1)).assign_attrs(source="NASA/POWER", credit=CREDIT)
        if gaps := int(first[: last + 1].isnull().sum()):
            notify(f"{NAME} has no {first.name} for {gaps:,} of {first[: last + 1].size:,} values, which stay missing")
        if self.archive is queries.RADIATION:
            joined = joined.drop_vars("elevation", errors="ignore")
        joined.encoding["source"] = NAME
        climate = open_climate(joined, region=self.region)
        contents = Contents.of(climate)
        if problems := [role for role in ROLES if role in contents.problems]:
            raise contents.refusal(problems)
        return climate.assign_attrs(title=f"Daily {self.archive.name} from {NAME}", Conventions="CF-1.8")


def _remark(reply: Reply) -> str:
    said = f"{NAME} says: {reply.said}" if reply.said else ""
    if not reply.dropped:
        return said
    return f"{NAME} left out some or all of {' and '.join(reply.dropped)}, which stays missing. {said}".strip()


def _box_around(region: "AreaSource | None") -> tuple[float, ...]:
    from gridsolar.inputs.places.region import Region  # shapely is slow to import

    assert region is not None
    north, east = queries.WEATHER.steps
    return subset.box_around(Region.read(region).extents, xr.Dataset(coords={"lat": [0, north], "lon": [0, east]}))
