"""Progress with the time left: a bar on a terminal or in a notebook, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from sweep.terminal import count_text, duration_text, printable, tell

Advance = Callable[[int], None]

LEAST_SECONDS_BETWEEN_LINES = 2.0
MOST_SECONDS_BETWEEN_LINES = 60.0
SHARE_BETWEEN_LINES = 0.05


@dataclass
class Tally:
    total: int
    unit: str
    resumed: int
    added: int = 0
    started: float = field(default_factory=time.monotonic)

    @property
    def done(self) -> int:
        return self.resumed + self.added

    def __str__(self) -> str:
        percent = 100 * self.done // self.total if self.total else 100
        text = f"{self.done:,} of {count_text(self.total, self.unit)} ({percent}%)"
        elapsed = time.monotonic() - self.started
        if self.done == self.total:
            return f"{text} in {duration_text(elapsed)}"
        if not self.added:
            return text
        return f"{text}, {duration_text(elapsed * (self.total - self.done) / self.added)} left"


class Progress:
    """Says nothing."""

    def notify(self, message: str) -> None:
        pass

    @contextmanager
    def phase(self, name: str, tally: Tally) -> Iterator[Advance]:
        yield lambda _count: None


class Lines(Progress):
    def notify(self, message: str) -> None:
        tell(message)

    @contextmanager
    def phase(self, name: str, tally: Tally) -> Iterator[Advance]:
        told_at, told_done = time.monotonic(), tally.done

        def advance(count: int) -> None:
            nonlocal told_at, told_done
            tally.added += count
            leapt = tally.done - told_done >= SHARE_BETWEEN_LINES * tally.total
            wait = LEAST_SECONDS_BETWEEN_LINES if leapt else MOST_SECONDS_BETWEEN_LINES
            if time.monotonic() - told_at >= wait and tally.done < tally.total:
                tell(f"{name}: {tally}")
                told_at, told_done = time.monotonic(), tally.done

        yield advance
        tell(f"{name}: {tally}")


class Bar(Lines):
    @contextmanager
    def phase(self, name: str, tally: Tally) -> Iterator[Advance]:
        from rich import console, progress

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[tally]}", markup=False),
            console=console.Console(stderr=True),
            refresh_per_second=4,
            redirect_stdout=False,
        )
        task = bar.add_task(printable(name), total=tally.total, completed=tally.done, tally=str(tally))

        def advance(count: int) -> None:
            tally.added += count
            bar.update(task, completed=tally.done, tally=str(tally))

        with bar:
            yield advance


class Calls(Progress):
    """Gives each line to a function, which may raise to end the run."""

    def __init__(self, listener: Callable[[str], object]) -> None:
        self._listener = listener

    def notify(self, message: str) -> None:
        self._listener(message)

    @contextmanager
    def phase(self, name: str, tally: Tally) -> Iterator[Advance]:
        def advance(count: int) -> None:
            tally.added += count
            self.notify(f"{name}: {tally}")

        advance(0)
        yield advance


def reporter(wanted: bool | Callable[[str], object] | None) -> Progress:
    """`None` shows progress only where someone is watching."""
    if callable(wanted):
        return Calls(wanted)
    watched = sys.stderr is not None and sys.stderr.isatty()
    if wanted is False or (wanted is None and not watched and "ipykernel" not in sys.modules):
        return Progress()
    return Bar() if watched else Lines()
