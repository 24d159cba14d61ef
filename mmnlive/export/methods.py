"""A methods paragraph, written from the settings and the counts in a result."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version

from mmnlive.export.methods_denoising import denoising
from mmnlive.export.methods_sounds import comparisons, sounds
from mmnlive.export.methods_stopping import ending, intervals, stopping_rule, verdicts
from mmnlive.export.methods_training import thresholds, training
from mmnlive.results import counted, deviants, has_goal, listed, method_cautions, outcome, own_standards
from realtime.dsp.filters import BUTTERWORTH_ORDER, NOTCH_WIDTH_HZ, notch_frequencies_hz
from realtime.methods import ALWAYS
from realtime.signals import Json

METHOD_NAMES = {
    "dw": "the plain difference wave",
    "df": "the difference wave Fourier-filtered to 1–8 Hz",
    "wld_rb": "the decimated wavelet approximation below 8 Hz (rbio6.8)",
    "wld_bs": "the decimated wavelet approximation below 8 Hz (quadratic B-spline)",
    "swt_rb": "the undecimated wavelet approximation below 8 Hz (rbio6.8)",
    "swt_bs": "the undecimated wavelet approximation below 8 Hz (quadratic B-spline)",
}


def methods_paragraph(result: Json) -> str:
    """It says only what the result shows, so nothing of the participant, the amplifier or the earphones."""
    closing = [verdicts, intervals, stopping_rule, ending] if has_goal(result) else [intervals]
    if result.get("training"):
        closing += [training, thresholds]
    elif result.get("discrimination"):
        closing += [_behavioural_test]
    parts = (
        _recording,
        _sounds,
        _filters,
        _delays,
        _epochs,
        _trials,
        _measures,
        _further_methods,
        _rhythms,
        denoising,
        *closing,
    )
    return " ".join(sentence for part in parts for sentence in part(result))


def _recording(result: Json) -> Iterator[str]:
    if result["simulated"]:
        yield "These data were simulated; no person was recorded."
    kinds = [channel["kind"] for channel in result["channels"]]
    eyes = kinds.count("eog")
    scalp = len(kinds) - eyes - kinds.count("cluster")
    yield (
        f"EEG sampled at {result['sample_rate']:g} Hz was analysed with mmnlive {version('mmnlive')}, using "
        f"{counted(scalp, 'EEG channel')}{f' and {eyes} EOG' if eyes else ''}."
    )
    if excluded := result["settings"]["analysis"]["exclude"]:
        yield f"The analysis left out {listed(excluded)}."


def _heard(result: Json) -> list[str]:
    counts = ("accepted", "rejected", "skipped")
    return [name for name, one in result["conditions"].items() if any(one[key] for key in counts)]


def _sounds(result: Json) -> Iterator[str]:
    """A training or a behavioural test makes its own sounds, whatever the paradigm."""
    if not (result.get("training") or result.get("discrimination")):
        yield from sounds(
            result["settings"], _heard(result), is_own=result["simulated"] or result.get("played", False)
        )


def _filters(result: Json) -> Iterator[str]:
    analysis = result["settings"]["analysis"]
    yield from filtering(analysis, result["sample_rate"])
    if interpolated := result.get("interpolated"):
        yield f"Spherical splines through the other electrodes replaced {listed(interpolated)}."
    if restored := result.get("restored_reference"):
        yield f"The recording reference, {restored}, was restored as a channel of zeros."
    yield from referencing(analysis)


def filtering(analysis: Json, sample_rate: float) -> Iterator[str]:
    notches_hz = notch_frequencies_hz(analysis["band_hz"], analysis["mains_hz"], sample_rate)
    notches = f", with {NOTCH_WIDTH_HZ:g} Hz wide notches at {listed([f'{hz:g}' for hz in notches_hz])} Hz"
    yield (
        f"The signal was band-pass filtered from {span(analysis['band_hz'])} Hz (Butterworth, order "
        f"{BUTTERWORTH_ORDER}){notches if notches_hz else ''}."
    )
    if analysis["lookahead_ms"]:
        yield (
            "Filters ran forward over the continuous signal, then backward over each epoch and the "
            f"{analysis['lookahead_ms']:g} ms after it, to cancel their phase shift."
        )
    else:
        yield "Filters ran forward only (causally), which alters amplitudes and latencies."


def referencing(analysis: Json) -> Iterator[str]:
    if not analysis["reference"]:
        yield "The recording reference was kept."
    elif [label.casefold() for label in analysis["reference"]] == ["average"]:
        yield "Channels were re-referenced to the average of the EEG channels."
    else:
        mean = "the mean of " if len(analysis["reference"]) > 1 else ""
        yield f"Channels were re-referenced to {mean}{listed(analysis['reference'])}."


def _delays(result: Json) -> Iterator[str]:
    if declared_ms := result.get("declared_delay_ms"):
        yield f"Markers were moved by the delay of {declared_ms:g} ms that the streams declared."
    if offset_ms := result["settings"]["stream"].get("marker_offset_ms"):
        side = "after" if offset_ms > 0 else "before"
        yield f"Each sound was taken to begin {abs(offset_ms):g} ms {side} its marker."


def _epochs(result: Json) -> Iterator[str]:
    analysis, blinks = result["settings"]["analysis"], result["blink_correction"]
    yield f"Epochs ran from {span(analysis['epoch_ms'])} ms, with the part before 0 ms as the baseline."
    if analysis["skip_standards"]:
        yield f"Up to {counted(analysis['skip_standards'], 'opening standard')} per block went unused."
    if blinks and blinks["corrected_epochs"]:
        yield (
            f"Blinks were corrected by regression on {listed(blinks['channels'])} in "
            f"{counted(blinks['corrected_epochs'], 'epoch')}."
        )
    yield (
        f"Epochs were rejected from the plain average if they were incomplete or exceeded "
        f"±{analysis['reject_uv']:g} µV in any channel in use; an electrode that failed repeatedly was set "
        "aside until it recovered."
    )
    if underruns := sum(one["rejections"].get("underrun", 0) for one in result["conditions"].values()):
        yield f"Glitches in the sound output cost a further {counted(underruns, 'epoch')}."
    if result["set_aside"]:
        yield f"Still set aside at the end: {listed(result['set_aside'])}."


def _trials(result: Json) -> Iterator[str]:
    heard = _heard(result)
    counts = [
        f"{one['accepted']} of {one['accepted'] + one['rejected']} for {name}"
        for name, one in result["conditions"].items()
        if name in heard
    ]
    yield f"The epochs kept were {listed(counts) or 'none'}."
    if unheard := [name for name in result["conditions"] if name not in heard]:
        yield f"The settings also named {listed(unheard)}, for which no marker came."
    if missing := [
        name for name, one in deviants(result).items() if name in heard and not one["difference_uv"]
    ]:
        yield f"That left no plain difference wave for {listed(missing)}."


def _measures(result: Json) -> Iterator[str]:
    lead, analysis = result["lead_method"], result["settings"]["analysis"]
    wave = METHOD_NAMES.get(lead, f"the wave given by “{result['method_titles'][lead]}”")
    polarity = analysis["polarity"]
    peak = "point furthest from zero, of either sign," if polarity == "either" else f"most {polarity} point"
    where = site(analysis, result["channel"])
    yield (
        f"The response was measured at {where} in the deviant-minus-standard difference wave, "
        f"from {span(result['window_ms'])} ms, as the mean amplitude and as the {peak} of {wave}."
    )
    yield from comparisons(own_standards(result))
    yield from further_windows(analysis, has_goal(result))
    if analysis["standard"] == "preceding":
        yield "The standard for each deviant was the sweep before it, not the average of all standards."
    if analysis["apply_to"] == "deviant":
        yield "The filters for peaks were applied to the deviant's average alone, not to the difference."


def site(analysis: Json, channel: str) -> str:
    named = analysis.get("channel")
    return f"the mean of {listed(named)}" if isinstance(named, list) and len(named) > 1 else channel


def further_windows(analysis: Json, with_verdicts: bool = True) -> Iterator[str]:
    if spans := [f"{span(span_ms)} ms ({name})" for name, span_ms in analysis.get("windows", {}).items()]:
        aside = ", with no part in the verdicts or in stopping" * with_verdicts
        yield f"Mean amplitude, peak and 50% area latency were also measured from {listed(spans)}{aside}."


def _further_methods(result: Json) -> Iterator[str]:
    if not (named := [method for method in result["methods"] if method not in ALWAYS]):
        return
    titles = [f"“{result['method_titles'][method]}” ({method})" for method in named]
    aside = "; these had no part in the tests or in stopping" * has_goal(result)
    yield f"Peaks were also taken by {listed(titles)}{aside}."
    for method in named:
        each = {name: outcome(result, name, method) for name in deviants(result)}
        if failed := [name for name, one in each.items() if not one.wave]:
            yield f"The {method} method gave no estimate for {listed(failed)}."
        if fewer := [
            f"{one.trials} trials of {name}"
            for name, one in each.items()
            if one.wave and one.trials != result["conditions"][name]["accepted"]
        ]:
            yield f"The {method} estimate rested on {listed(fewer)}."
        for caution, names in method_cautions(result, method).items():
            yield f"The {method} estimate for {listed(names)} came with a caution: “{caution}”"


def _rhythms(result: Json) -> Iterator[str]:
    rhythms = result["rhythms"]
    if rhythms.get("electrodes") or rhythms.get("levels"):  # only a finished result has them
        yield (
            f"The relative wavelet energy of the {listed(rhythms['names'])} rhythms and the "
            "normalised Shannon wavelet entropy were computed with the rbio3.3 wavelet."
        )


def _behavioural_test(result: Json) -> Iterator[str]:
    test = result["discrimination"]
    levels, unit = test["levels"], test["unit"]
    yield (
        "The EEG was recorded during a yes-or-no test of discrimination, so the difference wave is not a "
        f"mismatch negativity. By the method of constant stimuli, {len(levels)} levels of {test['feature']} "
        f"from {span((levels[0], levels[-1]))} {unit} were compared with {test['reference']:g} {unit}; "
        f"{sum(test['trials'])} of {counted(test['planned'], 'planned trial')} gave a usable answer."
    )
    if test["limen"]:
        yield (
            "A logistic function without lapses was fitted by maximum likelihood. The difference limen "
            "was the distance from its 50% to its 75% point, corrected for small-sample bias, with a "
            f"{test['confidence']:.0%} profile-likelihood interval."
        )


def span(ends: Sequence[float]) -> str:
    return f"{ends[0]:g} to {ends[1]:g}".replace("-", "−")
