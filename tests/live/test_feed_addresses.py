"""Fetching a feed: where its keys may go, and how long a cycle waits. The only servers are the tests' own."""

import time

import pytest
from click.testing import CliRunner

from tests.support.messages import line_on, message, reply, serving, trip, unix
from timerec import read
from timerec.cli import main
from timerec.errors import InputError
from timerec.live.feed import polling
from timerec.live.feed.addresses import named
from timerec.live.feed.fetching import fetch
from timerec.live.store import Store

KEY = "k3y0123456789abcdef"
HEADERS = {"x-api-key": "header-key"}


@pytest.fixture
def server():
    with serving() as httpd:
        httpd.root = httpd.url.partition("/feed")[0]
        yield httpd


@pytest.fixture
def store(tmp_path):
    with Store.create(tmp_path / "day.db", read(line_on(tmp_path))) as store:
        yield store


def redirect(server, location, then=b"feed"):
    def answer(handler):
        server.answer = then
        reply(handler, 302, 0, Location=location)

    server.answer = answer


def test_a_redirect_on_the_same_server_keeps_the_login_and_the_headers(server):
    redirect(server, "/moved")
    assert fetch(server.url.replace("://", "://ann:pw@"), HEADERS, 5, 99) == b"feed"
    assert (server.requests[1], server.headers["Authorization"]) == (("/moved", "header-key"), "Basic YW5uOnB3")
    assert server.headers["User-Agent"] == "TimeRec"


def test_no_key_follows_a_redirect_to_another_server_and_a_refusal_says_so(server):
    with serving() as other:
        other.answer = lambda handler: reply(handler, 401, 0)
        redirect(server, f"http://127.0.0.1:{other.server_port}/moved")
        with pytest.raises(InputError, match=f"401 Unauthorized after a redirect to .*:{other.server_port}, to which"):
            fetch(server.url.replace("://", "://ann:pw@"), HEADERS, 5, 99)
    assert (other.requests, other.headers["Authorization"]) == ([("/moved", None)], None)


@pytest.mark.parametrize("rest", [f"/{KEY}/feed", "/feed?key=secret", f"/feed?{KEY}"])
def test_a_redirect_that_hands_the_addresss_key_to_another_server_is_not_followed(server, rest):
    with serving() as other:
        redirect(server, f"http://127.0.0.1:{other.server_port}{rest}")
        with pytest.raises(InputError, match="may be a key"):
            fetch(server.root + rest, {}, 5, 99)
    assert other.requests == []


def test_an_address_may_have_spaces_and_accents(server):
    server.answer = b"feed"
    assert fetch(f" {server.root}/trip updates/é%20?a=b c+d\n", {}, 5, 99) == b"feed"
    assert server.requests[0][0] == "/trip%20updates/%C3%A9%20?a=b%20c+d"


def says_the_path(handler):
    handler.send_response(404, f"No {handler.path}")
    handler.end_headers()


@pytest.mark.parametrize("answer", [says_the_path, b'{"header": {"timestamp": "%s"}}' % KEY.encode(), b"\xff"])
def test_a_key_in_the_path_reaches_no_warning_and_no_database(tmp_path, store, server, answer):
    server.answer, warnings = answer, []
    polling.Poller(store, f"{server.root}/{KEY}/feed", {}, warnings.append).poll(35_400)
    assert warnings[0].startswith(f"{server.root}: ")
    assert KEY not in warnings[0]
    assert not any(KEY.encode() in file.read_bytes() for file in tmp_path.glob("day.db*"))


@pytest.mark.parametrize(
    "source",
    [f"htps://rail.example/{KEY}", f"rail.example/{KEY}/feed", f"feed?key={KEY}", f"https://a:{KEY}/x@rail.example/"],
)
def test_a_mistyped_address_is_refused_and_not_repeated(source):
    with pytest.raises(InputError, match="address") as refusal:
        named(source)
    assert KEY not in str(refusal.value)


def test_a_file_that_is_yet_to_come_is_no_address(tmp_path):
    for path in "feed.pb", "later/feed.pb", str(tmp_path / "v1.2" / "feed.pb"), "C:/feeds/feed.pb":
        assert named(path) == path


def test_a_single_solve_does_not_repeat_an_address(tmp_path, server):
    result = CliRunner().invoke(main, ["solve", str(line_on(tmp_path)), "--realtime", server.url])
    assert (result.exit_code, "give a file" in result.stderr, "secret" in result.output) == (2, True, False)


@pytest.mark.parametrize(("period", "real_period"), [(600, 0), (30, 30)])
def test_a_slow_answer_is_used_in_its_own_cycle(store, server, monkeypatch, period, real_period):
    def slowly(handler):
        time.sleep(0.05)
        late = trip("B", {"stop_id": "j", "departure": {"delay": 60}})
        content = message(unix("00:00") + now, late)
        reply(handler, 200, len(content))
        handler.wfile.write(content)

    monkeypatch.setattr(polling, "_PATIENCE", 0)
    server.answer, warnings, monotonic = slowly, [], time.monotonic
    poller = polling.Poller(store, server.url, {}, warnings.append)
    for cycle in range(3):
        now = 33_000 + cycle * period
        monkeypatch.setattr(time, "monotonic", lambda cycle=cycle: monotonic() + cycle * real_period)
        poller.poll(now)
        assert (store.feed().good, store.feed().is_silent(now), warnings) == (now, False, [])
