from dataclasses import dataclass

import pytest
from distributed import LocalCluster

from sweep import engine
from sweep.running import chunks, local


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.nc"


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "MOST_CELLS", 64)


@pytest.fixture
def threaded_cluster():
    addresses = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=1, threads_per_worker=2, processes=False, host="127.0.0.1", protocol="tcp://", **addresses
    ) as running:
        yield running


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
    monkeypatch.setattr(local, "WORTH_PROCESSES_SECONDS", float("inf"))
    return seen
