"""A short oddball recording with a known MMN, and writers that save it in each format."""

import struct

import mne
import numpy as np

RATE_HZ = 256
LABELS = ["Fz", "Cz", "Pz"]
CONFIG = {"conditions": {"standard": [1], "deviant": [11]}, "analysis": {"skip_standards": 0}}
MMN_UV, MMN_MS = -3.0, 40 / RATE_HZ * 1000
ROWS = np.arange(4 * RATE_HZ, 36 * RATE_HZ, RATE_HZ // 2)
CODES = np.resize([1, 1, 1, 11], len(ROWS))
ROW_COUNT = 40 * RATE_HZ


def samples_uv():
    """Shape (n_samples, n_channels)."""
    times_ms = np.arange(ROW_COUNT) / RATE_HZ * 1000
    peaks_ms = times_ms[ROWS[CODES == 11]] + MMN_MS
    mmn_uv = MMN_UV * np.exp(-0.5 * ((times_ms[:, None] - peaks_ms) / 30) ** 2).sum(axis=1)
    return np.outer(mmn_uv, [1, 0.7, 0.3]) + np.random.default_rng(0).normal(0, 0.1, (ROW_COUNT, 3))


def trigger(width=1):
    levels = np.zeros(ROW_COUNT)
    for offset in range(width):
        levels[ROWS + offset] = CODES
    return levels


def make_raw(annotations=True, stim=False, first_samp=0):
    info = mne.create_info(LABELS + ["STI 014"] * stim, RATE_HZ, ["eeg"] * 3 + ["stim"] * stim)
    data = np.vstack([samples_uv().T * 1e-6, *[trigger(3)] * stim])
    raw = mne.io.RawArray(data, info, first_samp=first_samp, verbose="error")
    if annotations:
        raw.set_annotations(mne.Annotations(ROWS / RATE_HZ, 0, CODES.astype(str)))
    return raw


def jittered_stamps_s(start_s=5000.0):
    return start_s + np.arange(ROW_COUNT) / RATE_HZ + np.random.default_rng(1).uniform(-0.01, 0.01, ROW_COUNT)


def csv_lines():
    rows = zip(jittered_stamps_s(), samples_uv(), trigger(), strict=True)
    lines = [f"{time_s:.3f},{a:.3f},{b:.3f},{c:.3f},{code:.0f}" for time_s, (a, b, c), code in rows]
    return [",".join(["timestamps", *LABELS, "Marker0"]), *lines]


def xdf_stream(name, kind, rate_hz, stamps_s, values, labels=(), unit="microvolts", offset_s=0.0):
    """`stamps_s` are on the recorder's clock, which is `offset_s` ahead of the stream's own."""
    values = np.asarray(values).reshape(len(stamps_s), -1)
    channels = "".join(f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels)
    is_text = values.dtype.kind == "U"
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{values.shape[1]}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><desc><channels>{channels}</channels></desc>"
        f"<channel_format>{'string' if is_text else 'double64'}</channel_format></info>"
    )
    body = struct.pack("<BI", 4, len(values))
    for time_s, row in zip(stamps_s, values, strict=True):
        body += struct.pack("<Bd", 8, time_s - offset_s)
        if is_text:
            body += b"".join(bytes([1, len(text.encode())]) + text.encode() for text in row)
        else:
            body += row.astype("<f8").tobytes()
    offsets = [(4, struct.pack("<dd", time_s - offset_s, offset_s)) for time_s in (5000, 5020, 5040)]
    return [(2, header.encode()), (3, body), *offsets]


def xdf_eeg(name="amplifier", rows=slice(None), unit="microvolts", scale=1.0):
    values = samples_uv()[rows] * scale
    return xdf_stream(name, "EEG", RATE_HZ, jittered_stamps_s()[rows], values, LABELS, unit)


def xdf_markers(name="sounds", codes=None):
    codes = CODES.astype(str) if codes is None else codes
    return xdf_stream(name, "Markers", 0, 5000 + ROWS / RATE_HZ, codes, offset_s=321.5)


def write_xdf(path, *streams):
    chunks = [(1, b"<info><version>1.0</version></info>")]
    for number, stream in enumerate(streams, start=1):
        chunks += [(tag, struct.pack("<I", number) + content) for tag, content in stream]
    path.write_bytes(b"XDF:" + b"".join(struct.pack("<BIH", 4, len(c) + 2, tag) + c for tag, c in chunks))
    return path


def write(path):
    """Saves the recording in the format that the suffix of `path` names."""
    if path.suffix == ".csv":
        path.write_text("\n".join(csv_lines()) + "\n", encoding="utf-8")
    elif path.suffix == ".xdf":
        write_xdf(path, xdf_eeg(), xdf_markers())
    elif path.suffix == ".fif":
        make_raw(annotations=False, stim=True, first_samp=777).save(path, verbose="error")
    else:
        raw = make_raw()
        if path.suffix == ".vhdr":
            raw.annotations.rename({"1": "Stimulus/S  1", "11": "Stimulus/S 11"})
        mne.export.export_raw(path, raw, verbose="error")
    return path


def read_whole(recording):
    """All samples, stamps and markers of a Recording."""
    chunks = list(recording.chunks())
    return (
        np.vstack([chunk.samples for chunk in chunks]),
        np.concatenate([chunk.stamps_s for chunk in chunks]),
        [marker for chunk in chunks for marker in chunk.markers],
    )


def marker_rows(stamps_s, markers):
    return [int(np.abs(stamps_s - marker.time_s).argmin()) for marker in markers]
