import asyncio
import errno
import http.client
import json
import socket
import struct
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import pytest

from cerebro import clock
from cerebro.board.client import Board
from cerebro.errors import CerebroError
from cerebro.events import Device, LinkChange, Marker, Stream
from cerebro.files.read import read
from cerebro.session import Session
from cerebro.sim.board import VirtualBoard
from cerebro.web.access import Access
from cerebro.web.feed import MOST_TRACES, Feed
from cerebro.web.page import WebPage
from cerebro.web.server import MOST_TABS, Server
from support.scripted import MUSE_EEG, Collector, ScriptedSource, chunk_of
from support.waiting import wait_until


def ask(port, path, body=None, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=20)) as connection:
        headers = {"Content-Type": "application/json"} | {k.replace("_", "-"): v for k, v in headers.items()}
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        return response


def port_of(page):
    return urlsplit(page.url).port


def act(page, name, value=None, **headers):
    return ask(port_of(page), f"/actions/{name}", json.dumps(value), **headers)


def first_update(page, **options):
    async def fetch():
        async with aiohttp.ClientSession() as client, client.ws_connect(f"{page.url}live", **options) as tab:
            await tab.send_str("next")
            return await tab.receive_bytes()

    update = asyncio.run(fetch())
    (length,) = struct.unpack_from("<Q", update)
    return json.loads(update[8 : 8 + length], parse_constant=pytest.fail), np.frombuffer(update[8 + length :])


@pytest.fixture
def session():
    with Session(ScriptedSource([MUSE_EEG], []).start()) as session:
        yield session


@pytest.fixture
def page(session, tmp_path):
    page = WebPage(session, recordings=tmp_path / "recordings")
    session.add(page)
    return page


def test_the_page_is_served_on_loopback_under_a_strict_policy(page):
    response = ask(port_of(page), "/")
    assert page.url == f"http://127.0.0.1:{port_of(page)}/"
    assert "STOP" in response.text
    policy = response.getheader("Content-Security-Policy")
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
    assert ask(port_of(page), "/main.js").getheader("Content-Type").startswith("text/javascript")


@pytest.mark.parametrize("path", ["/../page.py", "/..%2Fpage.py", "/%2e%2e%5cpage.py", "/nothing.js"])
def test_only_the_pages_own_files_are_served(page, path):
    assert ask(port_of(page), path).status == 404


@pytest.mark.parametrize("host", ["other.example", "127.0.0.1.other.example", "192.0.2.1", "[", ""])
def test_another_host_name_is_refused(page, host):
    assert ask(port_of(page), "/", Host=host).status in (400, 403)


@pytest.mark.parametrize("origin", ["http://other.example", "null", "http://127.0.0.1:1", ""])
def test_another_origin_can_neither_act_nor_listen(page, origin):
    assert act(page, "mark", "x", Origin=origin).status == 403
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        first_update(page, headers={"Origin": origin})
    assert first_update(page, origin=page.url.rstrip("/"))[0]["markers"] == []


def test_localhost_is_the_pages_own_name(page):
    name = f"localhost:{port_of(page)}"
    assert act(page, "mark", "x", Host=name, Origin=f"http://{name}").status == 200


def test_beyond_loopback_every_request_needs_the_token():
    access, done = Access("0.0.0.0"), []  # only its rules: the server itself stays on loopback
    with closing(
        Server("127.0.0.1", 0, access, lambda cursor: (cursor, b""), {"mark": done.append})
    ) as server:
        port = server.port
        assert access.url(port).endswith(f":{port}/?token={access.token}") and len(access.token) > 20
        for path in ("/", "/main.js", "/live", "/?token=wrong", "/?token=%C3%A9"):
            assert ask(port, path).status == 403
        assert ask(port, "/actions/mark", "1").status == 403
        assert ask(port, f"/?token={access.token}", Host="other.example").status == 403
        cookie = ask(port, f"/?token={access.token}", Host=f"192.0.2.1:{port}").getheader("Set-Cookie")
        assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
        assert ask(port, "/actions/mark", "2", Cookie=cookie.partition(";")[0]).status == 200
    assert done == [2]


def test_a_malformed_request_gets_a_reason(page):
    port = port_of(page)
    assert ask(port, "/actions/mark", '"x"', Content_Type="text/plain").status == 415
    assert "not JSON" in ask(port, "/actions/mark", "[" * 4000).text
    assert ask(port, "/actions/mark", " " * 5000).status == 413
    for text in (None, 5, " ", "x" * 201, "two\nlines", "\ud800"):
        assert "A marker is" in act(page, "mark", text).text


def test_a_busy_port_is_refused_with_a_remedy(session):
    remedy = r"in use\); choose another port"
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(CerebroError, match=remedy):
        WebPage(session, port=taken.getsockname()[1])


def test_another_computers_address_is_blamed_on_bind(session, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EADDRNOTAVAIL, "Cannot assign requested address")

    monkeypatch.setattr(socket, "create_server", refuse)
    with pytest.raises(CerebroError, match="give --bind an address of this computer"):
        WebPage(session)


def test_a_recording_holds_the_samples_and_the_pages_markers(session, page, tmp_path):
    assert act(page, "record", {"name": "first try", "format": "bdf"}).status == 200
    assert "under way" in act(page, "record", {}).text
    samples = np.random.default_rng(0).normal(0, 20, (512, 5))
    session.publish([chunk_of(MUSE_EEG, samples, clock.now() - 1)])
    act(page, "mark", "café <b>")
    assert act(page, "finish").status == 200
    (path,) = (tmp_path / "recordings").iterdir()
    assert path.name.endswith("-first-try.bdf")
    recording = read(path)
    assert [marker.text for marker in recording.markers] == ["café <b>"]
    assert np.allclose(recording.stream().data[:512], samples, atol=0.1)


@pytest.mark.parametrize(
    "wish", [{"name": "../out"}, {"name": "a\\b"}, {"name": "c:"}, {"name": 1}, {"format": "/../x"}, "x"]
)
def test_the_page_cannot_name_a_path(page, tmp_path, wish):
    assert act(page, "record", wish).status == 400
    assert not list(tmp_path.iterdir())


def test_a_recording_never_replaces_another(session, page, tmp_path, monkeypatch):
    monkeypatch.setattr("cerebro.web.recordings.time.strftime", lambda *_: "noon")
    for _ in range(2):
        act(page, "record", {"format": "csv"})
        session.publish([chunk_of(MUSE_EEG, np.ones((12, 5)))])
        act(page, "finish")
    assert {path.name for path in tmp_path.glob("recordings/*.csv")} == {"noon.csv", "noon-2.csv"}


def test_outside_the_demo_the_page_can_stop_a_board_and_nothing_else(session):
    settings = {"tens": {"off_us": [1000, 1000], "max_us": [1500, 1500]}}
    with VirtualBoard(settings) as virtual, Board.open(virtual.port) as board:
        session.add(page := WebPage(session, board=board))
        for name in ("arm", "ARM", "level", "slider", "cable_pulled", "headset"):
            assert act(page, name, [100, 100]).status == 404
        wait_until(lambda: first_update(page)[0]["board"]["guard"].get("tens") == "disarmed")
        board.request("ARM")
        assert board.status()["tens"] == "waiting"
        assert act(page, "stop").status == 200
        assert board.status()["tens"] == "disarmed"

        virtual.pull_cable()
        wait_until(lambda: not first_update(page)[0]["board"]["linked"])
        assert first_update(page)[0]["board"]["guard"] == {}
        assert "open the stop switch" in act(page, "stop").text


def test_stop_says_so_when_there_is_no_board(page):
    assert "no board" in act(page, "stop").text


def test_frozen_tabs_hold_up_neither_other_outputs_nor_other_tabs(session, page):
    session.add(other := Collector())
    handshake = (
        "GET /live HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
        "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
    )
    with ExitStack() as stack:

        def open_tab():
            tab = stack.enter_context(socket.create_connection(("127.0.0.1", port_of(page))))
            tab.sendall(handshake.encode())
            return tab.recv(4096).split()[1]

        assert open_tab() == b"101"
        for second in range(600):
            session.publish([chunk_of(MUSE_EEG, np.full((256, 5), second), second)])
        wait_until(lambda: len(other.events) == 600 and first_update(page)[1][-1:].tolist() == [599])
        assert len(first_update(page)[1]) < 5 * 256 * 10
        assert b"503" in [open_tab() for _ in range(MOST_TABS)]
        session.remove(page)


def test_the_feed_gives_each_sample_once_and_keeps_its_gaps():
    feed = Feed(Device("muse"), MUSE_EEG)
    samples = np.ones((100, 5))
    samples[:, 4] = samples[10:20] = np.nan
    feed.write([chunk_of(MUSE_EEG, samples), Marker(0.1, "one"), LinkChange(0.4, "lost", "why")])
    cursor, state, rows = feed.since(0)
    assert np.flatnonzero(np.isnan(rows).any(axis=1)).tolist() == list(range(10, 20))
    assert (state["loss"], state["link"]["state"], len(state["markers"])) == (0.1, "lost", 1)
    feed.write([chunk_of(MUSE_EEG, samples[:3], 1)])
    _, state, rows = feed.since(cursor)
    assert (rows.shape, state["markers"]) == ((3, 5), [])


def test_the_spectrum_finds_a_rhythm_across_a_lost_packet_and_an_offset():
    feed = Feed(Device("muse"), MUSE_EEG)
    samples = 4200 + 20 * np.sin(2 * np.pi * 10 * np.arange(600) / 256)[:, None] * np.ones(5)
    samples[300:312] = np.nan
    feed.write([chunk_of(MUSE_EEG, samples)])
    spectrum = feed.since(0)[1]["spectrum"]
    assert 1 + np.argmax(spectrum) == 10
    assert max(spectrum) == pytest.approx(10 * np.log10(200), abs=1.5)


def test_channels_past_the_limit_are_counted_and_not_sent():
    wide = Stream("eeg", tuple(f"E{number}" for number in range(64)), 500, "uV")
    feed = Feed(Device("lsl"), wide)
    feed.write([chunk_of(wide, np.zeros((10, 64)))])
    _, state, rows = feed.since(0)
    assert (rows.shape[1], state["source"]["hidden"]) == (1 + MOST_TRACES, 64 - MOST_TRACES)
