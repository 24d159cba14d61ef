"""A sequence as a WAV file, with its events in a table beside it."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from mmnbase.folders import put_in_place, scratch_folder
from mmnbase.problems import InputError
from stimulus.sequence import Sequence, Stereo

FORMAT = 1
_MOST_FRAMES = 2**30 - 2**16  # a WAV holds 4 GiB, header included; a frame is 4 bytes


def write_wav(sequence: Sequence, path: Path, sample_rate: int, comment: str = "") -> Path:
    """Write 16-bit stereo to `path`, and the events to a .tsv of the same name, which is returned."""
    if path.suffix.lower() != ".wav":
        raise InputError(f"The sound file's name must end in .wav, unlike {str(path)!r}.")
    if sequence.duration_s * sample_rate > _MOST_FRAMES:
        raise InputError(
            f"A WAV file holds {_MOST_FRAMES / sample_rate / 60:.0f} minutes at {sample_rate} Hz, "
            f"not {sequence.duration_s / 60:.0f}. Render fewer or shorter blocks."
        )
    table = path.with_suffix(".tsv")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # A failed or interrupted render must not leave half a file, nor spoil an earlier one.
        with scratch_folder(path.parent) as scratch:
            sound_draft, table_draft = scratch / "sound.wav", scratch / "events.tsv"
            _write_sound(sequence, sound_draft, sample_rate, comment)
            _write_events(sequence, table_draft, sample_rate)
            put_in_place(sound_draft, path)
            put_in_place(table_draft, table)
    except (OSError, soundfile.SoundFileError) as error:
        raise InputError(f"Cannot write {path}: {error}. Choose another name or folder.") from error
    return table


def _write_sound(sequence: Sequence, path: Path, sample_rate: int, comment: str) -> None:
    sounds = sequence.rendered_sounds(sample_rate)
    peak = max((np.abs(samples).max() for samples in sounds.values()), default=0)
    if peak > 1:
        raise InputError(f"A sound would clip: lower it by {20 * np.log10(peak):.1f} dB or more.")
    with soundfile.SoundFile(path, "w", sample_rate, 2, "PCM_16") as file:
        file.software = f"mmnlive format {FORMAT}"
        if comment:
            file.comment = comment
        for event in sequence.events:
            wait = round(event.onset_s * sample_rate) - file.frames
            if wait < 0:
                raise InputError(
                    f"The sound at {event.onset_s:g} s starts before the one before it has ended. "
                    "Leave more time between onsets."
                )
            for block in (*_silence(wait, sample_rate), sounds[event.sound]):
                file.write(block)
        for block in _silence(round(sequence.duration_s * sample_rate) - file.frames, sample_rate):
            file.write(block)


def _silence(frames: int, block_frames: int) -> Iterator[Stereo]:
    block = np.zeros((block_frames, 2))
    for start in range(0, frames, block_frames):
        yield block[: frames - start]


def _write_events(sequence: Sequence, path: Path, sample_rate: int) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file, delimiter="\t", lineterminator="\n")
        rows.writerow(["onset", "code", "trial_type"])
        for event in sequence.events:
            onset_s = round(event.onset_s * sample_rate) / sample_rate
            rows.writerow([f"{onset_s:.6f}", event.code, event.trial_type])
