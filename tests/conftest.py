import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

DATA = Path(os.environ.get("GRIDSOLAR_DATA", Path(__file__).parents[2] / "shared" / "data"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("real_data") and not DATA.is_dir():
        pytest.skip("the third-party sample files are not here; see docs/architecture.md")


@pytest.fixture
def data():
    return DATA


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs a command in this process, in an empty folder. Returns its status, output and errors."""
    import signal
    import warnings

    from gridsolar.app import screen
    from gridsolar.app.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GRIDSOLAR_DEBUG", raising=False)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["gridsolar", *map(str, arguments)])
        monkeypatch.setattr(screen, "_warned", set())
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run
