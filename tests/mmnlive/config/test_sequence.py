import json

import numpy as np
import pytest
import soundfile

from mmnbase.problems import InputError
from mmnlive.config import load_config

CLEAN = """sound,condition,block,interval_s
low,,1,0.5
low,standard,1,0.65
high,höher,1,0.7
high,höher_as_standard,2,0.55
low,standard,2,0.5
"""
SOUNDS = "sounds.low.partials_hz = [500]\nsounds.high.partials_hz = [600]\npause_s = 10"


def loaded(folder, text, encoding="utf-8", more=SOUNDS):
    (folder / "sequence.csv").write_bytes(text.encode(encoding))
    (folder / "study.toml").write_text(f'[stimulus]\nparadigm = "table"\ntable = "sequence.csv"\n{more}')
    return load_config(folder / "study.toml")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "windows-1252"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (
            "The sound order,,,\n\n" + CLEAN.replace("\n", "\n,,,\n").replace("interval_s", "Interval (s)"),
            "utf-8",
        ),
        (CLEAN.replace("low,standard", "Low, Standard."), "utf-8"),
    ],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, text, encoding):
    config = loaded(tmp_path, text, encoding)
    events = config.stimulus.sequence().events
    assert [event.onset_s for event in events] == pytest.approx([1, 1.5, 2.15, 12.85, 13.4])
    assert [(event.code, event.block) for event in events] == [(4, 0), (1, 0), (101, 0), (102, 1), (1, 1)]
    assert config.conditions == {"standard": [1], "höher": [101], "höher_as_standard": [102]}
    assert config.comparisons == {"höher": "höher_as_standard"}
    assert config.stopping.max_deviants == 1


def test_stored_settings_need_no_table_and_rows_may_name_files(tmp_path):
    for step, name in enumerate(["ba", "da"], 1):
        soundfile.write(tmp_path / f"{name}.wav", np.sin(np.arange(4800) * step / 9) / 2, 48_000)
    rows = [f"ba.wav,standard,7,{1200 * n}\nda.wav,da,9,{1200 * n + 500}\n" for n in range(200)]
    config = loaded(tmp_path, "sound,condition,code,onset_ms\n" + "".join(rows), more="")
    (tmp_path / "sequence.csv").unlink()
    events = load_config(json.loads(config.model_dump_json())).stimulus.sequence().events
    assert (len(events), events[-1].code, events[-1].onset_s) == (400, 9, pytest.approx(240.3))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("sound,", "tone,", 'no column headed "sound"'),
        ("interval_s", "isi", "would not be used"),
        ("interval_s", "interval_ms", "Line 2 .* unit"),
        ("0.65", "0,65", "Line 3 .* more cells"),
        ("0.65", "", "Line 3 .* no interval_s"),
        ("0.65", "0.06", "sound 2 .* lasts 75 ms"),
        ("high,höher,", "hihg,höher,", "names the sound 'hihg'"),
        ("block", "code", "gives code 1 to"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, CLEAN.replace(old, new)).stimulus.sequence()
