"""The bits that say why a value is missing or doubtful."""

from collections.abc import Mapping
from enum import IntFlag
from typing import Any

import numpy as np


class Flag(IntFlag):
    """The bits of the ``flag`` variable."""

    INPUT_MISSING = 1
    TMAX_BELOW_TMIN = 2
    OUTSIDE_MODEL_RANGE = 4
    CAPPED = 8
    NOT_CALIBRATED = 16
    UNFAMILIAR_PLACE = 32
    OPEN_SEA = 64


def flag_bits(conditions: Mapping[Flag, Any]) -> Any:
    """An int8 array with each flag set where its condition holds."""
    return sum(np.int8(flag) * np.asarray(condition).view(np.int8) for flag, condition in conditions.items())


def flag_attrs() -> dict[str, Any]:
    """CF's description of the bits."""
    return {
        "long_name": "quality flags",
        "flag_masks": np.array([flag.value for flag in Flag], np.int8),
        "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
    }
