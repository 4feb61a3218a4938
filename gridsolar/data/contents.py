"""What a climate was read from, and what a job may ask of it.

A variable that cannot be used is left out, and its problem is raised only if a job needs it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import xarray as xr

from gridsolar.data.variables import VARIABLES
from gridsolar.errors import InputError, notify

_UNUSABLE = "unusable_"


class Unusable(InputError):
    """Files that can be read, but make no climate. ``contents`` lists all that is wrong with them."""

    def __init__(self, message: str, contents: "Contents | None" = None) -> None:
        super().__init__(message)
        self.contents = contents


@dataclass(frozen=True)
class Contents:
    """It travels in the dataset's attributes, which only this record reads and writes."""

    files: str
    found: str  # the files' own variables, in words
    problems: Mapping[str, str]  # by role

    @classmethod
    def of(cls, climate: xr.Dataset) -> Self:
        problems = {
            key.removeprefix(_UNUSABLE): problem
            for key, problem in climate.attrs.items()
            if str(key).startswith(_UNUSABLE)
        }
        files, found = climate.attrs.get("input_files"), climate.attrs.get("other_variables")
        return cls(files or "the data", found or "its variables", problems)

    def as_attrs(self) -> dict[str, str]:
        problems = {_UNUSABLE + role: problem for role, problem in self.problems.items()}
        return {"input_files": self.files, "other_variables": self.found} | problems

    def refusal(self, roles: Sequence[str]) -> Unusable:
        """The first role's problem, with the others' as notes."""
        way_out = self.problems[roles[0]].rpartition("; ")[2].split(" (")[0]
        further = [role for role in roles[1:] if way_out not in self.problems[role]]
        others = f"; {' and '.join(further)} cannot be used either (see gridsolar inspect)" if further else ""
        error = Unusable(self.problems[roles[0]] + others, self)
        for role in roles[1:]:
            error.add_note(self.problems[role])
        return error


def require(climate: xr.Dataset, roles: Sequence[str], purpose: str) -> None:
    """Refuse a job whose variables are unusable or absent."""
    contents = Contents.of(climate)
    lacking = [role for role in roles if role not in climate]
    if unusable := [role for role in lacking if role in contents.problems]:
        raise contents.refusal(unusable)
    if lacking:
        raise InputError(
            f"{contents.files}: {purpose} needs {' and '.join(lacking)} ({VARIABLES[lacking[0]].meaning}), "
            f"which is not among {contents.found}; add its file, or name it with --var {lacking[0]}=NAME"
        )


def has_problem(climate: xr.Dataset, role: str) -> bool:
    """Whether the files hold this role in a form that cannot be used."""
    return role not in climate and role in Contents.of(climate).problems


def optional(climate: xr.Dataset, roles: Iterable[str]) -> list[str]:
    """Those of the roles that are there, with a notice for each that is there but unusable."""
    for role in roles:
        if has_problem(climate, role):
            notify(f"going on without {role}: {Contents.of(climate).problems[role]}")
    return [role for role in roles if role in climate]
