"""The `[simulation]` table."""

from typing import Annotated

from pydantic import Field

from mmnbase.table import Table

Size = Annotated[float, Field(ge=0, le=10_000)]
Peak = Annotated[float, Field(ge=-100, le=100)]
Latency = Annotated[float, Field(ge=80, le=1000)]


class MmnPeaks(Table):
    frequency: Peak = -3.5
    intensity: Peak = 0
    duration: Peak = -4.0
    location: Peak = -2.5
    gap: Peak = -3.0
    other: Peak = -3.5


class MmnLatencies(Table):
    frequency: Latency = 160
    intensity: Latency = 170
    duration: Latency = 150
    location: Latency = 135
    gap: Latency = 175
    other: Latency = 160


class ParticipantSettings(Table):
    """Sizes are at FCz against the nose, but for alpha (POz) and blinks (Fp1)."""

    sample_rate: float = Field(1024, ge=128, le=16_384)
    """The rate of the simulated EEG."""
    background_uv: Size = 10
    """The RMS of 1/f noise from 0.5 to 40 Hz. Adults have about 10 to 20."""
    alpha_uv: Size = 7
    """The RMS of alpha at POz."""
    alpha_hz: float = Field(10, ge=4, le=15)
    """Its frequency."""
    mains_uv: Size = 3
    """The amplitude of mains hum."""
    mains_hz: float = Field(50, gt=0, lt=64)
    """Its frequency."""
    blink_uv: Size = 160
    """The size of a blink at Fp1."""
    blinks_per_minute: float = Field(12, ge=0, le=60)
    """How often blinks come."""
    p1_uv: Peak = 1.5
    """The response to every sound at 55 ms."""
    n1_uv: Peak = -2.5
    """The response at 100 ms."""
    n1_spread: float = Field(0, ge=0, le=1)
    """How far the N1 of each physical sound may lie from `n1_uv`, as a share of it."""
    p2_uv: Peak = 2.0
    """The response at 175 ms."""
    mmn_uv: MmnPeaks = MmnPeaks()
    """The MMN's mean peak at FCz for each kind of change. Set some with `{ gap = 0 }`."""
    mmn_latency_ms: MmnLatencies = MmnLatencies()
    """Its latency for each kind."""
    amplitude_spread: float = Field(0.3, ge=0, le=2)
    """The SD of the amplitude over trials, as a share of its mean."""
    latency_spread_ms: float = Field(10, ge=0, le=50)
    """The SD of the MMN's latency over trials."""
