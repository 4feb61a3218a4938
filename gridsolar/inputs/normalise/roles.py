"""Which variable plays which role: by CF attributes, then by providers' names, then by its description."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass

import xarray as xr

from gridsolar.data.variables import VARIABLES
from gridsolar.inputs.normalise.providers import COMMON, PROVIDERS, Provider

# The extremes share the mean's standard name.
_STANDARD_NAMES = {
    name: variable.name
    for variable in VARIABLES.values()
    if variable.over_day == "mean"
    for name in variable.standard_names
}
# The Climate Data Store's daily statistics differ only in their history and in the file's name.
_STATISTIC_IN_HISTORY = re.compile(r"daily_reduce\(.*?how=['\"]?(max|min|mean|sum)")
_STATISTIC_IN_NAME = re.compile(r"daily[-_](max|min|mean|sum)")


@dataclass(frozen=True)
class Claim:
    """A variable's case for a role."""

    role: str
    name: Hashable
    why: str
    provider: Provider
    statistic: str | None = None  # "max", "min", "mean" or "sum", if the file holds that of each day's hours

    @property
    def by_description(self) -> bool:
        """The weakest evidence, which any other outranks."""
        return self.why == "its description"


def recognise(dataset: xr.Dataset, file: str, chosen: Mapping[str, str]) -> list[Claim]:
    """Every variable that could play a role. The user's choices (role: name, or role: file:name) come first."""
    claims = []
    own_output = "gridsolar_version" in dataset.attrs
    about_file = " ".join(map(str, dataset.attrs.values())).lower()
    found = _STATISTIC_IN_HISTORY.search(about_file) or _STATISTIC_IN_NAME.search(file.lower())
    statistic, telling = found[1] if found else None, _telling_providers(dataset)
    for name, variable in dataset.variables.items():
        if variable.dtype.kind not in "iuf" or name in dataset.dims:
            continue
        provider = _provider(str(name), variable, about_file, telling)
        if roles := [role for role, wanted in chosen.items() if _is_chosen(wanted, str(name), variable, file)]:
            claims += [Claim(role, name, "being named", provider, statistic) for role in roles]
        elif own_output:
            claims += [Claim(str(name), name, "written by gridsolar", COMMON)] if name in VARIABLES else []
        elif (case := _role(str(name), variable, provider, statistic)) and case[0] not in chosen:
            claims.append(Claim(case[0], name, case[1], provider, statistic))
    return claims


def _is_chosen(wanted: str, name: str, variable: xr.Variable, file: str) -> bool:
    def plain(label: str) -> str:
        return "_".join(label.casefold().split())

    labels = {plain(name), plain(str(variable.attrs.get("long_name", name)))}
    in_file, _, label = wanted.rpartition(":")
    return plain(wanted) in labels or (in_file.endswith(file) and plain(label) in labels)


def _telling_providers(dataset: xr.Dataset) -> list[Provider]:
    """Those that alone use one of the file's names, as ``dayl`` gives Daymet away in a table with no preamble."""
    users = [
        [each for each in PROVIDERS if each.role_of(str(name))]
        for name in dataset.data_vars
        if not COMMON.role_of(str(name))
    ]
    return [each[0] for each in users if len(each) == 1]


def _provider(name: str, variable: xr.Variable, about_file: str, telling: list[Provider]) -> Provider:
    """The provider whose marks or names the file bears, or else the only one that uses this name."""
    about = f"{about_file} {variable.attrs.get('long_name', '')}".lower()
    labels = (name, str(variable.attrs.get("long_name", "")))
    users = [provider for provider in PROVIDERS if any(provider.role_of(label) for label in labels)]
    marked = [provider for provider in users if any(mark in about for mark in provider.marks)]
    marked = marked or [provider for provider in users if provider in telling]
    if marked or (len(users) == 1 and not COMMON.role_of(name)):
        return (marked or users)[0]
    return Provider(COMMON.name, (users[0] if users and not COMMON.role_of(name) else COMMON).names)


@dataclass(frozen=True)
class _Clues:
    """The role that each kind of evidence points to, if any."""

    standard_name: str | None
    cell_methods: str | None  # "max" or "min"
    name: str | None
    description: str | None


_WITH_EXTREMES = ("tas", "hurs")  # their standard names also cover their maximum and minimum, and often their range


def _standard_name_with_method(clues: _Clues) -> str | None:
    if clues.standard_name in _WITH_EXTREMES and clues.cell_methods and clues.name != "dtr":
        return clues.standard_name + clues.cell_methods
    return None


def _telling_standard_name(clues: _Clues) -> str | None:
    vague = clues.standard_name in _WITH_EXTREMES and (clues.name or clues.description)
    return None if vague else clues.standard_name


def _known_name(clues: _Clues) -> str | None:
    """The mean's name is often kept for an extreme made from it."""
    if clues.name not in _WITH_EXTREMES:
        return clues.name
    if clues.description in (f"{clues.name}max", f"{clues.name}min"):
        return None
    return clues.name + (clues.cell_methods or "")


# The first rule that gives a role decides.
_RULES: tuple[tuple[str, Callable[[_Clues], str | None]], ...] = (
    ("standard_name and cell_methods", _standard_name_with_method),
    ("standard_name", _telling_standard_name),
    ("its name in {provider}", _known_name),
    ("its description", lambda clues: clues.description),
)


def _clues(name: str, attrs: Mapping, text: str, provider: Provider) -> _Clues:
    labels = [name, str(attrs.get("long_name", ""))]
    if name == "air_temperature":  # gridMET gives both extremes this name, and its own in long_name
        labels.reverse()
    method = re.search(r"time: (max|min)imum", str(attrs.get("cell_methods", "")))
    described = (role for role, each in VARIABLES.items() if each.description and re.search(each.description, text))
    return _Clues(
        standard_name=_STANDARD_NAMES.get(str(attrs.get("standard_name"))),
        cell_methods=method[1] if method else None,
        name=provider.role_of(labels[0]) or provider.role_of(labels[1]),
        description=next(described, None),
    )


def _role(name: str, variable: xr.Variable, provider: Provider, statistic: str | None) -> tuple[str, str] | None:
    """The variable's role, and the evidence for it in words."""
    attrs = variable.attrs
    text = re.sub(r"[\W_]+", " ", f"{attrs.get('long_name', '')} {attrs.get('description', '')[:80]}".lower())
    clues = _clues(name, attrs, text, provider)
    role, why = next(((role, why) for why, rule in _RULES if (role := rule(clues))), (None, ""))
    if role is None or _is_ruled_out(role, text if clues.name else f"{text} {name.lower().replace('_', ' ')}"):
        return None
    if role == "tas" and statistic in ("max", "min"):
        return f"tas{statistic}", "the file's daily statistic"
    if statistic in ("max", "min") and role not in ("tasmax", "tasmin", "elevation"):
        return None
    if clues.standard_name and "standard_name" not in why:
        why = f"standard_name and {why}"
    return role, why.format(provider=provider.name)


def _is_ruled_out(role: str, words: str) -> bool:
    pattern = VARIABLES[role].quantity.ruled_out_by
    return bool(pattern and re.search(pattern, words.replace("normal", "") if role == "dni" else words))
