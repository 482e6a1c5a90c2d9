import sys
import time

from sweep.running import progress
from sweep.running.progress import Bar, Lines, Tally, reporter


def test_the_time_left_ignores_resumed_work():
    tally = Tally(1000, "cell", resumed=600, added=100, started=time.monotonic() - 3600)
    assert str(tally) == "700 of 1,000 cells (70%), 3.0 h left"


def test_a_log_gets_few_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "LEAST_SECONDS_BETWEEN_LINES", 0)
    with reporter(True).phase("grid", Tally(1000, "cell", 0)) as advance:
        for _ in range(1000):
            advance(1)
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 20
    assert lines[0].startswith("grid: 50 of 1,000 cells (5%), ")
    assert lines[0].endswith(" left")
    assert lines[-1].startswith("grid: 1,000 of 1,000 cells (100%) in ")


def test_a_bar_is_for_terminals_and_shows_names_as_they_are(capsys, monkeypatch):
    assert not isinstance(reporter(None), Lines)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert isinstance(reporter(None), Bar)
    with reporter(None).phase("[/bold]", Tally(2, "task", 0)) as advance:
        advance(2)
    assert "[/bold]" in capsys.readouterr().err
