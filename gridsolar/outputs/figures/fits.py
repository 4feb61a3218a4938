"""The sheets of scores and of a calibration. Each has only the panels that it can fill."""

import calendar
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridsolar.arrays import Array
from gridsolar.outputs.figures.look import Look
from gridsolar.outputs.figures.maps import map_panel, reduced
from gridsolar.outputs.figures.style import page, units_of

Panel = Callable[[Axes], None]
_MOST_BARS, _MOST_NAMED = 24, 12


def _sheet(panels: Sequence[Panel], heading: str, look: Look) -> Figure:
    columns = len(panels) if len(panels) < 4 else 2 if len(panels) == 4 else 3
    shape = float(np.clip(look.frame.shape, 0.7, 1)) if look.frame.is_grid else 0.8
    figure, axes = page(-(-len(panels) // columns), columns, 4.4, shape, heading, 0.85)
    for panel, draw in zip(axes, panels, strict=False):
        draw(panel)
    for spare in axes[len(panels) :]:
        spare.remove()
    return figure


def _maps(result: xr.Dataset, titles: dict[str, str], look: Look) -> list[Panel]:
    filled = [name for name in titles if name in result and not look.frame.is_point and result[name].notnull().any()]
    if 0 < len(look.names) <= _MOST_NAMED:
        means = {name: reduced(result, name, look.frame.dims) for name in filled}
        return [
            partial(_ranked, names=look.names, values=mean.values, title=titles[name], units=units_of(mean))
            for name, mean in means.items()
        ]
    return [
        partial(map_panel, result=result, name=name, title=titles[name], look=replace(look, limits=None))
        for name in filled
    ]


def _ranked(axes: Axes, names: Sequence[str], values: Array, title: str, units: str) -> None:
    rows = np.arange(len(names))
    axes.bar_label(axes.barh(rows, values, 0.7, color="#3a7ca5"), fmt="%.3g", size=7, padding=2)
    axes.set_yticks(rows, names, size=7)
    axes.set(xlabel=units, ylim=(len(names) - 0.5, -0.5))
    axes.set_title(title)
    axes.margins(x=0.15)
    axes.spines[["top", "right"]].set_visible(False)


def scores(result: xr.Dataset, look: Look) -> Figure:
    """The error of single steps first, then the league, the bias and the average year."""
    result, league = result.compute(), list[Panel]()
    heading = f"Estimate against {result.attrs.get('reference_files', 'the reference')}"
    if "model" in result.dims:
        errors = result["rmse_pooled"].dropna("model").sortby(result["rmse_pooled"].dropna("model"))
        names = errors["model"].values.tolist()
        league.append(
            partial(
                _ranked,
                names=names,
                values=errors.values,
                title="Root mean square error of each model",
                units=units_of(errors),
            )
        )
        result = result.isel(model=int(result["best_pooled"].fillna(0)))
        heading += f": {result['model'].item()}, the best"
    error = f"Root mean square error: {float(result['rmse_pooled']):.2f} in all"
    titles = {
        "nmbe": f"Bias: {float(result['nmbe_pooled']):+.1f} % in all",
        "skill": "Skill over the reference's climatology",
    }
    first = _maps(result, {"rmse": error}, look) or [partial(_by_month, result=result, title=error)]
    year = [partial(_average_year, result=result)] if result["ghi_average_year"].notnull().any() else []
    return _sheet([*first, *league, *_maps(result, titles, look), *year], heading, look)


def _by_month(axes: Axes, result: xr.Dataset, title: str) -> None:
    error = result["rmse_by_month_pooled"]
    axes.bar(error["month"], error, color="#3a7ca5")
    axes.set_xticks(range(1, 13), [name[0] for name in calendar.month_name[1:]])
    axes.set_ylabel(units_of(error))
    axes.set_title(title)


def _average_year(axes: Axes, result: xr.Dataset) -> None:
    measured, estimated = (result[name].values.ravel() for name in ("reference_average_year", "ghi_average_year"))
    stride = -(-measured.size // 20_000) | 1
    top = 1.05 * np.nanmax([1, *measured[::stride], *estimated[::stride]])
    axes.plot([0, top], [0, top], color="0.4", lw=0.8)
    axes.scatter(
        measured[::stride], estimated[::stride], s=8, alpha=0.9 if measured.size < 100 else 0.3, lw=0, rasterized=True
    )
    units = units_of(result["ghi_average_year"])
    axes.set(xlim=(0, top), ylim=(0, top), aspect=1, xlabel=f"reference ({units})", ylabel=f"estimate ({units})")
    axes.set_title("Months of the average year")


def calibration(result: xr.Dataset, look: Look) -> Figure:
    """Its error, the stations and their gain over the default, and the first coefficients."""
    result = result.compute()
    coefficients = [
        str(name)
        for name, array in result.data_vars.items()
        if array.attrs.get("long_name", "").startswith("coefficient") and array.notnull().any()
    ]
    left_out = "rmse_left_out" in result and result["rmse_left_out"].notnull().any()
    panels = _maps(
        result, {"rmse_left_out": "Error on years left out"} if left_out else {"rmse": "Error of the fit"}, look
    )
    if left_out and "rmse_default" in result and "site_rmse_default" not in result:
        gain = (100 * (1 - result["rmse_left_out"] / result["rmse_default"])).assign_attrs(units="percent")
        title = f"Gain over the default, years left out: {float(gain.mean()):.0f} %"
        gains = _maps(result.assign(improvement=gain), {"improvement": title}, look)
        errors = [float(result[name].mean()) for name in ("rmse_default", "rmse_left_out")]
        names, units = ["default", "calibrated"], units_of(result["rmse"])
        panels += gains or [partial(_ranked, names=names, values=errors, title=title, units=units)]
    if "site_rmse" in result and "site_lat" in result.coords and look.frame.is_grid:
        panels = [partial(_with_stations, draw=panel, result=result, look=look) for panel in panels]
    if "site_rmse_default" in result and (result["site_rmse_default"] + result["site_rmse_left_out"]).notnull().any():
        gain = 100 * (1 - result["site_rmse_left_out"] / result["site_rmse_default"])
        title = "Gain over the default, each station left out"
        panels.append(partial(_by_station, result=result, values=gain, title=title, units="% less error"))
    elif "site_rmse_left_out" in result and result["site_rmse_left_out"].notnull().any():
        panels.append(
            partial(
                _by_station,
                result=result,
                values=result["site_rmse_left_out"],
                title="Error at each station, left out",
                units=units_of(result["site_rmse_left_out"]),
            )
        )
    # One fit for the whole region would make flat maps.
    if all(result[name].min() == result[name].max() for name in coefficients) or look.frame.is_point:
        shown, coefficients = coefficients[:_MOST_BARS], []
        error = float(result["rmse_left_out" if left_out else "rmse"].mean())
        title = f"Coefficients; RMSE {error:.2f} {'on years left out' if left_out else 'in the fit'}"
        panels.append(
            partial(_ranked, names=shown, values=[float(result[name].mean()) for name in shown], title=title, units="")
        )
    titles = {name: result[name].attrs["long_name"].capitalize() for name in coefficients[: 4 - len(panels)]}
    return _sheet(
        [*panels, *_maps(result, titles, look)],
        f"Calibration on {result.attrs.get('reference_files', 'the reference')}",
        look,
    )


def _with_stations(axes: Axes, draw: Panel, result: xr.Dataset, look: Look) -> None:
    draw(axes)
    points = np.column_stack([result["site_lon"].values, result["site_lat"].values]).astype(float)
    placed = look.frame.line_on_page(np.insert(points, np.arange(len(points)), np.nan, axis=0))
    axes.plot(*placed.T, "^", mfc="white", mec="0.1", ms=6, scalex=False, scaley=False, zorder=4)


def _by_station(axes: Axes, result: xr.Dataset, values: xr.DataArray, title: str, units: str) -> None:
    flat = values.values.ravel()
    if len(flat) > _MOST_BARS:
        axes.hist(flat[np.isfinite(flat)], 20, color="#3a7ca5")
        axes.set(xlabel=units, ylabel="stations")
        axes.set_title(title)
    else:
        names = result["site_station_name"].values if "site_station_name" in result.coords else np.arange(len(flat)) + 1
        _ranked(axes, list(map(str, names)), flat, title, units)
    axes.axvline(0, color="0.3", lw=0.6)
