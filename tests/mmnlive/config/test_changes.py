"""Single changes, a configuration over a run's own settings, and what a key allows."""

import pytest

from mmnbase.problems import InputError
from mmnlive.config import Config, load_config
from mmnlive.config.allowed import allowed
from mmnlive.config.changes import read_changes
from mmnlive.config.choice import SettingsChoice
from stimulus.paradigms import PARADIGMS

OWN = load_config({"stimulus": {"paradigm": "roving"}, "analysis": {"reference": ["M1"], "reject_uv": 60}})


def changed(*typed, own=None, config=None):
    return SettingsChoice(config, changes=read_changes(typed)).settings(own)


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        *[(f"a.b={text}", ["M1", "M 2"]) for text in ('["M1", "M 2"]', "[M1,M 2]", "'[M1, 'M 2']'")],
        ('a.b=[\\"M1\\"]', ["M1"]),
        ("'a.b=Fz'", "Fz"),
        ("A.B = True", True),
        ("a.b=[-100,4.5e2]", [-100, 450]),
        ("a.b='3'", "3"),
        ("a.b=007", "007"),
        ("a.b={Ch1=Fz}", {"Ch1": "Fz"}),
        (r'a.b="C:\new\t.csv"', r"C:\new\t.csv"),
        ("a.b=", ""),
        ("a.b=default", None),
    ],
)
def test_values_survive_any_shell(typed, value):
    assert read_changes([typed]) == {("a", "b"): value}


@pytest.mark.parametrize(
    ("typed", "fix"),
    [
        ("analysis.reject_uv", "KEY=VALUE"),
        ("analysis.window_ms=[100,", "Close each bracket"),
        ("reject_uv=100", "Did you mean analysis.reject_uv"),
        ("analysis.reject_uv.x=1", "as a whole"),
        ("analysis.interpolate=3", 'a list of texts in quotes, or "auto"'),
        ("analysis.channel=3", "text in quotes, or a list of texts"),
        ("analysis.windows.P3a=250", "a list of 2 numbers"),
        ("stream.unit=[1]", "give text in quotes, or a number"),
        ("stimulus.blocks=[1]", "give a whole number"),
        ("stopping.familywise=2", "true or false"),
    ],
)
def test_a_mistake_says_what_is_allowed(typed, fix):
    with pytest.raises(InputError) as refusal:
        changed(typed, own=OWN)
    assert fix in str(refusal.value)


def test_every_key_says_what_it_allows():
    tables = {name: type(value) for name, value in Config() if hasattr(value, "model_dump")}
    cases = [(name, {}, kind) for name, kind in tables.items() if name != "stimulus"]
    cases += [("stimulus", {"paradigm": name}, kind) for name, kind in PARADIGMS.items()]
    for name, base, kind in cases:
        for key in kind.model_fields.keys() - {"paradigm", "meyer_template", "table"}:
            with pytest.raises(InputError) as refusal:
                load_config({name: base | {key: object()}})
            assert allowed(kind.model_fields[key].annotation) in str(refusal.value), key


def test_a_change_keeps_all_else():
    assert changed("analysis.reject_uv=100", own=OWN) == OWN.changed(analysis={"reject_uv": 100})
    assert changed("analysis.reject_uv=default", own=OWN).analysis.reject_uv == 80
    assert read_changes({"analysis": {"reject_uv": 9}}) == read_changes({"analysis.reject_uv": 9})


def test_names_keep_their_case_and_their_neighbours():
    settings = changed("conditions.Ba=[7]", "Comparisons.gap=Ba", "analysis.Windows.P3a=[250,350]")
    assert settings.conditions == Config().conditions | {"Ba": [7]}
    assert (settings.comparisons, settings.analysis.windows) == ({"gap": "Ba"}, {"P3a": (250, 350)})


def test_what_followed_from_the_paradigm_follows_a_changed_one():
    settings, oddball = changed("stimulus.paradigm=oddball", own=OWN), load_config(None, "oddball")
    assert (settings.conditions, settings.stopping) == (oddball.conditions, oddball.stopping)
    assert settings.analysis.reject_uv == 60


def test_a_configuration_keeps_the_design_and_names_what_it_drops():
    choice = SettingsChoice({"analysis": {"reject_uv": 100}})
    settings = choice.settings(OWN)
    assert settings == OWN.changed(analysis={"reject_uv": 100, "reference": []})
    [warning] = choice.left_behind(OWN, settings)
    assert "own analysis.reference went" in warning.text
    named = {"stimulus": {"paradigm": "oddball"}}
    assert SettingsChoice(named).settings(OWN) == load_config(named)
    conditions = {"standard": [5], "x": [6]}
    assert SettingsChoice({"conditions": conditions}).settings(OWN).conditions == conditions


def test_a_paradigms_comparisons_yield_to_the_users():
    flip_flop = {"stimulus": {"paradigm": "flip-flop"}}
    own = load_config(flip_flop)
    assert own.comparisons == own.stimulus.comparisons() != {}
    assert changed(own=own, config={}).comparisons == own.comparisons
    assert load_config(flip_flop | {"conditions": {"standard": [1], "x": [2]}}).comparisons == {}
    crossed = {"low": "high_as_standard", "high": "low_as_standard"}
    assert load_config(flip_flop | {"comparisons": crossed}).comparisons == crossed != own.comparisons
