"""Whom the server answers, and what it says when it cannot start."""

import socket
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

import sweep
from sweep.results.netcdf import write_dataset
from tests.plot.support import PLANE, invented

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    "Sec-WebSocket-Version": "13",
}


@pytest.fixture(scope="module")
def port():
    with sweep.explore(invented(PLANE)) as explorer:
        yield urlsplit(explorer.url).port


def answer(port, path, headers):
    connection = HTTPConnection("127.0.0.1", port)
    try:
        connection.request("GET", path, headers=headers)
        return connection.getresponse()
    finally:
        connection.close()


def test_it_listens_on_loopback_alone(port):
    listening = [each.laddr for each in psutil.Process().net_connections() if each.status == "LISTEN"]
    assert [address.ip for address in listening if address.port == port] == ["127.0.0.1"]


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/", {"Host": "localhost:9", "Origin": "http://localhost:9"}, 200),
        ("/", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, 200),
        ("/", {"Host": "other.invalid"}, 403),
        ("/", {"Host": "localhost.other.invalid"}, 403),
        ("/static/js/bokeh.min.js", {"Host": "other.invalid"}, 403),
        ("/autoload.js", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"}, 403),
        ("/", {"Origin": "null"}, 403),
        ("/ws", UPGRADE | {"Origin": "http://other.invalid"}, 403),
        ("/ws", UPGRADE | {"Origin": "http://127.0.0.1:9"}, 403),
    ],
)
def test_it_answers_its_own_page_a_tunnel_and_a_link_and_nobody_else(port, path, headers, status):
    response = answer(port, path, headers)
    assert response.status == status
    assert response.getheader("Content-Security-Policy").startswith("default-src 'self'")


def test_a_notebook_gets_a_frame_and_closing_frees_the_port():
    with sweep.explore(invented(PLANE)) as explorer:
        assert f'<iframe src="{explorer.url}"' in explorer._repr_html_()
    with sweep.explore(invented(PLANE), port=urlsplit(explorer.url).port) as again:
        assert again.url == explorer.url


def test_a_cell_that_is_run_again_takes_over_its_port():
    first = sweep.explore(invented(PLANE))
    with sweep.explore(invented(PLANE), port=urlsplit(first.url).port) as second:
        first.close()
        assert answer(urlsplit(second.url).port, "/static/js/bokeh.min.js", {}).status == 200


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("plane.nc --port {busy}", "is in use"),
        ("plane.nc --port 70000", "from 0 to 65535"),
        ("notes.txt", "cannot be read as a result"),
        ("absent.nc", "no such file"),
        ("cell.nc", "no grid to explore"),
    ],
)
def test_a_failure_is_one_message(cli, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    write_dataset(invented(PLANE), "plane.nc")
    write_dataset(invented({}), "cell.nc")
    (tmp_path / "notes.txt").write_text("no result")
    with socket.create_server(("127.0.0.1", 0)) as busy:
        outcome = cli("explore", "--no-browser", *arguments.format(busy=busy.getsockname()[1]).split())
    assert outcome.exit_code != 0 and outcome.stdout == ""
    assert cause in outcome.stderr and outcome.stderr.count("\n") == 1


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    assert "the extra `explore`" in cli("explore", "any.nc").stderr
