"""A recipe's input sections, as files to open or as downloads."""

from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from gridsolar.app.recipe import Input
from gridsolar.inputs import opening

if TYPE_CHECKING:
    from gridsolar.inputs.power.download import Download


def download_for(section: Input) -> "Download | None":
    """Checked, and not yet begun."""
    if section.power is None:
        return None
    from gridsolar.inputs.power.download import Download  # requests is slow to import

    return Download.of(**section.options("power"), radiation=section.power == "radiation")


def open_files(section: Input) -> xr.Dataset:
    return opening.open_climate(section.files or (), **section.options("files"))


def files_of(section: Input) -> list[Path]:
    """Those on this machine that hold its weather."""
    return [path for path in opening.expand(section.files) if isinstance(path, Path)] if section.files else []


def places_of(section: Input) -> list[Path]:
    """The files of its region or its sites."""
    places = [section.options().get(key) for key in ("region", "sites")]
    return [Path(each) for each in places if isinstance(each, str) and Path(each).is_file()]
