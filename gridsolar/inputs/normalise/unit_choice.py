"""Which units a variable is read in, and one piece of advice for all the variables whose units are wrong."""

from collections.abc import Mapping, Sequence

from gridsolar.data import units as unit_table
from gridsolar.data.variables import DEW_POINT, RADIATION, TEMPERATURE, VARIABLES
from gridsolar.errors import InputError
from gridsolar.inputs.normalise.plausibility import Reading
from gridsolar.inputs.normalise.records import Hints, Piece

_SPEAK_FOR_THEMSELVES = ("degC", "K", "percent", "1")  # values in these can be taken for no others


class WrongUnits(InputError):
    """``fitting`` are the units that the values would suit, the likeliest first."""

    def __init__(self, cause: str, fitting: Sequence[str] = ()) -> None:
        super().__init__(cause)
        self.fitting = list(fitting)


def fitting_units(reading: Reading) -> list[str]:
    """The usual units in which the sample would make sense."""
    usual = VARIABLES[reading.role].quantity.usual_units
    if reading.timeline.kind == "sub-daily" and reading.role in RADIATION:
        usual = tuple(units for units in usual if "day" not in units)
    objections = {units: reading.objection(units) for units in usual}
    found = [units for units, objection in objections.items() if objection is None]
    found = found or [units for units, objection in objections.items() if objection and not objection.certain]
    return sorted(found, key=lambda units: round(reading.oddness(units), 1))


def settled(reading: Reading, piece: Piece, hints: Hints, notes: list[str]) -> str:
    """The user's units, the file's, the provider's or the only likely ones, unless the values contradict them."""
    role, provider = reading.role, piece.claim.provider
    stated = hints.input_units.get(role) or piece.units
    # A mean over daylight can exceed the day's extraterrestrial mean.
    if provider.daylight_mean and role == "ghi":
        return stated or provider.usual_units["srad"]
    if not stated:
        return _assumed(reading, piece, notes)
    try:
        objection = reading.objection(stated)
    except InputError:
        raise WrongUnits(f"its units {stated!r} are not understood", fitting_units(reading)) from None
    if objection is not None and objection.certain:
        raise WrongUnits(f"{stated} is implausible, as it {objection.words}", fitting_units(reading))
    if objection is not None:
        others = [units for units in fitting_units(reading) if reading.objection(units) is None]
        way_out = f"; if that is wrong, name the true units, as in --input-units '{role}={others[0]}'" if others else ""
        notes.append(f"it is read in {stated}, which {objection.words}{way_out}")
    return stated


def _assumed(reading: Reading, piece: Piece, notes: list[str]) -> str:
    """Radiation is assumed only under a provider's name for it, or our own."""
    role, name = reading.role, str(piece.claim.name).lower()
    own = "mm" if role == "pr" else unit_table.own_units(role, reading.timeline)
    candidates = [piece.claim.provider.usual_units.get(name), own if role not in RADIATION or name == role else None]
    candidates += [units for units in VARIABLES[role].quantity.usual_units if units in _SPEAK_FOR_THEMSELVES]
    for units in filter(None, candidates):
        objection = reading.objection(units)
        if objection is None or (units == candidates[0] and not objection.certain):
            notes.append(f"it has no units and is taken as {units} (--input-units overrides)")
            return units
    doubt = reading.objection(own) if role not in RADIATION else None
    raise WrongUnits("it has no units" + (f", and {own} {doubt.words}" if doubt else ""), fitting_units(reading))


def by_association(wrong: Mapping[str, WrongUnits], unitless: Sequence[str], hints: Hints) -> dict[str, WrongUnits]:
    """Variables without units that would pass by themselves, but stand beside Fahrenheit or tenths."""
    each = [error.fitting for role, error in wrong.items() if _is_temperature(role) and error.fitting]
    scales = [units for fitting in each for units in fitting if all(units in other for other in each)][:1]
    scales += [units for role, units in hints.input_units.items() if _is_temperature(role)]
    for scale in scales:
        tenths, rest = unit_table.factor_of(scale)
        fahrenheit = unit_table.temperature_scale(rest) == unit_table.temperature_scale("degF")
        if fahrenheit or tenths != 1:
            theirs = {role: scale for role in unitless if _is_temperature(role)}
            theirs |= {"pr": "inch" if fahrenheit else f"{tenths:g} mm"} if "pr" in unitless else {}
            return {
                role: WrongUnits(f"it has no units, and stands beside {scale}", [units])
                for role, units in theirs.items()
            }
    return {}


def _is_temperature(role: str) -> bool:
    return VARIABLES[role].quantity in (TEMPERATURE, DEW_POINT)


def advice(wrong: Mapping[str, WrongUnits], role: str) -> str:
    """The options that mend all of them, with the other units that this role might be in."""
    flags = " ".join(f"--input-units '{each}={(error.fitting or ['UNITS'])[0]}'" for each, error in wrong.items())
    others = wrong[role].fitting[1:3] if role in (*RADIATION, "pr") else []
    return f"name the true units, as in {flags}" + (f" ({role} may also be in {' or '.join(others)})" if others else "")
