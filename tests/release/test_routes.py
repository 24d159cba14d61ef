"""The release's routes and actions, at a running command."""

import json
import urllib.request

from tests.audio_server import audio_server  # noqa: F401
from tests.lsl_tools import PATIENCE_S, eeg_outlet, marker_outlet, running
from tests.release.probes import FILES, discriminating, key_paths, next_message, read, socket_to

OFFERED = read("inventory.json")


def get(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=PATIENCE_S) as answer:
        return answer.read()


def assert_keeps_keys(name, value):
    assert not set(OFFERED["live"][name]) - key_paths(value), name


def test_every_route_answers_with_its_keys(tmp_path):
    (tmp_path / "live.toml").write_text("[analysis]\nrhythms = true\nskip_standards = 4\n", "utf-8")
    with running(tmp_path, "replay", FILES / "run", "--speed", 15, "--config", "live.toml") as command:
        with socket_to(f"{command.url}/ws") as socket:
            assert json.loads(socket.recv(PATIENCE_S))["type"] == "state"
            assert_keeps_keys("patch", next_message(socket, lambda one: one["type"] == "patch"))
            pulse = next_message(socket, lambda one: one.get("quality") and one["trace"]["markers"])
            assert_keeps_keys("pulse", pulse)
        command.wait_for_phase("finished")
        for route in OFFERED["pages"]:
            assert get(command.url + route), route
        for route in OFFERED["routes"]:
            assert_keeps_keys(route, json.loads(get(command.url + route)))
        assert command.state("?channel=Cz")["channel"] == "Cz"
        with socket_to(f"{command.url}/ws?channel=Cz&waves=all") as socket:
            assert_keeps_keys("state", json.loads(socket.recv(PATIENCE_S)))


def test_the_operator_chooses_streams_and_conditions_and_takes_notes(tmp_path):
    outlets = [eeg_outlet("One", ["FCz"], 128), eeg_outlet("Two", ["FCz"], 128), marker_outlet("Sounds")]
    with running(tmp_path, "monitor", "--token", "a-token-of-my-own") as command:
        assert command.url.endswith("/a-token-of-my-own")
        state = command.wait_for_state(lambda one: one["run"]["asks"] and len(one["run"]["streams"]) >= 3)
        assert_keeps_keys("run, asking", state["run"])
        uids = {one["name"]: one["uid"] for one in state["run"]["streams"]}
        assert command.control("choose", eeg=uids["Two"], markers=[uids["Sounds"]]) is None

        def is_reading(state):
            outlets[1].push_chunk([[0.0]] * 8)
            return state["run"]["elapsed_s"] and state["run"]["can_set_conditions"]

        command.wait_for_state(is_reading)
        assert command.control("conditions", conditions={"standard": [1], "pitch": [2]}) is None
        assert command.control("note", text="Refitted Fz") is None
        state = command.wait_for_state(lambda one: one["run"]["notes"] and "pitch" in one["conditions"])
        assert_keeps_keys("run, with a note", state["run"])
        assert get(command.wait_for_message(r"http://\S+/view-[\w-]+(?=\W)")[0])


def test_sound_and_the_participants_link_work_with_the_stored_calibration_and_progress(
    tmp_path,
    audio_server,  # noqa: F811
):
    with discriminating(tmp_path) as command:
        assert get(f"{command.url}/participant")
        state = command.wait_for_state(lambda one: (one["run"]["sound"] or {}).get("state") == "ready")
        assert state["run"]["sound"]["calibrated"]
        assert state["run"]["sound"]["level_db_spl"] == 65
        with socket_to(f"{command.url}/participant/ws") as socket:
            assert command.control("start") is None
            scene = next_message(socket, lambda one: one.get("open"))
            assert_keeps_keys("question", scene)
            socket.send(json.dumps({"trial": scene["trial"], "yes": True}))
            assert_keeps_keys("test", command.wait_for_state(lambda one: one["discrimination"]["answers"]))
        for action in ("pause", "resume", "stop"):
            assert command.control(action) is None
        history = command.wait_for_phase("finished")["discrimination"]["history"]
    stored = [read(path) for path in FILES.glob("progress/*/*.json")]
    assert {entry["kind"] for entry in stored} == {"training", "discrimination"}
    for entry in stored:
        [opened] = [one for one in history if one["run_id"] == entry["run_id"]]
        assert all(opened[key] == entry[key] for key in ("kind", "date"))
        assert entry["summary"].items() <= opened["summary"].items()
