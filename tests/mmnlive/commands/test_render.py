import json

import soundfile
import typer
from typer.testing import CliRunner

from mmnlive.commands.stimuli import render
from stimulus.paradigms.multifeature import MultiFeature


def test_render_follows_the_config_and_the_seed_and_records_both(tmp_path):
    config, out = tmp_path / "short.toml", tmp_path / "new folder" / "tønes.wav"
    config.write_text("[stimulus]\nblocks = 1\nsounds_per_block = 35\nseed = 9\n", "utf-8")
    app = typer.Typer()
    app.command()(render)

    result = CliRunner().invoke(app, ["--out", str(out), "--config", str(config), "--seed", "0"])

    assert result.exit_code == 0, result.output
    expected = MultiFeature(blocks=1, sounds_per_block=35, seed=0)
    with soundfile.SoundFile(out) as file:
        assert (file.samplerate, file.channels, file.frames) == (48_000, 2, 18.5 * 48_000)
        assert file.software.startswith("mmnlive format 1")
        assert MultiFeature(**json.loads(file.comment)) == expected
    rows = out.with_suffix(".tsv").read_text("utf-8").splitlines()[1:]
    assert [int(row.split("\t")[1]) for row in rows] == [event.code for event in expected.sequence().events]
