"""An option as data, from which come both its command-line flag and its recipe key."""

from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    """What an option holds."""

    TEXT = auto()
    NUMBER = auto()
    COUNT = auto()
    SWITCH = auto()
    FILE = auto()  # in a recipe, relative to its folder
    PERIOD = auto()
    NUMBERS = auto()  # a few, separated by commas
    PLACES = auto()  # a position, or a file
    NAMES = auto()  # the flag is repeated for each
    LIST = auto()  # names, separated by commas
    MAP = auto()  # a number, or FILE:VARIABLE
    TEXT_BY_NAME = auto()
    MAP_BY_NAME = auto()
    RANGE_BY_NAME = auto()


@dataclass(frozen=True)
class Option:
    """``key`` is also the name of the Python argument, whose default it takes."""

    key: str
    kind: Kind
    help: str
    metavar: str = ""
    choices: tuple[str, ...] = ()
    flag_name: str = ""  # if it is not the key's
    sets_method: bool = False  # it says how to estimate, so a recipe's own calibration is not used

    @property
    def flag(self) -> str:
        return self.flag_name or f"--{self.key.replace('_', '-')}"
