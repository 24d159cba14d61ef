"""Writers that save the known recording in each maker's format. A pause falls before `PAUSE_ROW`."""

import struct
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.known_recording import CODES, LABELS, RATE_HZ, ROW_COUNT, ROWS, samples_uv, trigger

PAUSE_ROW, PAUSE_S = 20 * RATE_HZ + 64, 300
EVENTS = list(zip(ROWS.tolist(), CODES.tolist(), strict=True))
EGI_NAMES = {1: "DIN1", 11: "DI11"}


def packed(size, *fields):
    """`size` bytes with each (offset, format, *values) in its place."""
    data = bytearray(size)
    for offset, form, *values in fields:
        struct.pack_into(form, data, offset, *values)
    return bytes(data)


def egi_raw(folder, version=4, width=1, paused=False):
    bits, range_uv = (16, 400) if version == 2 else (0, 0)
    values = np.rint(samples_uv() * 2**bits / range_uv) if bits else samples_uv()
    lines = [trigger(width) == 1, trigger(width) == 11, np.arange(ROW_COUNT) == (PAUSE_ROW if paused else 0)]
    fields = (version, 2024, 1, 2, 3, 4, 5, 0, RATE_HZ, 3, 1, bits, range_uv, ROW_COUNT, 3)
    data = np.column_stack([values, *lines]).astype({2: ">i2", 6: ">f8"}.get(version, ">f4"))
    (path := folder / "a.raw").write_bytes(
        struct.pack(">i6hi5hih", *fields) + b"DIN1DI11epoc" + data.tobytes()
    )
    return path


def mff(folder, paused=False, cells=False):
    """The known channels are the first three of a net of 32."""
    mffpy = pytest.importorskip("mffpy")
    start, path = datetime(2024, 1, 2, 3, 4, 5, tzinfo=UTC), folder / "a.mff"
    data = np.zeros((33, ROW_COUNT), np.float32)
    data[:3] = samples_uv().T
    signal = mffpy.bin_writer.BinWriter(RATE_HZ)
    for row in range(0, ROW_COUNT, 64):
        signal.add_block(data[:, row : row + 64], PAUSE_S * 10**6 if paused and row == PAUSE_ROW else None)
    writer = mffpy.Writer(str(path))
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(signal)
    writer.write()
    track = '<?xml version="1.0" encoding="UTF-8"?><eventTrack xmlns="http://www.egi.com/event_mff">'
    for row, code in EVENTS:
        time = start + timedelta(seconds=row / RATE_HZ + PAUSE_S * (paused and row >= PAUSE_ROW))
        keys = f'<keys><key><keyCode>cel#</keyCode><data dataType="short">{code}</data></key></keys>'
        track += (
            f"<event><beginTime>{time.isoformat(timespec='microseconds')}</beginTime><duration>1</duration>"
            f"<code>{'stm+' if cells else EGI_NAMES[code]}</code><label>Töne</label>{keys * cells}</event>"
        )
    (path / "Events_DIN.xml").write_text(track + "</eventTrack>", "utf-8")
    return path


def neuroscan(folder, width=4, stated=ROW_COUNT, run=1, paused=False, name="Mueller"):
    counts = np.rint(samples_uv() / 0.005) + 7
    data = counts.reshape(-1, run, 3).transpose(0, 2, 1).astype(f"<i{width}").tobytes()
    data_at = 900 + 75 * 3
    head = packed(
        900,
        (0, "12s", b"Version 3.0"),
        (121, "20s", name.encode("latin-1")),
        (225, "10s12s", b"01/02/24", b"03:04:05"),
        (370, "<H4xH", 3, RATE_HZ),
        (864, "<i", stated),
        (886, "<Ifi", data_at + len(data), 0, run * width if run > 1 else 1),
    )
    for index, label in enumerate(LABELS):
        place = (19, "<2f", index, index**2)
        head += packed(75, (0, "10s", label.encode()), place, (47, "<h", 7), (59, "<f8xf", 2.048, 0.5))
    events = [(row, code, 0) for row, code in EVENTS] + [(1001, 0, 1)] + [(PAUSE_ROW - 1, 0, 0xE0)] * paused
    table = b"".join(
        struct.pack("<HBBI11x", code, 0, flags, data_at + (row + 1) * 3 * width)
        for row, code, flags in sorted(events)
    )
    (path := folder / "a.cnt").write_bytes(head + data + struct.pack("<BII", 2, len(table), 0) + table)
    return path


def ant(folder, unit="uV", per_uv=1, paused=False, rf64=0):
    pyeep = pytest.importorskip("antio.libeep").pyeep
    path, channels = folder / "a.cnt", pyeep.create_channel_info()
    for label in LABELS:
        pyeep.add_channel(channels, label, "CPz", unit)
    handle = pyeep.write_cnt(str(path), RATE_HZ, channels, rf64)
    pyeep.add_samples(handle, (samples_uv() * per_uv).ravel().tolist(), 3)
    pyeep.close(handle)
    lines = [f"{1 / RATE_HZ:.10f} 6", *(f"{row / RATE_HZ:.6f} 0 {code}" for row, code in EVENTS)]
    path.with_suffix(".trg").write_text("\n".join(lines) + "\n")
    if paused:
        path.with_suffix(".seg").write_text(f"NumberSegments=2\n45000.5 0.25 {ROW_COUNT - PAUSE_ROW}\n")
    return path


def curry(folder, old=False, unit="uV", per_uv=1, form="FLOAT", order="SAMP", columns=(1, 2, 3), stim=False):
    def listed(name, lines):
        body = "".join(f"{line}\n" for line in lines)
        return f"\n{name} START\n{name} END\n{name} START_LIST\t# Do not edit!\n{body}{name} END_LIST\n"

    path = folder / ("a.dat" if old else "a.cdt")
    data = samples_uv()[:, np.argsort(columns)] * per_uv
    data = np.column_stack([data, *[trigger(3)] * stim]).astype("<f4")
    data = data.T if order == "CHAN" else data
    np.savetxt(path, data) if form == "ASCII" else path.write_bytes(data.tobytes())
    values = {"FileVersion": 804, "NumSamples": ROW_COUNT, "NumChannels": 3 + stim, "NumTrials": 1}
    values |= {"SampleFreqHz": RATE_HZ, "SampleTimeUsec": 1e6 / RATE_HZ, "DataFormat": form}
    values |= {
        "DataSampOrder": order,
        "DataByteOrder": "ASCII" if form == "ASCII" else "INTEL",
        "AmplifierInfo": "SynAmps",
    }
    values |= {f"Start{part}": 1 for part in ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec")}
    header = "DATA_PARAMETERS START\n" + "".join(f"\t{key} = {value}\n" for key, value in values.items())
    header += "DATA_PARAMETERS END\n"
    for group, count in [("DEVICE_PARAMETERS", 3), *[("DEVICE_PARAMETERS_OTHERS", 1)] * stim]:
        header += f"{group} START\n\tDataUnit = {unit}\n\tNumChanThisGroup = {count}\n{group} END\n"
    header += listed("CHAN_IN_FILE", columns) + listed("CHAN_IN_FILE_OTHERS", [4]) * stim
    header += listed("IMPEDANCE_VALUES", ["1 " * (3 + stim)]) + listed("EPOCH_INFORMATION", [])
    names = listed("LABELS", LABELS) + listed("LABELS_OTHERS", ["Trigger"]) * stim
    names += listed("SENSORS", ["0 60 60", "0 0 90", "0 -60 60"]) + listed("LANDMARKS", ["0 90 0"])
    events = listed("NUMBER_LIST", [f"{row} 0 {code} -1 {row} {row} 0 0 0 0 0" for row, code in EVENTS])
    events += listed("REMARK_LIST", ["Tone"] * len(EVENTS))
    texts = {"dap": header, "rs3": names, "cef": events}
    for suffix, text in (texts if old else {"cdt.dpa": header + names, "cdt.ceo": events}).items():
        (folder / f"a.{suffix}").write_text(text, "latin-1")
    return path


def nedf(folder, row_count=ROW_COUNT, name="Mueller"):
    montage = "".join(f"<Channel{at}>{label}</Channel{at}>" for at, label in enumerate(LABELS, start=1))
    header = (
        f"<nedf><NEDFversion>1.4</NEDFversion><UserNotes>{name}</UserNotes>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer><EEGSettings>"
        f"<TotalNumberOfChannels>3</TotalNumberOfChannels><EEGSamplingRate>{RATE_HZ}</EEGSamplingRate>"
        f"<NumberOfRecordsOfEEG>{row_count}</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage>"
        "</EEGSettings></nedf>"
    )
    data = bytearray(header.encode("latin-1").ljust(10240, b"\0"))
    counts, codes = np.rint(samples_uv() * 6 * 8388607 / 2.4e6).astype(int).tolist(), trigger()
    for row in range(row_count):
        data += b"\1\2\3\4\5\6" * (row % 5 == 0)
        data += b"".join(count.to_bytes(3, signed=True) for count in counts[row]) + int(codes[row]).to_bytes(
            4
        )
    (path := folder / "a.nedf").write_bytes(data)
    return path


def trc(
    folder, width=2, reference="G2", paused=False, notes=((700, "Bébé dort"), (900, "11")), events=EVENTS
):
    """The electrodes are listed out of order, with the MKR channel that every such file has."""
    inputs = [*((label, reference) for label in LABELS), ("MKR+", "MKR-")]
    scale = (0, 65535, 32768, -200_000, 200_000, -1)  # in nV
    electrodes = [
        packed(128, (2, "<6s6s5ih8xH", label.encode(), negative.encode(), *scale, 2))
        for label, negative in inputs
    ]
    parts = [(5000, 0), (5000 + PAUSE_ROW + PAUSE_S * RATE_HZ, PAUSE_ROW)] * paused
    zones = dict.fromkeys(["ORDER", "LABCOD", "NOTE", "FLAGS", "TRONCA", "IMPED_B", "IMPED_E"], bytes(24))
    zones |= dict.fromkeys(["MONTAGE", "COMPRESS", "AVERAGE", "HISTORY", "DVIDEO"], bytes(24))
    zones |= dict.fromkeys(["EVENT A", "EVENT B"], bytes(24)) | {
        "ORDER": struct.pack("<4H", 3, 2, 1, 0),
        "LABCOD": b"".join(electrodes[::-1]),
        "NOTE": b"".join(struct.pack("<I40s", row, text.encode("latin-1")) for row, text in notes)
        + bytes(44),
        "TRONCA": b"".join(struct.pack("<II", *part) for part in parts) + bytes(8),
        "TRIGGER": b"".join(struct.pack("<IH", *event) for event in events) + b"\xff" * 12,
    }
    index, at = b"", 640
    for name, zone in zones.items():
        index += struct.pack("<8sII", name.ljust(8).encode(), at, len(zone))
        at += len(zone)
    sizes = (138, "<I4H", at, 4, 4 * width, RATE_HZ // 2, width)
    head = packed(640, (128, "3B", 2, 1, 124), sizes, (175, "B240s", 4, index))
    counts = np.rint(np.column_stack([samples_uv(), np.zeros(ROW_COUNT)]) * 65536 / 400) + 32768
    (path := folder / "a.TRC").write_bytes(
        head + b"".join(zones.values()) + counts.astype(f"<u{width}").tobytes()
    )
    return path
