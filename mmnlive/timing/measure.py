"""Delay, jitter and drift, and what to do about them."""

from collections.abc import Iterator, Sequence

import numpy as np

from mmnbase.problems import InputError, RunWarning
from mmnlive.timing.onsets import EARLIEST_S, LATEST_S, LEAST_SOUNDS, Onsets, find_onsets
from mmnlive.timing.sweeps import Sweeps
from realtime.result import Model

FORMAT = 1
LEAST_RATE_HZ, FINE_RATE_HZ = 200, 1000
CLEAR_DB = 20
NOTABLE_MS = 3.0  # of jitter, or of drift over the recording


class Timing(Model):
    """`delay_ms` is the mean on top of `declared_delay_ms`, and `jitter_ms` the SD about the drift's line."""

    format: int = FORMAT
    source: str
    channel: str
    sample_rate: float
    sounds: int
    delay_ms: float
    jitter_ms: float
    drift_ms_per_minute: float
    declared_delay_ms: float
    minutes: list[float]
    delays_ms: list[float]
    envelope_times_ms: list[float]
    envelope: list[float]
    warnings: list[str]

    def lines(self) -> list[str]:
        declared = f", on top of the {self.declared_delay_ms:g} ms that the stream declares"
        return [
            f"Sounds  {self.sounds}, in channel {self.channel!r}",
            f"Delay   {self.delay_ms:.1f} ms after the marker{declared if self.declared_delay_ms else ''}",
            f"Jitter  {self.jitter_ms:.1f} ms (standard deviation)",
            f"Drift   {self.drift_ms_per_minute:+.2f} ms per minute",
        ]

    def setting(self) -> str:
        return f"[stream]\nmarker_offset_ms = {self.delay_ms:.1f}"


def measure(sweeps: Sweeps, mains_hz: Sequence[float]) -> Timing:
    rate_hz, times_s = sweeps.layout.sample_rate, np.array(sweeps.times_s)
    if mismatch := sweeps.intake.sounds.mismatch():
        raise InputError(mismatch)
    if rate_hz < LEAST_RATE_HZ:
        raise InputError(
            f"At {rate_hz:g} Hz a sound's onset does not show. Record at {FINE_RATE_HZ} Hz or more."
        )
    if len(times_s) < LEAST_SOUNDS:
        advice = f"Only {len(times_s)} markers have unbroken signal around them. Record {LEAST_SOUNDS} sounds or more."
        raise InputError(" ".join([advice, *sweeps.intake.warnings()]))
    onsets = find_onsets(sweeps.values, times_s, sweeps.before, rate_hz, mains_hz)
    if onsets is None:
        raise InputError(
            f"Channel {sweeps.channel!r} shows no sound that starts out of silence {1000 * EARLIEST_S:g} to "
            f"{1000 * LATEST_S:g} ms from the markers. Check --channel and the cable, and raise the volume. "
            "An amplifier filters out tones above half its sample rate, so play lower ones or clicks."
        )
    minutes, trend = onsets.minutes, onsets.trend
    step = max(1, int(rate_hz // FINE_RATE_HZ))
    rows = np.arange(0, len(onsets.envelope), step)
    return Timing(
        source=sweeps.layout.name,
        channel=sweeps.channel,
        sample_rate=rate_hz,
        sounds=len(minutes),
        delay_ms=round(float(trend.delays_ms.mean()), 2),
        jitter_ms=round(trend.jitter_ms, 2),
        drift_ms_per_minute=round(trend.drift_ms_per_minute, 3),
        declared_delay_ms=sweeps.intake.delays.applied_ms,
        minutes=minutes.round(4).tolist(),
        delays_ms=trend.delays_ms.round(2).tolist(),
        envelope_times_ms=(1000 * (rows - sweeps.before) / rate_hz).round(2).tolist(),
        envelope=onsets.envelope[rows].round(4).tolist(),
        warnings=[*_warnings(sweeps, onsets), *sweeps.intake.warnings()],
    )


def _warnings(sweeps: Sweeps, onsets: Onsets) -> Iterator[RunWarning]:
    minutes, trend = onsets.minutes, onsets.trend
    if (level_db := -10 * np.log10(onsets.noise_share)) < CLEAR_DB:
        yield RunWarning(
            "soft_sound",
            f"The sounds are only {level_db:.0f} dB above the channel's noise, which hides their start, so the "
            "delay may be a few milliseconds too long. Raise the volume or move the microphone closer.",
        )
    if missed := len(sweeps.values) - len(minutes):
        yield RunWarning(
            "sounds_missed",
            f"No sound was found for {missed} of {len(sweeps.values)} markers. They were too soft or too far "
            "from the others' delay, so the jitter may be larger than shown.",
        )
    if trend.jitter_ms > NOTABLE_MS:
        yield RunWarning(
            "sound_jitter",
            "No setting removes jitter, which flattens and widens the response. Send a trigger with the "
            "sound itself, or use another audio driver.",
        )
    if (change_ms := abs(trend.drift_ms_per_minute) * np.ptp(minutes)) > max(NOTABLE_MS, trend.jitter_ms):
        yield RunWarning(
            "sound_drift",
            f"The delay changed by {change_ms:.0f} ms during the recording, so no one offset is right "
            "throughout. The markers do not follow the sound card's clock: send a trigger with the sound.",
        )
    if (rate_hz := sweeps.layout.sample_rate) < FINE_RATE_HZ:
        yield RunWarning(
            "coarse_timing",
            f"At {rate_hz:g} Hz the figures are good to about one sample, {1000 / rate_hz:.0f} ms.",
        )
    if sweeps.is_full:
        yield RunWarning("timing_cut", f"Only the first {len(sweeps.values)} sounds were measured.")
