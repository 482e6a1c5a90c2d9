import os

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from sweep.cli import app

os.environ.setdefault("MPLBACKEND", "Agg")

# The same examples in every run, and no verdict that depends on the machine's speed.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli():
    """`cli("run", path)` runs a command in this process; the result has exit_code, stdout and stderr."""
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
