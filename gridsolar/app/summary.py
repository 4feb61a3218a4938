"""What a job says about its inputs and results, as (label, text) lines."""

from collections.abc import Mapping
from pkgutil import resolve_name

import xarray as xr

from gridsolar.app.recipe import Compute
from gridsolar.data import grid
from gridsolar.data.flags import Filled, Flag
from gridsolar.data.timeline import Timeline
from gridsolar.data.variables import ROLES
from gridsolar.engine.sizes import in_words
from gridsolar.engine.streaming import Tally
from gridsolar.products.record import Lines, Product


def cells(data: xr.Dataset) -> str:
    sizes = {dim: size for dim, size in data.sizes.items() if dim not in grid.NOT_SPACE}
    return " x ".join(f"{size} {dim}" for dim, size in sizes.items()) or "one site"


def climate(data: xr.Dataset) -> str:
    """One line on what was read."""
    roles = ", ".join(role for role in ROLES if role in data)
    synthetic = " (SYNTHETIC data)" if "synthetic" in data.attrs else ""
    return f"{data.attrs['input_files']}{synthetic}: {roles}; {cells(data)}; {Timeline.of(data).describe()}"


def where(compute: Compute) -> str:
    if compute.scheduler:
        return f"on the scheduler at {compute.scheduler}"
    return f"on {compute.workers} worker processes" if compute.workers else "on threads"


def plan(result: xr.Dataset, output: str | None) -> str:
    """One line on a step that has not been taken yet."""
    largest = max(result.data_vars.values(), key=lambda array: array.size)
    blocks = "in memory"
    if largest.chunks:
        blocks = f"{largest.data.npartitions} chunks of {' x '.join(map(str, largest.data.chunksize))}"
    shape = " x ".join(f"{size} {dim}" for dim, size in largest.sizes.items())
    contents = f"{len(result.data_vars)} variables, up to {shape}"
    return f"{output or 'printed only'}: {contents}; {blocks}; {in_words(result.nbytes)} before compression"


def method(result: xr.Dataset) -> Lines:
    """Which models are used, and why."""
    attrs = result.attrs
    if "radiation" in attrs:
        yield "radiation", attrs["radiation"]
    if "models" in attrs:
        yield "fitted", f"{attrs['models'].replace(' ', ', ')} on {attrs['step']} values, {attrs['fitted_period']}"
    if choices := [
        f"{key} {attrs[key]}"
        for key in ("coefficients", "ratio", "decomposition", "transposition", "plane")
        if key in attrs
    ]:
        yield "using", "; ".join(choices)
    yield from ((key, attrs[key]) for key in ("weather", "system") if key in attrs)


def outcome(product: Product, result: xr.Dataset, tallies: Mapping[str, Tally]) -> Lines:
    """The ranges, the flagged share, and what else sums this product up."""
    headlines = tallies if product.headlines is None else product.headlines
    names = [name for name in headlines if name in tallies and name not in ("flag", "filled")]
    for name, tally in ((name, tallies[name]) for name in names if tallies[name].count):
        units = result[name].attrs.get("units", "1").replace("kW h", "kWh").replace(" kW-1", " per kW")
        spread = f"{tally.low:.4g} to {tally.high:.4g}, mean " if tally.low < tally.high else ""
        missing = f" ({1 - tally.count / tally.size:.1%} missing)" if tally.count < tally.size else ""
        in_units = "" if units == "1" else f" {units}"
        yield name, f"{spread}{tally.total / tally.count:.4g}{in_units}{missing}"
    if filled := tallies.get("filled"):
        counts = zip(Filled, (filled.size - sum(filled.bits), *filled.bits), strict=False)
        yield "filled", "; ".join(f"{count:,.0f} {kind.name.lower().replace('_', ' ')}" for kind, count in counts)
    if flags := tallies.get("flag"):
        shares = {
            str(flag.name).lower().replace("_", " "): count / flags.size
            for flag, count in zip(Flag, flags.bits, strict=False)
        }
        yield (
            "flagged",
            "; ".join(f"{100 * share:.2g} % {name}".replace("1e+02", "100") for name, share in shares.items() if share)
            or "none",
        )
    if product.summary:
        yield from resolve_name(product.summary)(result)
