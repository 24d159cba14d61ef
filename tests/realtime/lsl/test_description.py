import pylsl
import pytest

from mmnbase.problems import RunWarning, Severity
from realtime.lsl.description import read_layout
from realtime.lsl.publisher import describe
from realtime.signals import Channel, Kind, Layout


def xml(count, **fields):
    info = pylsl.StreamInfo("Amp", "EEG", count, 500, "float32", "amp")
    channels = info.desc().append_child("channels")
    for values in zip(*fields.values(), strict=True):
        channel = channels.append_child("channel")
        for key, value in zip(fields, values, strict=True):
            channel.append_child_value(key, value)
    return info.as_xml()


def test_a_published_layout_is_read_back():
    channels = (
        Channel("A<&>ü"),
        Channel("V", Kind.EOG),
        Channel("T", Kind.TRIGGER),
        Channel("X", Kind.OTHER),
    )
    layout = Layout('Kim\'s "run" <1>', 250.5, channels, simulated=True, warnings=("A doubt.",))
    assert read_layout(describe(layout, "id").as_xml()) == layout


@pytest.mark.parametrize(("unit", "uv"), [("microvolts", 1), ("µV", 1), ("μV", 1), ("mV", 1e3), ("V", 1e6)])
def test_units_scale_eeg_but_not_triggers(unit, uv):
    layout = read_layout(xml(2, label=["Cz", "TRG"], unit=[unit, unit]))
    assert [channel.uv_per_unit for channel in layout.channels] == [uv, 1]
    assert not layout.warnings


def test_what_is_assumed_is_said():
    assert "'counts'" in read_layout(xml(1, label=["Cz"], unit=["counts"])).warnings[0]
    bare = read_layout(xml(2))
    assert bare.labels == ["Ch1", "Ch2"]
    assert "Ch1 to Ch2" in bare.warnings[0]


def test_a_replay_passes_on_its_files_warnings_with_their_codes():
    sent = RunWarning("bad_channels", "Cz & <Pz> are not used.", Severity.NOTE, "a.fif")
    layout = Layout("Replay", 100, (Channel("Fz"),), warnings=(sent, "A bare sentence."))
    coded, bare = read_layout(describe(layout, "id").as_xml()).warnings
    assert (coded.text, coded.topic, coded.severity) == (sent.text, "bad_channels a.fif", Severity.NOTE)
    assert (bare.text, bare.code) == ("A bare sentence.", "replayed")
