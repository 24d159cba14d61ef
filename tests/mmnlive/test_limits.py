"""Input that is too large is refused, and names stay text in the terminal and in BIDS."""

import csv
import io
import json
import re
import sys
from pathlib import Path

import mne_bids
import pytest

from mmnbase.printable import PrintableStream
from mmnbase.problems import InputError
from mmnlive import cli
from mmnlive.config import load_config
from mmnlive.export.bundle import export_all
from realtime.files import open_recording
from realtime.files.results import read_result
from realtime.files.waves import read_waves
from tests import known_recording as known

CONFIGS = {
    "dotted key": ("a." * 100_000 + "a = 1", "dotted parts"),
    "dotted heading": ("[" + '"a" . ' * 100_000 + "a]", "dotted parts"),
    "dotted inline key": ("b = {" + "'='." * 100_000 + "a = 1}", "dotted parts"),
    "deep list": ("a = " + "[" * 50_000 + "]" * 50_000, "nested too deeply"),
    "fairly deep table": ("a = " + "{a = " * 100 + "1" + "}" * 100, "nested too deeply"),
    "mains": (f"[analysis]\nmains_hz = {[50] * 20_000}", "mains_hz.*at most 16"),
    "methods": (f"[analysis]\nmethods = {['dw'] * 30_000}", "analysis.methods is too long"),
    "keys": ("".join(f"k{n} = 1\n" for n in range(3000)), "too long"),
    "number": ("[stimulus]\nseed = 0x" + "f" * 9000, "stimulus.seed is far too large"),
    "blocks": ("[stimulus]\nblocks = 1000000000", "stimulus.blocks"),
    "partials": (f"[stimulus]\npartials_hz = {[500] * 999}", "partials_hz has 999"),
    "sounds": (
        "[stimulus]\nparadigm = 'custom'\n" + "".join(f"sounds.s{n} = {{}}\n" for n in range(999)),
        "sounds has 999",
    ),
    "endless line": ("#" * 2_000_000, "far too long"),
    "empty name": ('[conditions]\nstandard = [1]\n" " = [2]', "empty name"),
}


@pytest.mark.parametrize("case", CONFIGS)
def test_an_outsized_configuration_is_refused_briefly(tmp_path, case):
    text, reason = CONFIGS[case]
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=reason) as refusal:
        load_config(tmp_path / "a.toml")
    assert len(str(refusal.value)) < 1000


@pytest.mark.parametrize(("read", "time"), [(open_recording, "timestamps"), (read_waves, "time_ms")])
@pytest.mark.parametrize(("columns", "reason"), [(5000, "5,001 columns"), (1_000_000, "columns|too long")])
def test_a_table_with_too_many_columns_is_refused(tmp_path, read, time, columns, reason):
    (tmp_path / "a.csv").write_text(time + ",a" * columns + "\n")
    with pytest.raises(InputError, match=reason):
        read(tmp_path / "a.csv")


@pytest.mark.skipif(not Path("/dev/zero").exists(), reason="needs /dev/zero")
@pytest.mark.parametrize("read", [load_config, read_waves, read_result])
def test_an_endless_file_is_refused(read):
    with pytest.raises(InputError, match=r"far too long|not a saved result"):
        read(Path("/dev/zero"))


def recording(path, labels, deviants):
    """The known recording under other labels, and its configuration."""
    lines = known.csv_lines()[:4000]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerow(["timestamps", *labels, "Marker0"])
        file.write("\n".join(lines[1:]) + "\n")
    names = "".join(f"{json.dumps(name)} = [{code}]\n" for name, code in deviants.items())
    config = path.parent / "study.toml"
    config.write_text(f"[analysis]\nskip_standards = 0\n[conditions]\nstandard = [1]\n{names}")
    return config


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such file name")
def test_no_control_character_reaches_the_terminal(tmp_path, monkeypatch, capsys):
    name = "a\x1b]0;b\x07\x9b2J\x08\u202e"
    path = tmp_path / f"{name}.csv"
    config = recording(path, ["Fz", name, "Cz"], {name: 2})
    monkeypatch.setattr(cli, "collect_rarely", lambda: None)
    monkeypatch.setattr(cli, "_leave", sys.exit)
    monkeypatch.setattr(cli, "ONE_BLAS_THREAD", {})
    for words in (
        ["analyze", path, "--config", config],
        ["group", tmp_path / name, "--out", tmp_path / "g"],
        ["plan", f"--{name}"],
    ):
        monkeypatch.setattr(sys, "argv", ["mmnlive", *map(str, words)])
        with pytest.raises(SystemExit):
            cli.main()
        shown = "".join(capsys.readouterr())
        assert re.search(r"a\\(u00|x)1b\]0;b", shown)
        assert shown.replace("\n", "").isprintable()


def test_a_librarys_closing_reset_does_not_show():
    terminal = io.StringIO()
    for text in ("\x1b[0m", "a\x1b[0m\r\n"):
        PrintableStream(terminal).write(text)
    assert terminal.getvalue() == "a\\u001b[0m\\u000d\n"


def test_awkward_names_read_back_from_bids(tmp_path):
    deviant = next(code for code in known.CODES if code != 1)
    config = recording(tmp_path / "a.csv", ["Fz", "A\\1,b\x01", "B 1,2"], {"x\\1,y\x01": deviant})
    export_all([tmp_path / "a.csv"], config, "01", tmp_path / "out")
    path = mne_bids.BIDSPath(root=tmp_path / "out" / "bids", subject="01", task="mmn", datatype="eeg")
    raw = mne_bids.read_raw_bids(path)
    assert raw.ch_names == ["Fz", "A\u29f51,b\\u0001", "B 1;2"]
    assert set(raw.annotations.description) == {"standard/1", f"x\\1,y\\u0001/{deviant}"}
