"""LSL outlets that behave as the amplifiers' bridges do, each carrying the same known response."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pylsl

from tests.known_signals import bump_uv

SOUNDS, MMN_UV, MMN_MS = 24, -6.0, 160
CODES = np.resize([1, 1, 11], SOUNDS)
PULSE_S = 0.008
SITES = ["Fz", "Cz", "Pz"]


def channels(labels, unit="microvolts", kind="EEG", **more):
    return [{"label": label, "type": kind, "unit": unit, **more} for label in labels]


def numbered(prefix, count, first=1):
    return [f"{prefix}{number}" for number in range(first, first + count)]


# A line is made from the port's state at each sample. Markers are (seconds after onset, row) for a sound.
def on_change(port):
    return np.where(np.diff(port, prepend=-1) != 0, port, -1)


def counter(port):
    return np.arange(len(port))


def marker_counter(port):
    is_onset = np.diff(port, prepend=0) > 0
    return np.where(is_onset, is_onset.cumsum(), -1)


def held(port):
    """Each code stays until the port is cleared, just before the next."""
    is_set = (port > 0) | (np.roll(port, -10) > 0)
    return port[np.maximum.accumulate(np.where(is_set, np.arange(len(port)), 0))]


def motion(port):
    return np.random.default_rng(1).normal(0, 900, len(port))


def decimals(number, code):
    return [(0, [str(code)])]


def with_release(number, code):
    return [(0, [str(code)]), (PULSE_S, ["0"])]


def integers(number, code):
    return [(0, [code])]


@dataclass
class Markers:
    name: str = "Sounds"
    rows: Callable = decimals
    form: str = "string"
    type: str = "Markers"
    labels: tuple = ()
    count: int = 1


@dataclass
class Bridge:
    name: str
    described: list  # empty if the bridge sends no description
    markers: tuple = ()
    lines: dict = field(default_factory=dict)  # column: what it carries in place of EEG
    count: int = 0
    rate: int = 500
    type: str = "EEG"
    form: str = "float32"
    uv_per_unit: float = 1
    offset_uv: float = 0
    column: int = 0  # of the response
    channel: str = "Fz"
    config: dict = field(default_factory=dict)
    doubts: tuple = ()  # words from each warning that is due
    siblings: tuple = ()  # (name, type) of its other streams
    wrapped: bool = True

    def onsets(self):
        return np.round((2 + 0.6 * np.arange(SOUNDS)) * self.rate).astype(int)

    def samples(self):
        times_s = np.arange(19 * self.rate) / self.rate
        shape = (len(times_s), self.count or len(self.described))
        samples_uv = np.random.default_rng(0).normal(self.offset_uv, 1, shape)
        port = np.zeros(len(times_s), int)
        for onset, code in zip(self.onsets(), CODES, strict=True):
            port[onset : onset + round(PULSE_S * self.rate)] = code
            samples_uv[:, self.column] += (code == 11) * bump_uv(times_s - times_s[onset], MMN_UV)
        samples = samples_uv / self.uv_per_unit
        for column, line in self.lines.items():
            samples[:, column] = line(port)
        return samples.round().astype(self.form) if self.form.startswith("int") else samples

    def outlet(self, source_id):
        count = self.count or len(self.described)
        info = pylsl.StreamInfo(self.name, self.type, count, self.rate, self.form, source_id)
        return _outlet(info, self.described, self.wrapped)

    def marker_outlets(self, source_id):
        return [
            _outlet(
                pylsl.StreamInfo(one.name, one.type, len(one.labels) or one.count, 0, one.form, source_id),
                [{"label": label} for label in one.labels],
            )
            for one in self.markers
        ]


def _outlet(info, described, wrapped=True):
    parent = info.desc().append_child("channels") if described and wrapped else info.desc()
    for fields in described:
        entry = parent.append_child("channel")
        for key, value in fields.items():
            entry.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


EEG = channels(SITES)
BRIDGES = {
    "actiCHamp": Bridge(
        "actiCHamp-17",
        EEG + channels(["AUX_1"], kind="AUX") + channels(["Markers", "SampleCounter"], "", ""),
        (Markers("actiCHampMarkers-17", lambda _, code: [(0.02, [str(code)]), (0.02, ["0"])]),),
        {3: motion, 4: on_change, 5: counter},
    ),
    "LiveAmp": Bridge(
        "LiveAmpSN-05",
        EEG
        + channels(["ACC_X"], "milliGs", "")
        + channels(["DeviceTrigger", "STETriggerIn", "STESync"], "integer", "Trigger"),
        (
            Markers("LiveAmpSN-05-STETriggerIn", with_release),
            Markers("LiveAmpSN-05-DeviceTrigger", lambda *_: [(0.3, ["1"])]),
            Markers("LiveAmpSN-05-STESync", lambda *_: [(0.3, ["1"])]),
        ),
        {3: motion, 4: lambda port: port * 0 - 1, 5: on_change, 6: lambda port: counter(port) // 500 % 2},
    ),
    "BrainAmp raw": Bridge(
        "BrainAmpSeries",
        channels(SITES, "INT_16", scalingfactor="0.1") + channels(["triggerStream"], "code", "AUX"),
        lines={3: on_change},
        form="int16",
        uv_per_unit=0.1,
    ),
    "BrainAmp float": Bridge(
        "BrainAmpSeries",
        channels(SITES, scalingfactor="0.1"),
        (Markers("BrainAmpSeries-Markers", with_release),),
    ),
    "BrainVision RDA": Bridge(
        "BrainVision RDA",
        EEG + channels(["MkIdx"], "counts", "Markers"),
        (Markers("BrainVision RDA Markers", lambda number, code: [(0, [f"mk{number}=S{code:3}"])]),),
        {3: marker_counter},
    ),
    "BioSemi": Bridge(
        "BioSemi",
        channels(["Trig1"], kind="Trigger")
        + channels(numbered("A", 32) + numbered("B", 32))
        + channels(numbered("EX", 3), kind="EXG"),
        lines={0: lambda port: -8191999 | port * 2, 67: motion},  # the lowest line is stuck high
        rate=512,
        offset_uv=25_000,
        column=38,
        config={
            "conditions": {"standard": [2], "deviant": [22]},
            "stream": {"labels": {"B6": "Fz", "EX1": "M1", "EX2": "M2"}},
            "analysis": {"reference": ["M1", "M2"]},
        },
    ),
    "eego": Bridge(
        "eegoSports 0042",
        channels(numbered("Ch", 3, first=0)),
        (Markers("eegoSports-0042_markersMarkers", with_release),),
        uv_per_unit=1e6,
        offset_uv=20_000,
        channel="Ch0",
        doubts=("taken to be V", "do not say where", "only Ch0 to go by"),
    ),
    "eego fork": Bridge(
        "eego",
        channels(SITES, "uV") + channels(["TRIGGER"], "[]", "Markers"),
        lines={3: held},
        form="double64",
    ),
    "g.USBamp": Bridge("g.USBamp", EEG, (Markers("g.USBamp-Markers", with_release),)),
    "g.HIamp": Bridge(
        "g.USBamp-1", EEG, (Markers(rows=lambda _, code: [(0, [str(code)]), (0.004, [str(code)])]),)
    ),
    "g.NEEDaccess": Bridge(
        "g.Nautilus",
        channels([*SITES, "Digital IOs", "ACC X", "Counter", "Battery Level"], "uV"),
        lines={3: lambda port: port, 4: motion, 5: counter, 6: motion},
        offset_uv=-160_000,
    ),
    "Unicorn, one stream": Bridge(
        "UN-2019",
        [],
        (Markers(),),
        dict.fromkeys(range(8, 15), motion) | {15: counter, 16: np.ones_like},
        count=17,
        rate=250,
        type="Data",
        config={"stream": {"labels": ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"], "unit": "uV"}},
    ),
    "Unicorn, split": Bridge(
        "UN_EEG",
        [],
        (Markers(),),
        count=8,
        rate=250,
        channel="Ch1",
        doubts=("Ch1 to Ch8", "µV is assumed", "do not say where", "only Ch1 to go by"),
        siblings=(("UN_ACC", "Data"), ("UN_GYR", "EEG")),
    ),
    "EGI": Bridge(
        "EGI NetAmp 0",
        channels([*numbered("E", 32), "Cz"], "counts", conversion="0.000155"),
        (Markers("EGI NetAmp 0_DIN", lambda _, code: [(0, [code]), (PULSE_S, [0])], "int32"),),
        {32: np.zeros_like},
        form="int32",
        uv_per_unit=0.000155,
        column=5,
        config={"stream": {"labels": {"E6": "Fz"}}, "analysis": {"exclude": ["Cz"]}},
        doubts=("only Fz to go by",),
    ),
    "OpenBCI": Bridge(
        "obci_eeg1",
        [],
        (Markers(),),
        {2: lambda port: port * 0 - 187_500},
        count=3,
        rate=250,
        offset_uv=-183_000,
        config={"stream": {"labels": SITES}},
        doubts=("µV is assumed", "Railed or frozen at one value, for a while at least: Pz", "Set aside"),
    ),
    "Muse and EEG-ExPy": Bridge(
        "Muse",
        channels(["TP9", "AF7", "AF8", "TP10", "Right AUX"]),
        (Markers("Markers", lambda number, code: [(0, [code, number])], "int32", count=2),),
        {4: motion},
        rate=256,
        column=1,
        channel="AF7",
        siblings=(("Muse", "ACC"), ("Muse", "PPG")),
    ),
    "BlueMuse": Bridge(
        "Muse-1 (00:55) EEG",
        channels(["TP9", "AF7", "AF8", "TP10"]) + channels(["Secondary Timestamp"], "seconds"),
        (Markers(),),
        {4: counter},
        rate=256,
        column=1,
        channel="AF7",
    ),
    "MNE-LSL": Bridge(
        "MNE-LSL-Player",
        channels(SITES, "0", "eeg") + channels(["Heart"], "0", "ecg"),
        (
            Markers(
                "MNE-LSL-Player-annotations",
                lambda _, code: [(0, [0, -1] if code == 1 else [0.1, 0])],
                "double64",
                "annotations",
                ("Stimulus/S 11", "Stimulus/S  1"),
            ),
        ),
        {3: motion},
        type="",
        form="double64",
        uv_per_unit=1e6,
    ),
    "OpenViBE": Bridge(
        "openvibeSignal",
        channels(SITES, "unknown", "signal"),
        (Markers("openvibeMarkers", lambda _, code: [(0, [33024 + code])], "int32"),),
        type="signal",
        config={"conditions": {"standard": [33025], "deviant": [33035]}},
        doubts=("'unknown' as its unit",),
    ),
    "Neuroelectrics": Bridge(
        "NIC-EEG",
        [{"name": label} for label in SITES],
        (Markers("NIC-Markers", integers, "int32"),),
        uv_per_unit=1e-3,
        wrapped=False,
        doubts=("nV is assumed",),
    ),
    "Smarting and Presentation": Bridge(
        "Android_EEG_010026",
        channels([*SITES, "GyroX"]),
        (
            Markers(
                "Presentation",
                lambda n, code: [
                    (0, [f"<pevent><etype>Sound</etype><ecode>{code}</ecode><unc>{n}</unc></pevent>"])
                ],
            ),
        ),
        {3: motion},
    ),
    "Emotiv": Bridge(
        "EmotivDataStream-EEG",
        channels(["Timestamp", "Counter", "Interpolate", *SITES]),
        (Markers(),),
        {0: counter, 1: lambda port: counter(port) % 128, 2: np.zeros_like},
        rate=256,
        offset_uv=4200,
        column=3,
    ),
}
