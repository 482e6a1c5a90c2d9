from dataclasses import dataclass

import pytest

from sweep import engine
from sweep.running import chunks


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.nc"


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "FIRST_ORBITS", 64)
    monkeypatch.setattr(chunks, "MOST_CELLS", 64)


@dataclass
class Spy:
    cells: int = 0
    interrupt_after: float = float("inf")


@pytest.fixture
def spy(monkeypatch, small_chunks):
    """Counts the cells that the engine is given, and can interrupt the run as Ctrl-C would."""
    seen, evaluate = Spy(), engine.evaluate

    def counted(problem, points):
        if seen.cells >= seen.interrupt_after:
            raise KeyboardInterrupt
        columns = evaluate(problem, points)
        seen.cells += len(columns["stop_reason"])
        return columns

    monkeypatch.setattr(engine, "evaluate", counted)
    return seen
