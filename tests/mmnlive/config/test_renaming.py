from mmnlive.config import load_config

FLIP_FLOP = {"stimulus": {"paradigm": "flip-flop"}}


def test_comparisons_follow_a_renamed_condition_and_go_with_a_removed_pair():
    settings = load_config(FLIP_FLOP)
    renamed = {"often": ["201"], "high_as_standard": [9], "rare": [211], "high": [212]}
    assert settings.comparisons_under(renamed) == {"rare": "often", "high": "high_as_standard"}
    assert settings.comparisons_under({"often": [201], "low": [211]}) == {"low": "often"}


def test_a_paradigms_comparisons_hold_under_other_codes():
    conditions = {"standard": [7], "deviant_as_control": [8], "deviant": [9]}
    settings = load_config({"stimulus": {"paradigm": "many-standards"}, "conditions": conditions})
    assert (settings.deviants, settings.standard_of("deviant")) == (["deviant"], "deviant_as_control")
