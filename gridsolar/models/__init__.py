"""Every model as a function of DataArrays, lazy on dask input. Its ``.record`` holds its coefficients and source."""

from collections.abc import Callable
from typing import Any

from gridsolar.models import ufuncs
from gridsolar.models.catalogue import MODELS
from gridsolar.models.de_souza import ProfileModel
from gridsolar.models.skies import DECOMPOSITIONS, RATIOS, TRANSPOSITIONS

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: ufuncs.profile_ufunc(model) if isinstance(model, ProfileModel) else ufuncs.daily_ufunc(model)
        for name, model in MODELS.items()
    },
    **{name: ufuncs.decomposition_ufunc(model) for name, model in DECOMPOSITIONS.items()},
    **{name: ufuncs.transposition_ufunc(model) for name, model in TRANSPOSITIONS.items()},
    "ashrae": ufuncs.ashrae,
}
for _name, _ratio in RATIOS.items():
    # Two of these authors also have a model of another kind.
    _public = f"{_name}_hourly" if _name in _FUNCTIONS else _name
    _FUNCTIONS[_public] = ufuncs.ratio_ufunc(_ratio, _public)

__all__ = sorted(_FUNCTIONS)


def __getattr__(name: str) -> Callable[..., Any]:
    if name in _FUNCTIONS:
        return _FUNCTIONS[name]
    raise AttributeError(f"module 'gridsolar.models' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
