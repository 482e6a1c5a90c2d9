"""How a command ends: one message and a documented exit code. Commands themselves just raise."""

import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any

import typer
from typer.core import TyperGroup

from sweep.errors import StudyError, SweepError
from sweep.running.processes import collect_seldom
from sweep.terminal import tell

FAILED = 1
MISTAKE = 2
SIGNALLED = 128
SECONDS_TO_TIDY_UP = 10


class CleanExits(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # The reader has gone, as after `| head`; typer ends quietly.
        except (SweepError, OSError) as error:
            tell("\n".join([f"error: {error}", *getattr(error, "__notes__", [])]))
            raise typer.Exit(MISTAKE if isinstance(error, StudyError) else FAILED) from None


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


def run_as_process(command: Callable[[], object]) -> None:
    collect_seldom()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGINT, _stop)
    signal.signal(signal.SIGTERM, _stop)
    try:
        command()
    except Stopped as stop:
        tell("\n".join([f"stopped by {stop.signal.name}", *getattr(stop, "__notes__", [])]))
        # A normal exit would wait for the threads that are inside a kernel.
        os._exit(SIGNALLED + stop.signal)
    finally:
        gc.freeze()  # Python would otherwise spend 0.3 s on collecting the libraries as it exits.


def _stop(number: int, _frame: FrameType | None) -> None:
    # Saved work is safe at every instant, so a second signal or a slow tidying-up may end it all at once.
    signal.signal(number, signal.SIG_DFL)
    deadline = threading.Timer(SECONDS_TO_TIDY_UP, os._exit, [SIGNALLED + number])
    deadline.daemon = True
    deadline.start()
    raise Stopped(number)
