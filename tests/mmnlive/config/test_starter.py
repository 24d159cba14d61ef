import re
import tomllib
from collections import Counter

from hypothesis import example, given
from hypothesis import strategies as st

from mmnlive.config import Config, load_config
from mmnlive.config.starter import quoted, starter_config
from realtime.lsl.discovery import Stream, Wanted
from realtime.lsl.survey import Heard
from realtime.signals import Channel, Layout, marker_code

SOUNDS = Stream("sounds", "Markers", "b", 1, 0, True)


def written(counts, name="amplifier", labels=("FCz",), warnings=()):
    layout = Layout(name, 250, tuple(map(Channel, labels)), warnings=warnings)
    eeg = Stream(name, "EEG", "a", len(labels), 250, False)
    return starter_config(layout, Heard({SOUNDS: Counter(counts)}, {}, 1), Wanted(), eeg)[0]


def conditions(counts):
    return load_config(tomllib.loads(written(counts))).conditions


@given(st.text())
@example('\x7f\ufffd\U000e0001\\"')
def test_quoted_text_reads_back(text):
    assert tomllib.loads(f"key = {quoted(text)} # {quoted(text)}") == {"key": text}


@given(st.text(min_size=1), st.lists(st.text(min_size=1), min_size=1), st.lists(st.text()), st.text())
def test_whatever_is_sent_sets_only_the_keys_meant(name, labels, markers, warning):
    tables = tomllib.loads(written(filter(None, map(marker_code, markers)), name, labels, (warning,)))
    assert load_config(tables).stream.eeg == name
    assert set(tables["analysis"]) <= {"channel"}
    assert (list(tables["stream"]), tables["stopping"]) == (["eeg"], {})


def test_the_commented_settings_are_the_defaults():
    tables = tomllib.loads(re.sub(r"(?m)^# (?=\w+ = .*  # )", "", written({})))
    assert {"reject_uv", "polarity", "goal", "target_error_uv"} <= {*tables["analysis"], *tables["stopping"]}
    del tables["analysis"]["channel"], tables["stream"]
    assert load_config(tables) == Config()


def test_a_part_of_the_multi_feature_codes_gives_its_whole_table():
    assert conditions({"1": 20, "12": 1, "51": 2}) == Config().conditions


def test_words_among_numbered_sounds_are_no_deviants():
    assert conditions({"ping": 90, "2": 4, "3": 30}) == {"standard": [3], "deviant_2": [2]}


def test_a_counter_in_the_markers_gives_a_short_file_that_loads():
    counts = {str(code): 1 for code in range(100, 5000)}
    assert len(written(counts)) < 5000
    assert len(conditions(counts)) == 11
