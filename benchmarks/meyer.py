"""Does a matched Meyer wavelet describe and find a component better than Haar and Daubechies 4?

python -m benchmarks.meyer [--figure docs/images/meyer.png]

The template comes from alternate people, and every wavelet gets the scale, shift and sign that suit it best.
The others are scored. Brainstem responses: PhysioNet earndb (Silva and Epstein 2010).
Vowel MMN: Jager's oddball, from Voeten's R package permutes.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pywt

from benchmarks.eeg import DATA
from realtime.methods.meyer.template import Template
from realtime.methods.meyer.transforms import (
    DyadicGrid,
    Kernel,
    compare,
    decompose,
    find_component,
    reconstruct,
    resampled,
)
from realtime.methods.meyer.wavelet import design
from realtime.signals import Wave

MATCHED = "Matched Meyer"
PEERS = {"Haar": "haar", "Daubechies D4 (db2)": "db2", "Daubechies db4": "db4"}  # "4" counts taps or moments
KEPT = 5  # coefficients


@dataclass(frozen=True)
class Study:
    name: str
    times_ms: Wave
    template: Template
    scored: Wave  # (n_waves, n_times)
    window_ms: tuple[float, float]  # of the peak
    sign: int


@dataclass(frozen=True)
class Basis:
    kernel: Kernel
    grid: DyadicGrid
    split: Callable[[Wave], list[Wave]]
    join: Callable[[list[Wave]], Wave]


def brainstem() -> Study:
    """Waves IV and V with the trough after them. Times are from the stimulus, past its artefact."""
    with np.load(DATA / "abr.npz") as data:
        waves, recorded_ms = data["waves"], data["times_ms"]
    times_ms = np.arange(2.5, 14, 1 / 24)
    roughness = np.abs(np.diff(waves.mean(axis=1), 2))
    is_late = recorded_ms[roughness.argmax(axis=1)] > 4  # the artefact shows whose stimulus came 5 ms late
    waves = np.array(
        [resampled(one, recorded_ms - 5 * late, times_ms) for one, late in zip(waves, is_late, strict=True)]
    )
    waves -= waves.mean(axis=-1, keepdims=True)
    template = Template.of(times_ms, waves[0::2].mean(axis=(0, 1))).isolated(4.5, 9.5)
    return Study("Brainstem IV–V", times_ms, template, np.concatenate(waves[1::2]), (5, 7.5), 1)


def vowel_waves() -> tuple[Wave, Wave, Wave]:
    with np.load(DATA / "mmn-vowel-erps.npz") as data:
        fz = data["channels"].tolist().index("Fz")
        return data["times_ms"].astype(float), *(
            data[key][:, fz].astype(float) for key in ("deviant_uv", "standard_uv")
        )


def vowel() -> Study:
    times_ms, deviants_uv, standards_uv = vowel_waves()
    waves_uv = deviants_uv - standards_uv
    template = Template.of(times_ms, waves_uv[0::2].mean(axis=0)).isolated(100, 380)
    return Study("Vowel MMN", times_ms, template, waves_uv[1::2], (130, 280), -1)


def matched_basis(study: Study) -> Basis:
    wavelet = design(study.template)
    grid = DyadicGrid.around(study.times_ms, wavelet.scale_ms, wavelet.origin_ms)
    return Basis(
        Kernel.of(wavelet),
        grid,
        lambda x: decompose(x, wavelet, grid.levels),
        lambda c: reconstruct(c, wavelet),
    )


def peer_basis(study: Study, name: str) -> Basis:
    def split(samples: Wave, levels: int) -> list[Wave]:
        smooth, details = samples, []
        for _ in range(levels):
            smooth, detail = pywt.dwt(smooth, name, "periodization")
            details.insert(0, detail)
        return [smooth, *details]

    def join(coefficients: list[Wave]) -> Wave:
        return pywt.waverec(coefficients, name, "periodization")

    # The wavelet as this very transform places it: 256 samples a scale, with its origin at scale 8 of 16.
    one = split(np.zeros(16 * 256), 8)
    one[1][8] = 16
    scales, shape = np.arange(16 * 256) / 256 - 8, join(one)
    times_ms, values = study.template.evenly_sampled()

    def fit(scale_ms: float) -> tuple[float, float, float]:
        origins_ms = times_ms.mean() + np.linspace(-2, 2, 401) * scale_ms
        overlaps = np.interp((times_ms - origins_ms[:, None]) / scale_ms, scales, shape) @ values
        best = np.abs(overlaps).argmax()
        return overlaps[best] / np.sqrt(scale_ms), scale_ms, origins_ms[best]

    fits = map(fit, np.ptp(times_ms) * np.geomspace(0.2, 2, 200))
    overlap, scale_ms, origin_ms = max(fits, key=lambda fitted: abs(fitted[0]))
    lags_ms = origin_ms + scales * scale_ms - design(study.template).peak_ms
    grid = DyadicGrid.around(study.times_ms, scale_ms, origin_ms)
    kernel = Kernel(lags_ms, np.sign(overlap) * shape / np.sqrt(scale_ms))
    return Basis(kernel, grid, lambda x: split(x, grid.levels), join)


def smooth(wave: Wave, study: Study, basis: Basis) -> Wave:
    """From the smooth and two details, as the product's filter."""
    levels = basis.split(basis.grid.sample(wave, study.times_ms))
    kept = [level * (index <= 2) for index, level in enumerate(levels)]
    return resampled(basis.join(kept), basis.grid.times_ms, study.times_ms)


def few_terms(wave: Wave, study: Study, basis: Basis) -> Wave:
    """From KEPT functions, chosen greedily and fitted inside the epoch, so that padding has no part."""
    levels = basis.split(np.zeros(len(basis.grid.times_ms)))
    functions = []
    for level in levels[:5]:
        for index in range(len(level)):
            level[index] = 1
            functions.append(np.interp(study.times_ms, basis.grid.times_ms, basis.join(levels)))
            level[index] = 0
    atoms, chosen, fitted = np.array(functions), [], np.zeros_like(wave)
    for _ in range(KEPT):
        chosen.append(np.abs(atoms @ (wave - fitted)).argmax())
        fitted = np.linalg.lstsq(atoms[chosen].T, wave)[0] @ atoms[chosen]
    return fitted


def scores(study: Study, basis: Basis) -> list[str]:
    times_ms, template = study.times_ms, study.template
    start_ms, end_ms = template.times_ms[0], template.times_ms[-1]
    inside = (times_ms >= study.window_ms[0]) & (times_ms <= study.window_ms[1])

    def correlation(shape: Template) -> float:
        at_ms, values = shape.evenly_sampled()
        laid = np.interp(at_ms - design(template).peak_ms, *basis.kernel)
        return float(laid @ values * np.sqrt((at_ms[1] - at_ms[0]) / (values @ values)))

    def explained(approximate: Callable[[Wave, Study, Basis], Wave]) -> str:
        shares = [1 - np.sum((x - approximate(x, study, basis)) ** 2) / (x @ x) for x in study.scored]
        return f"{np.mean(shares):.0%}"

    found = [find_component(wave, times_ms, basis.kernel, study.window_ms) for wave in study.scored]
    peaks_ms = times_ms[inside][(study.sign * study.scored[:, inside]).argmax(axis=1)]
    stretches = [one.stretch for one in found]
    return [
        f"{correlation(template):.2f}",
        f"{correlation(Template.of(times_ms, study.scored.mean(axis=0)).isolated(start_ms, end_ms)):.2f}",
        explained(few_terms),
        explained(smooth),
        f"{np.median(np.abs([one.latency_ms for one in found] - peaks_ms)):.2g}",
        f"{min(stretches):.2f}–{max(stretches):.2f}",
        f"{sum(one.on_edge for one in found)}/{len(found)}",
    ]


def draw(studies: list[tuple[Study, dict[str, Basis]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5), layout="constrained")
    for (left, right), (study, bases) in zip(figure.subplots(2, 2), studies, strict=True):
        times_ms, mean = study.times_ms, study.scored.mean(axis=0)
        at_ms, values = study.template.evenly_sampled()
        peak_ms = design(study.template).peak_ms
        left.plot(at_ms, values, "k", lw=2.5, label="Data")
        right.plot(times_ms, mean, "k", lw=2.5)
        for (name, basis), colour in zip(bases.items(), ("#d55e00", "#999999", "#0072b2"), strict=False):
            gain = np.interp(at_ms - peak_ms, *basis.kernel) @ values * (at_ms[1] - at_ms[0])
            left.plot(times_ms, gain * np.interp(times_ms - peak_ms, *basis.kernel), colour, label=name)
            right.plot(times_ms, smooth(mean, study, basis), colour)
        left.set(
            title=f"{study.name}: template and wavelets",
            xlabel="ms",
            ylabel="µV" if study.sign < 0 else "Scaled",
        )
        right.set(title="The other people's mean, from three levels", xlabel="ms")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--figure", type=Path, help="where to save the figure; needs the bench extra")
    figure = parser.parse_args().figure
    studies = [
        (
            study,
            {MATCHED: matched_basis(study)} | {name: peer_basis(study, key) for name, key in PEERS.items()},
        )
        for study in (brainstem(), vowel())
    ]
    print(
        f"| Response | Wavelet | r, template | r, others | {KEPT} terms | 3 levels "
        "| Peak gap, ms | Stretch | On edge |"
    )
    print("|---" * 9 + "|")
    for study, bases in studies:
        for name, basis in bases.items():
            print("|", " | ".join([study.name, name, *scores(study, basis)]), "|")

    times_ms, deviants_uv, standards_uv = vowel_waves()
    rows = compare(deviants_uv[1::2], standards_uv[1::2], times_ms, design(vowel().template), paired=True)
    print(f"\nVowel deviant against standard in the scored people: the strongest of {len(rows)} coefficients")
    for row in sorted(rows, key=lambda row: row.p)[:3]:
        print(
            f"{row.level} at {row.time_ms:.0f} ms: t({row.df:.0f}) = {row.t:.2f}, Holm p = {row.p_holm:.2g}"
        )
    if figure:
        draw(studies, figure)


if __name__ == "__main__":
    main()
