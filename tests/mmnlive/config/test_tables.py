"""A configuration as people type and save it, and as they mangle it."""

import tomllib
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmnbase.problems import InputError
from mmnlive.config import Config, load_config
from mmnlive.config.starter import quoted
from mmnlive.config.tables import read_toml

TEXT = """\
format = 1
[conditions]
standard = [1]
High = [2]
[analysis]
channel = "Fz"  # it's "frontal"
polarity = "positive"
correct_blinks = true
reject_uv = 60.5
"""
KEYS = [
    (table, key) for table, keys in Config().model_dump().items() if table != "conditions" for key in keys
]
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text() | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "study.toml"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("format = 1", 'Format = "1"'),
        ("[analysis]", "[ANALYSIS]"),
        ("[conditions]\nstandard", "[Conditions]\nStandard"),
        ("reject_uv", "Reject_uV"),
        ("positive", "Positive"),
        ("true", "True"),
        (" = ", "\u00a0=\u00a0"),
        ("60.5", '"60.5"'),
        ("\n", " \t\n\n"),
        ("\n", "\r"),
    ],
)
def test_gives_the_clean_files_settings(saved, clean, typed):
    config = load_config(saved(TEXT.replace(clean, typed)))
    assert config == Config.model_validate(tomllib.loads(TEXT.removeprefix("format = 1")))
    assert (list(config.conditions), config.analysis.channel) == (["standard", "High"], "Fz")


def test_windows_1252_gives_the_right_letters(saved):
    assert read_toml(saved('[stream]\neeg = "Hörraum"'.encode("cp1252"))) == {"stream": {"eeg": "Hörraum"}}


@given(st.lists(st.sampled_from(["= True", "\u00a0", "#", "\\", '"', "'", "a", "\n"])).map("".join))
def test_text_in_quotes_is_never_respelled(saved, text):
    literal, raw = text.replace("'", ""), text.replace("\\", "").replace('"', "").replace("\n", "")
    toml = f'a = {quoted(text)} # \'\nb = \'\'\'{literal}\'\'\'\nc = "{raw}"\nd = """{raw}\n{raw}"""'
    assert read_toml(saved(toml)) == tomllib.loads(toml)


@settings(max_examples=300)
@given(
    st.integers(0, len(TEXT)), st.integers(0, 9), st.binary(max_size=4) | st.text(max_size=4).map(str.encode)
)
def test_a_damaged_file_loads_or_is_refused_by_name(saved, start, length, junk):
    path, refusal = saved(TEXT.encode()[:start] + junk + TEXT.encode()[start + length :]), None
    try:
        config = load_config(path)
    except InputError as error:
        refusal = str(error)
    assert "study.toml" in refusal if refusal else "standard" in config.conditions


@settings(max_examples=400)
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_is_refused_or_survives_being_stored(place, value):
    config = Config()
    with suppress(InputError):
        config = load_config({place[0]: {place[1]: value}})
    assert load_config(config.model_dump(mode="json")) == config


@pytest.mark.parametrize(("table", "key"), [place for place in KEYS if len(place[1]) > 3])
def test_a_doubled_letter_in_any_key_suggests_that_key(table, key):
    with pytest.raises(InputError, match=rf"Did you mean {table}\.{key}\?"):
        load_config({table: {key[0] + key: 1}})
