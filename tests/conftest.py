import gc
import json
import signal
import sys
from dataclasses import dataclass
from decimal import Decimal

import hypothesis
import pytest

import netcompress as nc
from netcompress.cli import main
from support import LONG, ROOT, data

sys.path.append(str(ROOT / "scripts"))  # The scripts import each other, and are tested too.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # as in a background job. Some tests send it to themselves.
    signal.signal(signal.SIGINT, signal.default_int_handler)

gc.set_threshold(100_000)  # With so many libraries loaded, frequent garbage collection slows the whole suite.

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=100 if LONG else 10,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def wide_screen(monkeypatch):
    """Summaries are wrapped to the screen. On this one, each paragraph is a line in which a test can find a phrase."""
    monkeypatch.setenv("COLUMNS", "2000")


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status in (0, 1), self.err
        return json.loads(self.out, parse_float=Decimal)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def file(tmp_path):
    def write(content, name="in.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def eba():
    return nc.read_obligations(data("eba2011/obligations.csv")), nc.read_banks(data("eba2011/banks.csv"))


def pytest_make_parametrize_id(val):
    """Packed files hold their time of creation, which would give each test process other names."""
    return "bytes" if isinstance(val, bytes) else None
