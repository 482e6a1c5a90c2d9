"""A Bokeh server on a thread of its own, which answers only its own page on this machine."""

import asyncio
import errno
import re
import threading
import webbrowser
from collections.abc import Callable
from concurrent.futures import Future
from socket import socket
from typing import Any, Self

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.document import Document
from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import ErrorHandler, OutputTransform

from sweep.errors import StudyError, SweepError

ADDRESS = "127.0.0.1"
_NAMES = (ADDRESS, "localhost")
_OWN_HOST = re.compile(rf"({'|'.join(map(re.escape, _NAMES))})(:\d+)?")
"""With any port, because an SSH tunnel may change it."""
_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "frame-ancestors http://127.0.0.1:* http://localhost:* https://localhost:* vscode-webview: vscode-file:"
)
"""The browser loads nothing from elsewhere, and only a notebook on this machine may frame the page."""
_HIGHEST_PORT = 65535
_running: "dict[int, Explorer]" = {}
"""By their ports."""


class Explorer:
    """A running explorer. `url` is its address."""

    def __init__(self, build: Callable[[Document], object], port: int, on_close: Callable[[], None]) -> None:
        try:
            sockets = _listen(port)
        except SweepError:
            on_close()
            raise
        self._port = sockets[0].getsockname()[1]
        self.url = f"http://{ADDRESS}:{self._port}/"
        self._on_close = on_close
        started: Future[Callable[[], object]] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(_serve(build, sockets, started)), daemon=True
        )
        self._thread.start()
        self._stop = started.result()
        _running[self._port] = self

    def show(self) -> None:
        """Opens the page in a browser, which may not return for as long as that is open."""
        threading.Thread(target=webbrowser.open, args=[self.url], daemon=True).start()

    def wait(self) -> None:
        """Until it is closed."""
        self._thread.join()

    def close(self) -> None:
        if self._thread.is_alive():
            _running.pop(self._port, None)
            self._stop()
            self._thread.join()
            self._on_close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Explorer at {self.url}>"

    def _repr_html_(self) -> str:
        frame = f'<iframe src="{self.url}" width="100%" height="920" style="border: 0"></iframe>'
        return f'<a href="{self.url}" target="_blank">{self.url}</a>{frame}'


class _WithPolicy(OutputTransform):
    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers["Content-Security-Policy"] = _POLICY
        return status_code, headers, chunk


class _LocalOnly(BokehTornado):  # type: ignore[misc]
    def find_handler(self, request: HTTPServerRequest, **kwargs: Any) -> Any:
        if _is_own(request.headers):
            return super().find_handler(request, **kwargs)
        return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})

    def resources(self, absolute_url: str | bool | None = None) -> Resources:
        """From this server, whatever Bokeh's settings say; and without what the page does not use."""
        return Resources(mode="server", root_url="/", components=["bokeh", "bokeh-widgets"], log_level="warn")


def _is_own(headers: HTTPHeaders) -> bool:
    """Another site can reach loopback through the user's browser, by a script or under a name of its own."""
    host = headers.get("Host", "").lower()
    own_script = headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
    return (
        _OWN_HOST.fullmatch(host) is not None
        and headers.get("Origin", f"http://{host}").lower() == f"http://{host}"
        and (own_script or headers.get("Sec-Fetch-Mode") == "navigate")
    )


def _listen(port: int) -> list[socket]:
    if not isinstance(port, int) or not 0 <= port <= _HIGHEST_PORT:
        raise StudyError(f"a port is a whole number from 0 to {_HIGHEST_PORT}, not {port!r}")
    if port in _running:  # A notebook's cell that is run again has lost the explorer that it started.
        _running[port].close()
    try:
        return bind_sockets(port, ADDRESS)
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
        raise SweepError(f"port {port} {cause}; choose another, or leave it out to take a free one") from None


async def _serve(
    build: Callable[[Document], object], sockets: list[socket], started: Future[Callable[[], object]]
) -> None:
    def fill(document: Document) -> None:
        build(document)

    try:
        application = _LocalOnly({"/": Application(FunctionHandler(fill))}, extra_websocket_origins=_NAMES)
        application.add_transform(_WithPolicy)
        http = HTTPServer(application)
        http.add_sockets(sockets)
        server = BaseServer(IOLoop.current(), application, http)
        server.start()
    except Exception as error:
        started.set_exception(error)
        return
    loop, stopped = asyncio.get_running_loop(), asyncio.Event()
    started.set_result(lambda: loop.call_soon_threadsafe(stopped.set))
    await stopped.wait()
    server.stop()
    await http.close_all_connections()
