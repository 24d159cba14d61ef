from pathlib import Path

import pytest

from mmnbase.problems import InputError
from realtime.files.text import decoded, text_lines

WESTERN = ["µV", "Müller", "Größe", "é", "ÄÖÜ", "°C", "±5", "“x”", "€", "São João", "plain", "a\x1b[2J"]
OTHERS = ["μV", "日本語", "Привет", "−3", "😀"]
FRAMES = ["S {}", "Ch1=Fz,,0.1,{}\n", '# {}\n[analysis]\nchannel = "Fz"\n', "t,{}\n" + "1.004,-27.53\n" * 99]
MARKED = [(f"utf-{bits}", "\ufeff") for bits in ("8", "16-le", "16-be", "32-le", "32-be")]
UNMARKED = [(encoding, "") for encoding in ("utf-8", "utf-16-le", "utf-16-be", "cp1252")]


@pytest.mark.parametrize(("encoding", "mark"), MARKED + UNMARKED)
def test_short_texts_keep_their_letters(tmp_path, encoding, mark):
    path = tmp_path / "a.txt"
    for word in WESTERN + OTHERS * (encoding != "cp1252"):
        for text in (frame.format(word) for frame in FRAMES):
            path.write_bytes((mark + text).encode(encoding))
            assert decoded(path.read_bytes()) == "".join(text_lines(path)) == text


@pytest.mark.parametrize(("encoding", "mark"), MARKED + UNMARKED)
def test_one_letter_far_into_a_file(tmp_path, encoding, mark):
    text = "1.004,-27.53\n" * 20_000 + "Tür\n"
    (tmp_path / "a.csv").write_bytes((mark + text).encode(encoding))
    assert "".join(text_lines(tmp_path / "a.csv")) == text


def test_any_bytes_decode():
    assert (decoded(b""), decoded(b"\xb5V\x81")) == ("", "µV\x81")


def test_a_file_in_two_encodings_is_refused_at_its_line(tmp_path):
    (tmp_path / "a.csv").write_bytes("µV\n".encode() + b"0,1\n" * 40_000 + b"\xb5")
    with pytest.raises(InputError, match=r"Line 40002 .* UTF-8"):
        list(text_lines(tmp_path / "a.csv"))


@pytest.mark.skipif(not Path("/dev/zero").exists(), reason="needs /dev/zero and sparse files")
def test_an_endless_line_is_refused(tmp_path):
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.write(b"timestamps,Fz\n")
        file.truncate(2**36)
    for path in (Path("/dev/zero"), tmp_path / "sparse.csv"):
        with pytest.raises(InputError, match="far too long"):
            list(text_lines(path))
