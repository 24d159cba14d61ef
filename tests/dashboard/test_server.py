"""The routes and the websocket, through real uvicorn and a real websocket client."""

import contextlib
import json
import logging
import socket
import threading
import time
from functools import partial

import httpx
import pytest
import uvicorn
from websockets.sync.client import connect

from dashboard.broadcast import BURST, PULSE_INTERVAL_S
from dashboard.server import listen, serve
from dashboard.wire import thinned, with_fewer_waves
from mmnbase.problems import InputError
from tests.dashboard.stepped_run import SteppedRun, patched, study


@pytest.fixture
def run():
    return study(["Fz", "Cz"], ["pitch", "gap"])


@pytest.fixture
def url(run):
    with serve(run, 0) as (url, *_):
        yield url


def watch(url, query="", **options):
    return connect(f"{url.replace('http', 'ws')}/ws{query}", max_size=None, **options)


def receive(viewer, kind):
    while (message := json.loads(viewer.recv(timeout=20)))["type"] != kind:
        pass
    return message


def follow(viewer, state, run):
    """Apply patches until the viewer has the run's newest state, and count them."""
    newest, count = {"type": "state"} | thinned(with_fewer_waves(run.state())), 0
    while state != newest:
        state, count = patched(state, receive(viewer, "patch")), count + 1
    return count


def test_the_api_gives_the_state_exactly(run, url):
    assert httpx.get(f"{url}/api/state").json()["run"]["phase"] == "waiting"
    run.advance(10)
    assert httpx.get(f"{url}/api/state").json() == run.state()
    assert httpx.get(f"{url}/api/state?channel=Cz").json() == run.state("Cz") != run.state()


def test_the_api_gives_the_rhythms_in_whole(run, url):
    assert httpx.get(f"{url}/api/rhythms").json()["trace"]["time_s"] == []
    run.advance(10)
    rhythms = httpx.get(f"{url}/api/rhythms").json()
    assert rhythms["trace"] == run.state()["rhythms"]["trace"]
    assert rhythms["trace"]["time_s"] == [1.5, 4.5, 7.5]
    assert rhythms["bands_hz"]["alpha"] == [7.8125, 15.625]


def test_an_unknown_channel_is_explained_by_the_api_and_passed_over_by_the_websocket(run, url):
    run.advance(1)
    response = httpx.get(f"{url}/api/state?channel=Oz")
    assert response.status_code == 400
    assert "Oz" in response.json()["detail"]
    with watch(url, "?channel=Oz") as viewer:
        assert receive(viewer, "state")["channel"] == "Fz"


def test_patches_keep_an_early_viewer_equal_to_a_late_one(run, url):
    with watch(url) as early:
        state = json.loads(early.recv())
        assert state["type"] == "state"
        for _ in range(3):
            run.advance(4)
            patch = receive(early, "patch")
            state = patched(state, patch)
        assert {path[0] for path, _ in patch["changes"]}.isdisjoint({"times_ms", "channels", "settings"})
        with watch(url) as late:
            assert json.loads(late.recv()) == state
    assert state["conditions"]["pitch"]["accepted"] == run.state()["conditions"]["pitch"]["accepted"] > 0


def test_the_other_filters_waves_come_on_request_or_at_the_end(run, url):
    whole = thinned(run.advance(10).state())["conditions"]["pitch"]
    with watch(url) as plain, watch(url, "?waves=all") as asking:
        state = receive(plain, "state")
        assert state["conditions"]["pitch"] == whole | {"waves_uv": {"swt_bs": whole["waves_uv"]["swt_bs"]}}
        assert receive(asking, "state")["conditions"]["pitch"] == whole
        run.phase = "finished"
        run.notify()
        assert patched(state, receive(plain, "patch"))["conditions"]["pitch"] == whole


def test_pulses_carry_each_sample_once(run, url):
    run.advance(2)
    with watch(url) as viewer:
        samples_uv = receive(viewer, "pulse")["trace"]["samples_uv"][0]
        whole = run.advance(2).pulse(None)["trace"]["samples_uv"][0]
        while len(samples_uv) < len(whole):
            samples_uv += receive(viewer, "pulse")["trace"]["samples_uv"][0]
    assert samples_uv == whole


def test_a_state_is_built_once_for_all_viewers_and_never_for_none(run, url):
    run.advance(2)
    httpx.get(url)
    assert (run.states_built, run.pulses_built) == (0, 0)
    with watch(url) as first, watch(url) as second:
        receive(first, "state"), receive(second, "state")
        run.advance(2)
        assert receive(first, "patch") == receive(second, "patch")
    assert run.states_built == 2


def test_viewers_share_their_pulses(run, url):
    run.advance(2)
    with contextlib.ExitStack() as stack:
        viewers = [stack.enter_context(watch(url)) for _ in range(6)]
        for viewer in viewers:
            receive(viewer, "pulse")
        built, start_s = run.pulses_built, time.monotonic()
        for viewer in viewers * 3:
            receive(viewer, "pulse")
        assert run.pulses_built - built <= (time.monotonic() - start_s) / PULSE_INTERVAL_S + 2


def test_a_few_updates_go_out_at_once_and_a_flood_is_held_back(run, monkeypatch):
    monkeypatch.setattr("dashboard.broadcast.UPDATE_INTERVAL_S", 3600)
    with serve(run, 0) as (url, *_), watch(url) as viewer:
        receive(viewer, "state")
        for _ in range(BURST):
            run.advance(1)
            receive(viewer, "patch")
        run.advance(1)
        assert [json.loads(viewer.recv(timeout=20))["type"] for _ in range(3)] == ["pulse"] * 3


def test_a_viewer_after_a_quiet_spell_gets_the_newest_state(run, url):
    for _ in range(2):
        run.advance(3)
        with watch(url) as viewer:
            assert receive(viewer, "state")["duration_s"] == run.state()["duration_s"]


class BulkyRun(SteppedRun):
    """Each state is 2 MB of news, which soon fills the buffers of a viewer that does not read."""

    changes = 0

    def state(self, channel=None):
        return super().state(channel) | {"warnings": [f"{self.changes:08}" * 250_000]}


def test_a_stalled_viewer_holds_up_nobody_skips_what_it_missed_and_does_not_delay_the_exit():
    run, rounds = BulkyRun(), 20
    with contextlib.ExitStack() as viewers:
        with serve(run, 0) as (url, *_):
            stalled, abandoned = (
                viewers.enter_context(watch(url, max_queue=0, close_timeout=0)) for _ in range(2)
            )
            healthy = viewers.enter_context(watch(url))
            stalled_state = receive(stalled, "state")
            receive(abandoned, "state"), receive(healthy, "state")
            for run.changes in range(1, rounds + 1):
                run.notify()
                [(_, [text])] = receive(healthy, "patch")["changes"]
                assert int(text[:8]) == run.changes
            assert follow(stalled, stalled_state, run) < rounds
            [thread] = [thread for thread in threading.enumerate() if thread.name == "dashboard"]
        thread.join(5)
        assert not thread.is_alive()


def test_there_are_no_generated_docs_to_load_from_the_internet(url):
    assert httpx.get(f"{url}/docs").status_code == 404


def test_a_busy_or_impossible_port_is_explained(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for port in (taken.getsockname()[1], 70000):
            with pytest.raises(InputError, match=f"{port}.*--port"), serve(run, port):
                pass


def test_a_busy_port_is_named_so_where_the_system_has_no_words_for_it(monkeypatch):
    monkeypatch.setattr("os.strerror", lambda _: "Unknown error")  # as on Windows
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="is in use"):
        listen("127.0.0.1", taken.getsockname()[1])


def test_a_run_without_the_optional_methods_has_no_trace_and_no_files(url):
    assert httpx.get(f"{url}/api/trace?channel=Fz").json() is None
    assert httpx.get(f"{url}/api/files/report.html").status_code == 404
    assert httpx.get(f"{url}/api/runs/p01/report.html").status_code == 404


def test_the_files_of_a_study_are_for_its_operator_alone(run, url, tmp_path):
    (path := tmp_path / "measures.csv").write_text("1,2")
    run.run_file = lambda *names: path if names == ("p 01", path.name) else None
    assert httpx.get(f"{url}/api/runs/p 01/measures.csv").text == "1,2"
    assert httpx.get(f"{url}/view/api/runs/p 01/measures.csv").status_code == 403


def test_viewers_start_afresh_when_another_run_takes_over():
    class Relay:
        runs = (study(["Fz"], ["pitch"]).advance(20), study(["Cz"], ["gap"]).advance(2))
        number = 0

        def generation(self):
            return self.number

        def __getattr__(self, name):
            return getattr(self.runs[self.number], name)

    relay = Relay()
    with serve(relay, 0) as (url, *_), watch(url) as viewer:
        assert receive(viewer, "pulse")["trace"]["labels"] == ["Fz"]
        relay.number = 1
        assert receive(viewer, "state")["channel"] == "Cz"
        pulse = receive(viewer, "pulse")
    assert pulse["trace"] == relay.pulse(None)["trace"]
    assert pulse["quality"][0]["label"] == "Cz"


def test_a_viewer_that_sleeps_or_leaves_unanswered_leaves_no_traceback(run, monkeypatch, caplog):
    impatient = partial(uvicorn.Config, ws_ping_interval=0.05, ws_ping_timeout=0.05)
    monkeypatch.setattr(uvicorn, "Config", impatient)
    opening = (
        b"GET /ws HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
        b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
    )
    state = run.advance(2).state
    # So slow that the server gives the viewer up while a message for it is being made.
    run.state = lambda channel: (run.notify(), time.sleep(0.12), state(channel))[-1]
    with serve(run, 0) as (url, *_):
        for stay_s in (0, 0, 0, 1):
            with socket.create_connection(("127.0.0.1", httpx.URL(url).port)) as viewer:
                viewer.sendall(opening)
                time.sleep(stay_s)
        assert httpx.get(f"{url}/api/state").status_code == 200
    assert not [one.getMessage() for one in caplog.records if one.levelno >= logging.WARNING]
