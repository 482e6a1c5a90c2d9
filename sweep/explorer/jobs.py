"""Work that is done on another thread, so that the page stays alive."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from sweep.errors import SweepError

T = TypeVar("T")
Say = Callable[[str], None]


class _Superseded(SweepError):
    """Ends work whose result is no longer wanted."""


class Jobs:
    """One at a time: starting a job gives up the one before."""

    def __init__(self, document: Any, say: Say) -> None:
        self._document, self._say = document, say
        self._wanted: object | None = None
        self._busy = threading.Lock()
        document.on_session_destroyed(lambda _context: self.cancel())

    def cancel(self) -> None:
        self._wanted = None

    def start(self, compute: Callable[[Say], T], show: Callable[[T], None]) -> None:
        """`compute` must not touch the page, but may say how far it is; that is where it is cancelled."""
        self._wanted = job = object()

        def check() -> None:
            if self._wanted is not job:
                raise _Superseded

        def on_page(action: Callable[[Any], None], value: object) -> None:
            check()
            self._document.add_next_tick_callback(lambda: action(value) if self._wanted is job else None)

        def work() -> None:
            with self._busy, suppress(_Superseded):
                try:
                    check()
                    on_page(show, compute(partial(on_page, self._say)))
                except Exception as error:
                    on_page(self._say, f"error: {error}")
                    if not isinstance(error, SweepError):
                        raise

        threading.Thread(target=work, daemon=True).start()
