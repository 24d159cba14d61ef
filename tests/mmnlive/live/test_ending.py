"""Finish, the saved files, and a full disk, through real LSL and a real server."""

import json
import socket
import struct
import tempfile
from contextlib import suppress
from pathlib import Path

import httpx
import pytest
from websockets.exceptions import ConnectionClosed

import mmnlive
from mmnlive.config import load_config
from mmnlive.live.session import Plan
from mmnlive.live.supervisor import Console
from tests.dashboard.stepped_run import patched
from tests.dashboard.test_server import receive, watch
from tests.lsl_tools import assert_same_result, running, wait_until
from tests.mmnlive.commands.test_monitor import CODES
from tests.mmnlive.live.test_analysis import fill_disk
from tests.mmnlive.live.test_monitor import Booth, saved, sounds, state


class Transcript(Console):
    def __init__(self):
        self.said = ""

    def say(self, message):
        self.said += f"{message}\n"


def planned(booth, folder, **options):
    config = load_config({"stream": booth.names})
    return mmnlive.Monitor.planned(Plan(config, folder, lambda _: None, **options))


def await_readers(booth):
    wait_until(lambda: booth.eeg.have_consumers() and booth.markers.have_consumers())


def last_state(viewer, shown):
    with suppress(ConnectionClosed):
        while True:
            shown = patched(shown, receive(viewer, "patch"))
    return shown


def test_finish_saves_and_the_page_then_serves_those_files_alone_and_any_channel(tmp_path):
    booth, folder = Booth(), tmp_path / "run"
    with mmnlive.Monitor(**booth.names, out=folder, page=True) as monitor, httpx.Client() as web:
        booth.send_all(monitor)
        url, run = monitor.url, state(monitor)["run"]
        assert [run[key] for key in ("can_finish", "is_saving", "saved", "files")] == [True, False, None, []]
        assert web.get(f"{url}/api/files/result.json").status_code == 404
        other = state(monitor)["channels"][-1]["label"]
        assert web.get(f"{url}/api/trace?channel={other}").json()["labels"] == [other]
        assert web.get(f"{url}/api/trace?channel=Nowhere").status_code == 400
        assert web.post(f"{url}/view/api/control", json={"action": "finish"}).status_code == 403

        monitor.command("finish")
        assert monitor.result().to_dict() == saved(folder)
        assert web.post(f"{url}/api/control", json={"action": "finish"}).json() == {"ok": True}
        final = state(monitor)
        run = final["run"]
        assert (run["phase"], run["saved"], run["alarms"]) == ("finished", str(folder), [])
        assert (run["can_finish"], run["is_saving"]) == (False, False)
        assert run["files"] == ["result.json", "report.html", "measures.csv", "level6.csv"]
        for name in run["files"]:
            reply = web.get(f"{url}/view/api/files/{name}")
            assert reply.content == (folder / name).read_bytes()
            assert reply.headers["content-disposition"].startswith("inline") == (name == "report.html")
            assert reply.headers["content-security-policy"].startswith("default-src 'none'")
        (tmp_path / "private.csv").write_text("someone else's")
        (folder / "level6.csv").unlink()
        for name in ("recording.xdf", "..%2Fprivate.csv", "level6.csv"):
            assert web.get(f"{url}/api/files/{name}").status_code == 404

        viewed = web.get(f"{url}/api/state?channel={other}").json()
        with watch(url, f"?channel={other}") as viewer:
            pushed = receive(viewer, "state")
    offline = mmnlive.analyze(folder, {"analysis": {"channel": other}}).to_dict()
    means_uv = [one["conditions"]["frequency"]["mean_amplitude_uv"] for one in (viewed, pushed, final)]
    assert viewed["channel"] == pushed["channel"] == other != final["channel"]
    assert means_uv[:2] == pytest.approx([offline["conditions"]["frequency"]["mean_amplitude_uv"]] * 2)
    assert means_uv[0] != pytest.approx(means_uv[2], abs=0.1)


@pytest.mark.parametrize("ending", ["finish", "Ctrl-C"])
def test_a_command_tells_its_viewers_that_all_is_saved_and_ends_quietly(tmp_path, ending):
    booth = Booth()
    names = ("--eeg", booth.names["eeg"], "--markers", booth.names["markers"])
    with running(tmp_path, "monitor", *names, "--out", "run") as command:
        await_readers(booth)
        booth.send()
        command.wait_for_state(lambda now: now["sounds"] == len(CODES))
        del booth  # the sender closes first
        with watch(command.url) as rude:
            receive(rude, "state")
            rude.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            rude.close_socket()
        with watch(command.url, max_queue=None) as viewer:
            shown = receive(viewer, "state")
            if ending == "finish":
                assert command.control("finish") is None
                command.wait_for_message("The page stays up")
                assert command.state()["run"]["saved"]
            assert command.stop() == 0
            run = last_state(viewer, shown)["run"]
    assert (run["phase"], run["is_saving"], run["block"]) == ("finished", False, None)
    assert Path(run["saved"]).samefile(tmp_path / "run")
    assert "report.html" in run["files"]
    assert not any(word in command.stderr for word in ("Traceback", "ERR|", "broke off", "Exception"))


def test_with_the_disk_full_the_whole_run_is_saved_in_another_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    booth, console, has_room = Booth(), Transcript(), fill_disk(monkeypatch)
    has_room.set()
    with planned(booth, tmp_path / "full", console=console, participant={"id": "p01"}) as monitor:
        await_readers(booth)
        booth.send(0, 10)
        wait_until(lambda: sounds(monitor) and (tmp_path / "full/recording.xdf").stat().st_size > 20_000)
        has_room.clear()
        booth.send(10, 24)
        wait_until(lambda: sounds(monitor) == len(CODES))
        monitor.command("finish")
        run = monitor._session.live.run()
    [other] = tmp_path.glob("mmnlive-*")
    assert run["saved"] == str(other)
    assert all(f"The whole recording is saved in {other}" in text for text in (console.said, *run["alarms"]))
    assert mmnlive.analyze(tmp_path / "full").sounds < len(CODES)
    again = mmnlive.analyze(other).to_dict()
    assert again["sounds"] == len(CODES)
    assert_same_result(again["conditions"], saved(other)["conditions"])
    assert json.dumps(again["warnings"]).count("cut short") == 0
    assert again["participant"]["id"] == saved(other)["participant"]["id"] == "p01"
