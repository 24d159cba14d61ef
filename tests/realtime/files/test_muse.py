import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmnbase.problems import InputError
from realtime.files import open_recording
from realtime.settings import StreamSettings
from realtime.signals import Kind
from tests import known_recording as known

LINES = known.csv_lines()[:2000]
TEXT = "\n".join(LINES) + "\n"
MARKED = known.ROWS[len(LINES) - 1 > known.ROWS].tolist()


def opened(tmp_path, content, stream=None):
    path = tmp_path / "run.CSV"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return open_recording(path, stream)


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(TEXT, id="plain"),
        pytest.param(TEXT.encode("utf-8-sig"), id="byte-order mark"),
        pytest.param(TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), id="Excel's UTF-16"),
        pytest.param(TEXT.encode("utf-16-be"), id="UTF-16 without a mark"),
        pytest.param(TEXT.replace(",", ";").replace(".", ","), id="decimal commas"),
        pytest.param(TEXT.replace("timestamps", "TimeStamps").replace("Marker", "MARKER"), id="letter case"),
        pytest.param(TEXT.replace("\n", "\n\n,,,,\n"), id="blank rows"),
        pytest.param("Session 3, left ear\n\n" + TEXT, id="title"),
        pytest.param("Date,21.12.\nTime,10:30\n" + TEXT, id="a title that looks like a header"),
        pytest.param("sep=;\n" + TEXT.replace(",", ";"), id="Excel's hint"),
        pytest.param(TEXT.replace("\n", "\r"), id="old Mac"),
        pytest.param(TEXT.replace(",", " , "), id="padded"),
        pytest.param(TEXT.replace("-", "−"), id="typeset minus"),
        pytest.param("".join('"' + line.replace(",", '","') + '"\n' for line in LINES), id="all quoted"),
        pytest.param("".join(f"{line},{line.split(',')[0]}\n" for line in LINES), id="stamps twice"),
        pytest.param(TEXT.replace(",0\n", ",\n").replace(",1\n", ",1.0\n"), id="pandas' markers"),
        pytest.param("".join(f"{n or ''},{line}\n" for n, line in enumerate(LINES)), id="row numbers"),
        pytest.param(TEXT.replace("\n", ",seen\n"), id="a column of remarks"),
        pytest.param(TEXT + "5007.812,0.0", id="cut by a crash"),
    ],
)
def test_reads_the_same_recording_however_it_was_saved(tmp_path, content):
    recording = opened(tmp_path, content)
    samples, stamps_s, markers = known.read_whole(recording)
    assert (recording.layout.labels, recording.layout.sample_rate) == (known.LABELS, 256)
    np.testing.assert_allclose(samples, known.samples_uv()[:1999], atol=5e-4)
    np.testing.assert_array_equal(stamps_s, np.arange(1999) / 256)
    assert markers == [(row / 256, str(code)) for row, code in zip(MARKED, known.CODES, strict=False)]


@pytest.mark.parametrize(("lost_rows", "jump_s"), [(16, 17 / 256), (200, 201 / 256)])
def test_a_dropout_stays_a_jump_and_markers_keep_their_rows(tmp_path, lost_rows, jump_s):
    recording = opened(tmp_path, "\n".join(LINES[:1030] + LINES[1030 + lost_rows :]))
    _, stamps_s, markers = known.read_whole(recording)
    assert np.flatnonzero(np.diff(stamps_s) > 1.01 / 256).tolist() == [1028]
    assert stamps_s[1029] - stamps_s[1028] == pytest.approx(jump_s, abs=0.02)
    assert known.marker_rows(stamps_s, markers) == [1024] + [
        row - lost_rows for row in MARKED if row >= 1029 + lost_rows
    ]


def test_a_late_packet_is_no_dropout(tmp_path):
    stamps_s = np.arange(2000) / 256
    stamps_s[1000:1100] = stamps_s[1100]
    recording = opened(tmp_path, "timestamps,Fz\n" + "".join(f"{time_s},1\n" for time_s in stamps_s))
    np.testing.assert_array_equal(known.read_whole(recording)[1], np.arange(2000) / 256)


def test_a_clock_that_goes_back_becomes_a_jump_forward(tmp_path):
    steps_s = np.diff(known.read_whole(opened(tmp_path, "\n".join(LINES + LINES[1:])))[1])
    assert steps_s.min() > 0
    assert np.flatnonzero(steps_s > 0.25).tolist() == [1998]


def test_a_marker_column_can_be_named_as_the_trigger_channel(tmp_path):
    recording = opened(tmp_path, TEXT, StreamSettings(trigger_channel="Marker0"))
    samples, _, markers = known.read_whole(recording)
    assert recording.layout.channels[3].kind is Kind.TRIGGER
    assert (np.flatnonzero(samples[:, 3]).tolist(), markers) == (MARKED, [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Fz,Cz\n1,2\n", 'no header with a "timestamps" column'),
        ("timestamps,Fz\n", "no rows of samples"),
        ("timestamps,Fz\n" + "1.6E+09,2\n" * 9, "do not advance"),
        ("timestamps,Fz\n0,1\n4,1\n8,1\n", "4 apart.* in seconds"),
        ("timestamps;Fz\n0;1\n0,004;1.234,5\n", "Line 3 .* thousands separator"),
        ("timestamps,Fz\n0,1\n0.004,(15.6)\n", r"Line 3 .* '\(15.6\)' under 'Fz'"),
        ("timestamps,Fz\ns,uV\n0,1\n0.004,1\n", "Line 2 .* 's' under 'timestamps'"),
        ("timestamps,Fz\n0,1\n0.004,1,5\n", "Line 3 .* 3 values for 2 columns"),
        ("timestamps,Fz\n0,1\n0.004,3 uV\n", "Line 3 .* '3 uV' under 'Fz'"),
        ('timestamps,Fz\n0,1\n0.004,"1,234"\n', "Line 3 .* '1,234' under 'Fz'"),
        ("timestamps,Fz\n0,1\n#N/A,1\n", "Line 3 .* '#N/A' under 'timestamps'"),
        ("timestamps,Fz\n0,1\n,1\n", "Line 3 .* no time stamp"),
    ],
)
def test_says_what_is_wrong_and_where(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        known.read_whole(opened(tmp_path, content))


def rounded(rate_hz, decimals):
    return "timestamps,Fz\n" + "".join(f"{1.6e9 + row / rate_hz:.{decimals}f},1\n" for row in range(5000))


@pytest.mark.parametrize("rate_hz", [250, 256, 1000, 1024])
def test_stamps_rounded_a_little_keep_their_rate(tmp_path, rate_hz):
    layout = opened(tmp_path, rounded(rate_hz, 2)).layout
    assert (layout.sample_rate, layout.warnings) == (rate_hz, ())


@pytest.mark.parametrize("decimals", [0, 1])
def test_stamps_rounded_enough_to_hide_dropouts_are_refused(tmp_path, decimals):
    with pytest.raises(InputError, match="rounded"):
        opened(tmp_path, rounded(256, decimals))


@given(
    rows=st.lists(st.tuples(st.floats(-1e6, 1e6), st.integers(0, 99)), min_size=4, max_size=30),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Kind 3; links, 1.5 h", "Time,9:00"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
)
def test_any_mix_of_habits_reads_back(tmp_path_factory, rows, marks, encoding, newline, title, case):
    lines = ["timestamps|Fz|Marker0"]
    for index, (value, code) in enumerate(rows):
        lines += [f"{index / 128}|{value}|{code}", f"{(index + 0.5) / 128}|{value}|0"]
    table = case(newline.join(lines)).translate(str.maketrans("|.", marks))
    recording = opened(tmp_path_factory.mktemp("csv"), (title + newline + table).encode(encoding))
    samples, _, markers = known.read_whole(recording)
    assert samples[::2, 0].tolist() == [value for value, _ in rows]
    assert markers == [(index / 128, str(code)) for index, (_, code) in enumerate(rows) if code]


SHORT = "\n".join(LINES[:9]).encode()
JUNK = st.binary(max_size=4) | st.sampled_from([b"e308", b"e-300", b"-", b",", b'"', b"\n", b"\0", b"inf"])


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(SHORT)), st.integers(0, 40), JUNK), min_size=1, max_size=3))
def test_a_damaged_file_reads_in_order_or_is_refused_by_name(tmp_path_factory, damage):
    content, refusal = SHORT, None
    for start, length, junk in damage:
        content = content[:start] + junk + content[start + length :]
    try:
        samples, stamps_s, _ = known.read_whole(opened(tmp_path_factory.mktemp("csv"), content))
    except InputError as error:
        refusal = str(error)
    if refusal:
        assert "run.CSV" in refusal
    else:
        assert len(samples) == len(stamps_s)
        assert (np.diff(stamps_s) > 0).all()


def test_real_runs_have_their_published_markers_and_no_false_dropouts(shared_data):
    recording = open_recording(sorted((shared_data / "oddball-muse").glob("run*.csv")))
    _, stamps_s, markers = known.read_whole(recording)
    texts = [marker.text for marker in markers]
    assert (texts.count("1"), texts.count("2"), len(texts)) == (852, 328, 1180)
    assert [channel.kind for channel in recording.layout.channels] == [Kind.EEG] * 4 + [Kind.OTHER]
    assert (np.diff(stamps_s) > 1.01 / 256).sum() == 5
