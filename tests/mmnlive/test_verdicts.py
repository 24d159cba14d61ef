from mmnlive.summary import print_summary
from tests.dashboard.stepped_run import study


def test_the_summary_says_what_was_decided_when_and_warns_of_an_early_amplitude(capsys):
    run = study(["Fz", "Cz"], ["pitch"])
    result = run.advance(4).state()
    print_summary(result)
    printed = capsys.readouterr()
    assert result["conditions"]["pitch"]["presented"] == 2
    assert "pitch: undecided after 2 deviants; not done" in printed.out
    assert "Not done: pitch." in printed.out
    assert "inflate" not in printed.err

    result = run.advance(49).state()
    print_summary(result)
    printed = capsys.readouterr()
    pitch, stopping = result["conditions"]["pitch"], result["stopping"]
    assert (
        f"pitch: present after {pitch['decided_after']} deviants; done after {pitch['done_after']}"
        in printed.out
    )
    assert f"could have stopped at 0:{int(stopping['could_stop_at_s']):02d} of 0:53" in printed.out
    assert "inflate the amplitude of pitch" in printed.err
