import pytest

import mmnlive
from mmnbase.problems import RunWarning
from mmnlive.config import load_config
from mmnlive.summary import print_summary
from realtime.readout import empty_result
from tests import known_recording
from tests.dashboard.stepped_run import study


def test_the_summary_says_what_was_decided_when_and_warns_of_an_early_amplitude(capsys):
    run = study(["Fz", "Cz"], ["pitch"], stopping={"target_snr": 4})
    result = run.advance(4).state()
    print_summary(result)
    printed = capsys.readouterr()
    assert result["conditions"]["pitch"]["presented"] == 2
    assert "pitch: undecided after 2 deviants; not done" in printed.out
    assert "Not done: pitch." in printed.out
    assert "inflate" not in printed.err
    assert "†" not in printed.out

    result = run.advance(49).state()
    print_summary(result)
    printed = capsys.readouterr()
    pitch, stopping = result["conditions"]["pitch"], result["stopping"]
    verdict = f"pitch: present after {pitch['decided_after']} deviants (a negative response)"
    assert f"{verdict}; done after {pitch['done_after']}" in printed.out
    assert f"could have stopped at 0:{int(stopping['could_stop_at_s']):02d} of 0:53" in printed.out
    assert "inflate the amplitude of pitch" in printed.err
    assert f"{pitch['peaks']['swt_bs']['amplitude_uv']:.2f}†" in printed.out
    assert "† stopping early" in printed.out


def test_the_summary_shows_the_lead_method_and_names_as_written(capsys):
    config = known_recording.CONFIG | {"conditions": {"standard": [1], "[/odd]": [11], "unseen": [5]}}
    result = mmnlive.analyze(known_recording.make_raw(), config).to_dict()
    print_summary(result)
    printed = capsys.readouterr()
    rows = {line.split()[0]: line.split()[1:] for line in printed.out.splitlines() if line}
    peak_uv = result["conditions"]["[/odd]"]["peaks"]["swt_bs"]["amplitude_uv"]
    assert rows["[/odd]"][:3] == ["16", "0", f"{peak_uv:.2f}†"]
    assert rows["unseen"][:3] == ["0", "0", "-"]
    assert "no FCz" in printed.err


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("analysis_failed", "Nothing was analysed."),
        ("not_caught_up", "Nothing was analysed."),
        ("stream", "No EEG was received."),
    ],
)
def test_eeg_that_was_not_analysed_is_not_said_to_be_missing(capsys, code, said):
    print_summary(empty_result(load_config()).with_warnings([RunWarning(code, "Trouble.")]).to_dict())
    assert capsys.readouterr().out.startswith(said)
