"""Providers' habits, as one table. Adding a provider is adding a row."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gridsolar.data.variables import VARIABLES


@dataclass(frozen=True)
class Provider:
    """How one producer names things and stamps time."""

    name: str
    names: Mapping[str, str]  # role: its names, in lower case and separated by spaces
    marks: tuple[str, ...] = ()  # text in the global attributes that tells this producer from the others
    stamp: str | None = None  # where a sub-daily stamp lies in the interval of a sum or a mean
    monthly_records: bool = False  # monthly maximum and minimum are the month's records, not its mean day's
    hourly_extremes: bool = False  # maximum and minimum cover one model step, whatever the file's spacing
    sums_per_day: bool = False  # sums in monthly files are per day; elsewhere they are per month
    daylight_mean: bool = False  # radiation is a mean over daylight, and was itself made from temperature
    units: Mapping[str, str] = field(default_factory=dict)  # spellings that mean something else here

    def role_of(self, name: str) -> str | None:
        return next((role for role, names in self.names.items() if name.lower() in names.split()), None)


PROVIDERS = (
    Provider(
        "CMIP, CORDEX and ISIMIP",
        {
            "tasmax": "tasmax tasmaxadjust",
            "tasmin": "tasmin tasminadjust",
            "tas": "tas tasadjust",
            "dtr": "tasrange",
            "pr": "pr pradjust",
            "ghi": "rsds rsdsadjust",
            "dhi": "rsdsdiff",
            "elevation": "orog",
        },
    ),
    Provider(
        "NASA POWER",
        {
            "tasmax": "t2m_max",
            "tasmin": "t2m_min",
            "tas": "t2m",
            "dtr": "t2m_range",
            "pr": "prectotcorr prectot",
            "ghi": "allsky_sfc_sw_dwn",
            "dhi": "allsky_sfc_sw_diff",
            "dni": "allsky_sfc_sw_dni",
        },
        marks=("prediction of worldwide energy", "nasa/power"),
        stamp="start",
        monthly_records=True,
        units={"MJ/hr": "MJ m-2 h-1"},
    ),
    Provider(
        "ERA5 and ERA5-Land",
        {
            "tasmax": "mx2t",
            "tasmin": "mn2t",
            "tas": "t2m 2t",
            "pr": "tp mtpr avg_tprate",
            "ghi": "ssrd msdwswrf avg_sdswrf",
            "bhi": "fdir msdrswrf avg_sdirswrf",
        },
        marks=("ecmwf", "grib_to_netcdf", "european centre for medium-range"),
        stamp="end",
        hourly_extremes=True,
        sums_per_day=True,
    ),
    Provider(
        "AgERA5",
        {
            "tasmax": "temperature_air_2m_max_24h",
            "tasmin": "temperature_air_2m_min_24h",
            "tas": "temperature_air_2m_mean_24h",
            "pr": "precipitation_flux",
            "ghi": "solar_radiation_flux",
        },
    ),
    Provider(
        "MERRA-2",
        {"tasmax": "t2mmax", "tasmin": "t2mmin", "tas": "t2m t2mmean", "pr": "prectot", "ghi": "swgdn"},
        marks=("global modeling and assimilation", "merra2"),
        stamp="middle",
    ),
    Provider(
        "NCEP",
        {"tasmax": "tmax", "tasmin": "tmin", "tas": "air", "pr": "prate", "ghi": "dswrf"},
        marks=("ncep",),
    ),
    Provider("E-OBS", {"tasmax": "tx", "tasmin": "tn", "tas": "tg", "pr": "rr", "ghi": "qq"}, marks=("e-obs",)),
    Provider(
        "gridMET",
        {"tasmax": "tmmx", "tasmin": "tmmn", "pr": "precipitation_amount", "ghi": "srad"},
        marks=("gridmet",),
    ),
    Provider(
        "TerraClimate",
        {"tasmax": "tmax", "tasmin": "tmin", "pr": "ppt", "ghi": "srad"},
        marks=("terraclimate",),
    ),
    Provider(
        "Daymet",
        {"tasmax": "tmax", "tasmin": "tmin", "pr": "prcp", "ghi": "srad", "daylength": "dayl"},
        marks=("daymet", "daylight average"),
        daylight_mean=True,
    ),
    Provider("CRU", {"tasmax": "tmx", "tasmin": "tmn", "tas": "tmp", "dtr": "dtr", "pr": "pre"}, marks=("cru ts",)),
    Provider("INCA", {"tas": "t2m", "ghi": "gl"}, marks=("inca analysis",), stamp="middle"),
    Provider("SARAH", {"ghi": "sis", "bhi": "sid"}, marks=("cmsaf", "cm saf"), stamp="middle"),
)

# What people call things in files of their own.
COMMON = Provider("common usage", {name: variable.names for name, variable in VARIABLES.items()})
