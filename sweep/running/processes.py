"""A worker process: a new interpreter that reads pickled calls from a pipe, and answers each on another.

Unlike those of multiprocessing, loky and dask's LocalCluster, it can be started from anywhere: it never
imports the caller's script, its parent may be a daemon, and it needs no socket or semaphore. It ends when
its pipe closes, so it cannot outlive even a parent that was killed.
"""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from sweep.errors import SweepError

_MAIN = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_ROOT = Path(__file__).parents[2]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Died(Exception):
    """The process did not start, or has ended. The message says how."""


class WorkerProcess:
    def __init__(self) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise Died("this program has no Python interpreter to start")
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _MAIN, *map(str, [*sys.path, _ROOT])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD,
                process_group=0,  # Ctrl-C is for the client, which then stops the workers.
            )
        except OSError as error:
            raise Died(str(error)) from error

    def run(self, call: Callable[[], Any]) -> Any:
        assert self._process.stdin and self._process.stdout
        request = pickle.dumps(call, pickle.HIGHEST_PROTOCOL)
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            error, result = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.close()
            code = self._process.returncode
            raise Died(signal.strsignal(-code) if code < 0 else f"exit code {code}") from None
        if error:
            raise error
        return result

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()


def collect_seldom() -> None:
    """For a process of our own. Imports and continuation make many objects that last, and little garbage."""
    gc.set_threshold(20_000)


def serve() -> None:
    collect_seldom()
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Whatever is printed stays out of the replies.
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    try:
        while True:
            pickle.dump(_answer(requests.get()), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
    except BrokenPipeError:
        os._exit(0)


def _listen(requests: SimpleQueue[bytes]) -> None:
    """On a thread of its own, to notice the end of the client in the middle of a long call."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _answer(request: bytes) -> tuple[Exception | None, Any]:
    try:
        return None, pickle.loads(request)()
    except Exception as error:
        return _portable(error), None


def _portable(error: Exception) -> Exception:
    trace = "".join(traceback.format_exception(error))
    if not isinstance(error, SweepError):
        error.add_note(f"In a worker process:\n{trace}")
    try:
        copy: Exception = pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(trace)
    return copy
