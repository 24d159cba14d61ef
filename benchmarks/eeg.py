"""Real responses added to real background EEG. `benchmarks.stopping.scenarios` has ready-made runs.

run = SCENARIOS["mmn"](halves()[0], seed)
Engine(run.layout, EngineSettings()).push(run.chunk())

Backgrounds: PhysioNet eegmat (Zyma et al. 2019) and eegmmidb (Schalk et al. 2004).
Responses: Jager's vowel oddball, from Voeten's R package permutes.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from realtime.intake.positions import scalp_position
from realtime.signals import Channel, Chunk, Layout, Marker, Samples, Wave
from stimulus.paradigm import STANDARD_CODE
from stimulus.paradigms.multifeature import DEVIANT_CODES, TRIAL_TYPES, MultiFeature

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SITES = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 C3 Cz C4 P7 P3 Pz P4 P8 O1 O2".split())  # noqa: SIM905
TIMES_MS = np.arange(500.0)  # of every response shape
WINDOW = (TIMES_MS >= 100) & (TIMES_MS <= 230)
DEVIANT = "frequency"  # the one deviant of an oddball run
INTERVAL_S, LEAD_S, TAIL_S, JUMP_S = 0.5, 2.0, 1.5, 1.0

Sounds = list[tuple[float, int]]  # seconds after the first sound, and marker code


@dataclass(frozen=True)
class Background:
    name: str
    sample_rate: float
    labels: tuple[str, ...]
    samples_uv: Samples  # (n_samples, n_channels)
    joins: tuple[int, ...] = ()  # the samples at which another file begins

    def at(self, sites: Sequence[str]) -> Self:
        """Only these sites. They are matched by position, as T5 and P7 are one."""
        positions = [scalp_position(label) for label in self.labels]
        columns = [positions.index(scalp_position(site)) for site in sites]
        return replace(self, labels=tuple(sites), samples_uv=self.samples_uv.take(columns, axis=1))


@dataclass(frozen=True, eq=False)
class Half:
    """People who are in no other half. `background-blinks` is one person, so there it is the files."""

    backgrounds: tuple[Background, ...]
    blinks: Background
    blinks_64: Background
    uncleaned_paths: tuple[Path, ...]
    shapes_uv: Wave  # (n_people, n_times): deviant less standard at Fz
    gains: dict[str, float]  # the group's scalp pattern, 1 at Fz

    @cached_property
    def uncleaned(self) -> tuple[Background, ...]:
        """Twelve minutes of each person, in 31 channels, with blinks and movement. Read when first needed."""
        return tuple(_read([path]) for path in self.uncleaned_paths)

    @cache  # noqa: B019 - the two halves live as long as the process
    def pattern(self, labels: tuple[str, ...]) -> Wave:
        """The group's pattern at any sites, interpolated where it was not recorded."""
        from scipy.interpolate import RBFInterpolator

        known = [scalp_position(label) for label in self.gains]
        surface = RBFInterpolator(known, list(self.gains.values()), kernel="linear")
        return np.asarray(surface([scalp_position(label) for label in labels]))


@dataclass(frozen=True)
class Run:
    layout: Layout
    samples_uv: Samples  # (n_samples, n_channels)
    stamps_s: Wave
    markers: tuple[Marker, ...]
    onsets: NDArray[np.int64]  # each marker's sample
    responses_uv: Mapping[str, Wave]  # what was added to each deviant at Fz, on TIMES_MS

    def chunk(self) -> Chunk:
        return Chunk(self.samples_uv, self.stamps_s, self.markers)

    def chunks(self, seconds: float) -> Iterator[Chunk]:
        step = round(seconds * self.layout.sample_rate)
        for start in range(0, len(self.stamps_s), step):
            first, last = self.onsets.searchsorted([start, start + step])
            part = slice(start, start + step)
            yield Chunk(self.samples_uv[part], self.stamps_s[part], self.markers[first:last])


@cache
def halves(data: Path = DATA) -> tuple[Half, Half]:
    """Alternate people, so that what is tuned on one half can be scored on the other."""
    clean = [_read([path]).at(SITES) for path in sorted((data / "background-clean").glob("*.edf"))]
    blink_paths = sorted((data / "background-blinks").glob("*.edf"))
    uncleaned_paths = tuple(sorted((data / "background-uncleaned").glob("*.edf")))
    with np.load(data / "mmn-vowel-erps.npz") as vowels:
        labels = vowels["channels"].tolist()
        waves_uv = _smoothed(vowels["deviant_uv"] - vowels["standard_uv"], vowels["times_ms"])
    fz = labels.index("Fz")

    def half(first: int) -> Half:
        blinks = _read(blink_paths[first::2], padding_s=1)
        group_uv = np.nanmean(waves_uv[first::2], axis=0)[:, WINDOW]
        gains = group_uv @ group_uv[fz] / (group_uv[fz] @ group_uv[fz])
        pattern = dict(zip(labels, gains.tolist(), strict=True))
        backgrounds = tuple(clean[first::2]), blinks.at(SITES), blinks, uncleaned_paths[first::2]
        return Half(*backgrounds, waves_uv[first::2, fz], pattern)

    return half(0), half(1)


def bump(peak_uv: float, latency_ms: float, sigma_ms: float) -> Wave:
    return peak_uv * np.exp(-0.5 * ((TIMES_MS - latency_ms) / sigma_ms) ** 2)


def oddball(rng: np.random.Generator, deviants: int = 75) -> Sounds:
    """One deviant at a random place in each six sounds."""
    codes = np.full((deviants, 6), STANDARD_CODE)
    codes[np.arange(deviants), rng.integers(6, size=deviants)] = DEVIANT_CODES[DEVIANT][0]
    return [(index * INTERVAL_S, int(code)) for index, code in enumerate(codes.flat)]


def multifeature(rng: np.random.Generator, deviants: int = 120) -> Sounds:
    """The product's own sequence, up to `deviants` of each of its five types."""
    events = MultiFeature(seed=int(rng.integers(2**31))).sequence().events
    places = [index for index, event in enumerate(events) if event.code != STANDARD_CODE]
    last = places[deviants * len(DEVIANT_CODES) - 1]
    return [(event.onset_s - events[0].onset_s, event.code) for event in events[: last + 2]]


def build_run(
    half: Half,
    background: Background,
    sounds: Sounds,
    responses_uv: Mapping[str, Wave],
    rng: np.random.Generator,
    common_uv: Wave | None = None,
) -> Run:
    """A random stretch of `background`, plus `common_uv` at every sound and each deviant's response.

    A background that is too short goes on backward in time, and then forward again.
    """
    rate, available = background.sample_rate, len(background.samples_uv)
    onsets = np.array([round((LEAD_S + onset_s) * rate) for onset_s, _ in sounds])
    length = onsets[-1] + round(TAIL_S * rate)
    start = rng.integers(available - length + 1 if length <= available else available)
    rows = (start + np.arange(length)) % (2 * available)
    rows = np.minimum(rows, 2 * available - 1 - rows)
    files = np.searchsorted(background.joins, rows, "right")
    stamps_s = np.arange(length) / rate + JUMP_S * np.cumsum(np.diff(files, prepend=files[0]) != 0)

    times_ms = np.arange(round(INTERVAL_S * rate)) * 1000 / rate
    names = np.array([TRIAL_TYPES[code] for _, code in sounds])
    added = [(onsets[names == name], wave_uv) for name, wave_uv in responses_uv.items()]
    fz_uv = np.zeros(length, np.float32)
    for places, wave_uv in added if common_uv is None else [*added, (onsets, common_uv)]:
        fz_uv[places[:, None] + np.arange(len(times_ms))] += np.interp(times_ms, TIMES_MS, wave_uv)
    samples_uv = background.samples_uv.take(rows, axis=0)
    samples_uv += np.outer(fz_uv, half.pattern(background.labels).astype(np.float32))

    layout = Layout(background.name, rate, tuple(map(Channel, background.labels)), simulated=True)
    markers = (Marker(float(stamps_s[at]), str(code)) for at, (_, code) in zip(onsets, sounds, strict=True))
    return Run(layout, samples_uv, stamps_s, tuple(markers), onsets, responses_uv)


def _read(paths: Sequence[Path], padding_s: float = 0) -> Background:
    import mne

    raws = [mne.io.read_raw_edf(path, verbose="error") for path in paths]
    rate = raws[0].info["sfreq"]
    parts_uv = [raw.get_data(stop=raw.n_times - round(padding_s * rate), units="uV").T for raw in raws]
    joins = np.cumsum([len(part) for part in parts_uv[:-1]], dtype=int).tolist()
    samples_uv = np.ascontiguousarray(np.concatenate(parts_uv), np.float32)
    return Background(paths[0].stem, rate, tuple(raws[0].ch_names), samples_uv, tuple(joins))


def _smoothed(waves_uv: Wave, times_ms: Wave) -> Wave:
    """Low-passed at 15 Hz, tapered over 45 ms at each end, and put on TIMES_MS."""
    from scipy.signal import butter, sosfiltfilt
    from scipy.signal.windows import tukey

    sections = butter(4, 15, fs=1000 / (times_ms[1] - times_ms[0]), output="sos")
    waves_uv = sosfiltfilt(sections, waves_uv) * tukey(len(times_ms), 0.2)
    return np.apply_along_axis(lambda wave_uv: np.interp(TIMES_MS, times_ms, wave_uv), -1, waves_uv)
