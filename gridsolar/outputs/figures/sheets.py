"""The layouts: a sheet of maps, twelve months, the typical day, and scores."""

import calendar
from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.data import grid, resample
from gridsolar.data.timeline import UTC_OFFSET, Timeline
from gridsolar.errors import InputError
from gridsolar.outputs.figures.doubt import Doubt
from gridsolar.outputs.figures.panels import Frame
from gridsolar.outputs.figures.style import LINE_COLOURS, colours, title_of, units_of

_TILT_SHEET = {
    "ghi_year": "Yearly irradiation on the horizontal",
    "tilt_fixed": "Best fixed tilt",
    "gain_fixed": "Gain over the horizontal",
    "poa_fixed": "Yearly irradiation at that tilt",
}
# The first four that a result has.
_YIELD_SHEET = {
    "yield_year": "Yield of an average year",
    "yield_p90": "Yield exceeded with a chance of 90 %",
    "performance_ratio": "Performance ratio",
    "tilt": "Best fixed tilt",
    "capacity_factor": "Capacity factor",
    "poa": "Yearly irradiation on the modules",
}


def summary(result: xr.Dataset, doubt: Doubt) -> Figure:
    """The figure that best sums a result up."""
    if "tilt_fixed" in result:
        if Frame.of(result).is_point:
            return _through_the_year(result, [["tilt_monthly", "tilt_seasonal", "tilt_fixed"], ["ghi", "dhi"]])
        return _maps(result, _TILT_SHEET, str(result.attrs.get("title", "")), doubt)
    if "yield_year" in result:
        if Frame.of(result).is_point:
            return _yield_of_a_site(result) if "yield_monthly" in result else _typical_day(result, ["power"])
        titles = dict([(name, title) for name, title in _YIELD_SHEET.items() if name in result][:4])
        return _maps(result, titles, str(result.attrs.get("title", "")), doubt)
    if "rmse_pooled" in result:
        return _scores(result)
    if "power" in result:
        return _typical_day(result, ["power"])
    if _is_hourly(result):
        return _typical_day(result, [name for name in LINE_COLOURS if name in result] or ["tas"])
    names = [name for name in ("ghi", "rmse") if name in result] or [str(name) for name in result.data_vars]
    return of_variable(result, names[0], doubt)


def of_variable(result: xr.Dataset, name: str, doubt: Doubt) -> Figure:
    """One variable, in the layout that suits its dimensions."""
    array, frame = result[name], Frame.of(result)
    if array.dtype.kind not in "fi" or not set(frame.dims) <= set(array.dims):
        raise InputError(f"{name} is no map and no series; choose another variable, or read it with xarray")
    if _is_hourly(result) and {"time", "hour"} & set(array.dims):
        return _typical_day(result, [name])
    if not {"time", "month"} & set(array.dims):
        return _maps(result, {name: title_of(array)}, str(result.attrs.get("title", "")), doubt)
    return _through_the_year(result, [[name]]) if frame.is_point else _months(result, name, doubt)


def _is_hourly(result: xr.Dataset) -> bool:
    return "hour" in result.dims or ("time" in result.dims and Timeline.of(result).kind == "sub-daily")


def _reduced(result: xr.Dataset, name: str, keep: Sequence) -> xr.DataArray:
    """Calendar-month means of a series, averaged over whatever else is not kept, such as an ensemble."""
    array = result[name]
    if "time" in array.dims:
        timeline = Timeline.of(result)
        by_month = resample.grouped_means({name: array.astype(np.float32)}, timeline.month_count, 1)[name]
        values = resample.by_calendar_month(by_month, timeline.by_month())
        array = xr.DataArray(values, {"month": np.unique(timeline.month)}, name=name, attrs=array.attrs)
    if others := [dim for dim in array.dims if dim not in keep]:
        label = f"{array.attrs.get('long_name', name)}, mean over {' and '.join(map(str, others))}"
        array = array.mean(others, keep_attrs=True).assign_attrs(long_name=label)
    return array.compute()


def _page(
    rows: int, columns: int, width: float, shape: float, title: str, margin: float = 1.0
) -> tuple[Figure, list[Axes]]:
    figure = Figure((columns * width + 1, rows * (width * shape * margin + 0.45) + 0.9), layout="compressed")
    figure.suptitle(title)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def _map(axes: Axes, result: xr.Dataset, name: str, title: str, doubt: Doubt) -> None:
    frame = Frame.of(result)
    array = doubt.masked(_reduced(result, name, frame.dims))
    drawn = frame.draw(axes, array, colours(array))
    doubt.hatch(axes, frame)
    axes.figure.colorbar(drawn, ax=axes, pad=0.025, aspect=25, label=units_of(array))
    axes.set_title(title + title_of(array).removeprefix(title_of(result[name])))


def _maps(result: xr.Dataset, titles: dict[str, str], heading: str, doubt: Doubt) -> Figure:
    side = 2 if len(titles) > 1 else 1
    figure, axes = _page(side, side, 4.6 if side > 1 else 6.5, Frame.of(result).shape, heading, margin=0.85)
    for panel, (name, title) in zip(axes, titles.items(), strict=True):
        _map(panel, result, name, title, doubt)
    return figure


def _month_page(months: Sequence[int], width: float, shape: float, title: str) -> tuple[Figure, list[Axes]]:
    columns = min(len(months), 3 if shape < 0.6 else 4)
    figure, axes = _page(-(-len(months) // columns), columns, max(width, 6 / columns), shape, title)
    for spare in axes[len(months) :]:
        spare.remove()
    for panel, month in zip(axes, months, strict=False):
        panel.set_title(calendar.month_name[month])
    return figure, axes[: len(months)]


def _months(result: xr.Dataset, name: str, doubt: Doubt) -> Figure:
    frame = Frame.of(result)
    array = doubt.masked(_reduced(result, name, [*frame.dims, "month"]))
    figure, axes = _month_page(
        array["month"].values.tolist(), 3.4 if frame.shape < 0.6 else 2.5, frame.shape, title_of(array)
    )
    scale = colours(array)
    for place, panel in enumerate(axes):
        drawn = frame.draw(panel, array.isel(month=place), scale)
        doubt.hatch(panel, frame)
        panel.label_outer()
    figure.colorbar(drawn, ax=axes, label=units_of(array), shrink=0.7, aspect=30)
    return figure


def _place(result: xr.Dataset) -> str:
    frame = Frame.of(result)
    if not frame.is_point:
        return "mean of the area" if frame.is_grid else "mean of the stations"
    name = f"{np.ravel(result['station_name'].values)[0]}, " if "station_name" in result else ""
    return f"{name}latitude {frame.y.values.item():.2f}°, longitude {frame.x.values.item():.2f}°"


def _through_the_year(result: xr.Dataset, groups: Sequence[Sequence[str]]) -> Figure:
    figure, axes = _page(1, len(groups), 5, 0.65, _place(result))
    for panel, names in zip(axes, groups, strict=True):
        for name in names:
            array = _reduced(result.squeeze(Frame.of(result).dims), name, ["month"])
            months = array["month"].values if array.ndim else np.arange(1, 13)
            values = np.broadcast_to(array.values, months.shape)
            panel.plot(
                months, values, marker="o" * array.ndim, ms=3, label=title_of(array), color=LINE_COLOURS.get(name)
            )
        panel.set_xticks(range(1, 13), [name[0] for name in calendar.month_name[1:]])
        panel.set_ylabel(units_of(array))
        panel.grid(color="0.92")
        panel.legend(loc="lower left", bbox_to_anchor=(0, 1), fontsize=8)
    return figure


def _yield_of_a_site(result: xr.Dataset) -> Figure:
    site = result.drop_vars("power", errors="ignore").compute()
    figure = _through_the_year(site, [["yield_monthly"]])
    totals = {"yield_year": "{:.0f} kWh per kW a year", "yield_p90": "P90 {:.0f}"}
    words = [text.format(float(site[name].mean(skipna=False))) for name, text in totals.items() if name in site]
    figure.axes[0].set_ylim(bottom=0)
    figure.axes[0].text(0.5, 0.06, ", ".join(words), transform=figure.axes[0].transAxes, ha="center")
    return figure


def _typical_day(result: xr.Dataset, names: Sequence[str]) -> Figure:
    timeline, days = Timeline.of(result), {}
    offset = result["time"].attrs.get(UTC_OFFSET) if "time" in result.dims else None
    for name in names:
        day = result[name].variable
        if "hour" not in day.dims:  # cells are averaged each on its own clock
            longitude = grid.longitude(result)
            shift = xr.DataArray(grid.clock_shift(longitude.values) * (offset is None), dims=longitude.dims)
            day = resample.hourly_profile(result[name], timeline, shift, fewest=1)
        day = day.mean([dim for dim in day.dims if dim not in grid.NOT_SPACE])
        days[name] = resample.by_calendar_month(day, timeline.by_month()) if "time" in day.dims else day
    values = xr.Dataset(days).compute()
    # An axis in UTC reaches a few hours into the months on either side.
    seen = np.bincount(timeline.month)[np.unique(timeline.month)] >= (
        1 if timeline.is_monthly else min(24, len(timeline) // 2)
    )
    months = np.unique(timeline.month)[seen]
    figure, axes = _month_page(months.tolist(), 2.5, 0.7, f"The typical day: {_place(result)}")
    clock = "local standard time" if offset is None else f"UTC{offset:+g}"
    clock = str(result["hour"].attrs.get("long_name", "hour")).split(" at ")[0] if "hour" in result.dims else clock
    for place, panel in zip(np.flatnonzero(seen), axes, strict=True):
        for name in names:
            series = values[name].isel(month=place)
            panel.plot(np.arange(24) + 0.5, series, color=LINE_COLOURS.get(name), label=title_of(result[name]), lw=1.4)
        panel.sharey(axes[0])
        panel.set(xlim=(0, 24), xticks=range(0, 25, 6), xlabel=clock, ylabel=units_of(result[names[0]]))
        panel.grid(color="0.92")
        panel.label_outer()
    axes[0].autoscale(axis="y")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", fontsize=8)
    figure.set_figwidth(figure.get_figwidth() + 1.8)
    return figure


def _scores(result: xr.Dataset) -> Figure:
    heading = f"Estimate against {result.attrs.get('reference_files', 'the reference')}"
    if "model" in result.dims:
        result = result.isel(model=int(result["best_pooled"].fillna(0)))
        heading += f": {result['model'].item()}, the best"
    frame = Frame.of(result)
    figure, axes = _page(
        *((1, 1) if frame.is_point else (2, 2)), 4.6, 0.9 if frame.is_point else max(frame.shape, 0.7), heading, 0.85
    )
    measured, estimated = (result[name].values.ravel() for name in ("reference_average_year", "ghi_average_year"))
    stride = -(-measured.size // 20_000) | 1
    top = 1.05 * np.nanmax([1, *measured[::stride], *estimated[::stride]])
    axes[0].plot([0, top], [0, top], color="0.4", lw=0.8)
    axes[0].scatter(
        measured[::stride], estimated[::stride], s=8, alpha=0.9 if measured.size < 100 else 0.3, lw=0, rasterized=True
    )
    units = units_of(result["ghi_average_year"])
    axes[0].set(xlim=(0, top), ylim=(0, top), aspect=1, xlabel=f"reference ({units})", ylabel=f"estimate ({units})")
    axes[0].set_title("Months of the average year")
    pooled = "\n".join(f"{k.upper()} {float(result[f'{k}_average_year_pooled']):.2f}" for k in ("rmse", "mbe", "nse"))
    axes[0].text(0.04, 0.96, pooled, transform=axes[0].transAxes, va="top")
    titles = {"rmse": "Root mean square error", "nmbe": "Bias", "skill": "Skill over the reference's climatology"}
    for panel, (name, title) in zip(axes[1:], titles.items(), strict=False):
        _map(panel, result, name, title, Doubt())
    return figure
