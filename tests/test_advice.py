import pytest

import gridsolar as gs
from gridsolar.advice import called_from

MESSAGES = [
    (
        "pass --var tasmax=TN --var tasmin=TX",
        'pass var={"tasmax": "TN", "tasmin": "TX"}',
        'pass var = { tasmax = "TN", tasmin = "TX" }',
    ),
    (
        "use --input-units 'ghi=J m-2' (or W)",
        'use input_units={"ghi": "J m-2"} (or W)',
        'use input_units = { ghi = "J m-2" } (or W)',
    ),
    ("give --position 50.5,-3; or not", "give position=[50.5, -3]; or not", "give position = [50.5, -3]; or not"),
    ("(--time-stamp overrides)", "(time_stamp= overrides)", "(the key time_stamp overrides)"),
    (
        "pass --time-stamp end --input-utc-offset +1",
        'pass time_stamp="end", input_utc_offset=1',
        'pass time_stamp = "end", input_utc_offset = 1',
    ),
    ("a--var.nc: see --help", "a--var.nc: see --help", "a--var.nc: see --help"),
]


@pytest.mark.parametrize(("command", "python", "recipe"), MESSAGES)
def test_advice_is_in_the_callers_terms(command, python, recipe):
    assert str(gs.InputError(command)) == python == str(gs.InputError(python))
    for caller, expected in (("command", command), ("recipe", recipe)):
        with called_from(caller):
            assert str(gs.InputError(command)) == expected
