import re
import sys

from tests.audio_server import audio_server  # noqa: F401
from tests.lsl_tools import running
from tests.namespaces import lone_computer

DOCTOR = (sys.executable, "-m", "mmnlive", "doctor")


def outcomes(text):
    return dict(re.findall(r"(?m)^(\w+) +(ok|FAILED) ", text))


def test_a_sound_computer_passes_and_keeps_no_file(tmp_path, audio_server):  # noqa: F811
    (out := tmp_path / "out").mkdir()
    with running(tmp_path, "doctor", "--out", out / "new") as command:
        assert command.wait() == 0, command.stdout + command.stderr
    assert outcomes(command.stdout) == {"LSL": "ok", "Audio": "ok", "Disk": "ok"}
    assert not list(out.iterdir())


def test_a_missing_device_and_a_bad_folder_fail_each_by_itself(tmp_path, audio_server):  # noqa: F811
    (tmp_path / "lab.toml").write_text('[sound]\ndevice = "unplugged"')
    with running(tmp_path, "doctor", "--config", "lab.toml", "--out", "lab.toml/runs") as command:
        assert command.wait() == 1
    assert outcomes(command.stdout) == {"LSL": "ok", "Audio": "FAILED", "Disk": "FAILED"}
    assert "unplugged" in command.stdout


def test_a_computer_with_no_network_and_a_small_disk_fails(tmp_path, audio_server):  # noqa: F811
    (tmp_path / "small").mkdir()
    script = 'mount -t tmpfs -o size=20m none small && exec "$@" --out small'
    with lone_computer(tmp_path) as computer:
        done = computer.run("unshare", "--mount", "sh", "-c", script, "sh", *DOCTOR)
    assert done.returncode == 1
    assert re.search("LSL +FAILED +A test stream on this computer could not", done.stdout), done.stderr
    assert re.search("Disk +FAILED .* 21 MB free", done.stdout)
