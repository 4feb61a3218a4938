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


@pytest.fixture(autouse=True)
def _no_real_service(monkeypatch):
    """A download in a test that has no stand-in is refused before it opens any connection."""
    monkeypatch.setenv("GRIDSOLAR_POWER_URL", "nowhere")


@pytest.fixture
def power(_no_real_service, monkeypatch, tmp_path):
    """A stand-in for NASA POWER, an empty cache, and short pauses between tries."""
    from gridsolar.inputs.power import service
    from tests.servers import power_stand_in

    monkeypatch.setattr(service, "PAUSES", (0.01, 0.02, 0.04, 0.08))
    monkeypatch.setenv("GRIDSOLAR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with power_stand_in() as server:
        monkeypatch.setenv("GRIDSOLAR_POWER_URL", server.url)
        yield server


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
