"""The uninterrupted sound of Kalyakin (2010), after Pihko et al. (1995)."""

import random
from collections.abc import Iterator
from itertools import cycle, islice
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from stimulus.paradigm import STANDARD, STANDARD_CODE, Paradigm, Tables, shuffled
from stimulus.sequence import Event, Sequence
from stimulus.sounds import Chain

_FIRST_CUT_CODE = 61
_OPENING_PAIRS = 10
_TIE_S = 1e-7  # onsets that fall halfway between two samples must all round the same way


class Uninterrupted(Paradigm):
    """Two tones alternate, and the low one is sometimes cut short.

    A deviant's event begins at the cut, where the high tone comes early. Its standard's begins at the
    high tone two pairs before. So from time 0 on, both epochs hold the very same sound.
    """

    why_no_verdict = (
        "In the uninterrupted sound, the responses to the tones do not cancel in the difference wave, and "
        "can hide an MMN or pass for one."
    )
    paradigm: Literal["uninterrupted"] = "uninterrupted"
    low_hz: PositiveFloat = 600
    """The pitch of the tone that is sometimes cut short."""
    high_hz: PositiveFloat = 800
    """The other tone's pitch."""
    duration_ms: int = Field(100, ge=100, le=500)
    """Each tone's length, which must hold whole cycles."""
    deviant_durations_ms: tuple[Annotated[int, Field(ge=1)], ...] = Field(
        (50, 30), min_length=1, max_length=9
    )
    """The lengths of the cut tones."""
    trials: int = Field(350, ge=1, le=5000)
    """The number of each deviant."""
    fewest_pairs: int = Field(4, ge=4)
    """The fewest pairs of whole tones between two cuts."""
    most_pairs: int = Field(7, ge=4, le=30)
    """The most such pairs."""

    def sequence(self) -> Sequence:
        events, elapsed_ms = [], 0
        for code, name, chain in self._stretches():
            onset_s = self.lead_in_s + elapsed_ms / 1000 + _TIE_S
            events.append(Event(onset_s, code, name, 0, chain, change="" if name == STANDARD else "duration"))
            elapsed_ms += sum(chain.durations_ms)
        return Sequence(tuple(events), self.lead_in_s + elapsed_ms / 1000 + 0.5)

    def defaults(self) -> Tables:
        end_ms = 3 * self.duration_ms + min(self.deviant_durations_ms)  # a standard ends before the cut
        longest_s = 2 * max(self.most_pairs, _OPENING_PAIRS) * self.duration_ms / 1000
        return {
            "conditions": {STANDARD: [STANDARD_CODE]} | {name: [code] for code, name, _ in self._cuts()},
            "analysis": {
                "epoch_ms": [-100, end_ms],
                "skip_standards": 1,
                "block_gap_s": longest_s + 1,
            },
            "stopping": {"max_deviants": self.trials, "allow_absent": False},
        }

    def epoching(self) -> str:
        return (
            f"In this uninterrupted sound, time 0 of a deviant was the end of the shortened "
            f"{self.low_hz:g} Hz tone, and the standard was the stretch before it, from the last "
            f"{self.high_hz:g} Hz tone but one; each such stretch is counted here as one sound."
        )

    def _cuts(self) -> list[tuple[int, str, int]]:
        durations = enumerate(self.deviant_durations_ms, _FIRST_CUT_CODE)
        return [(code, f"duration_{ms}", ms) for code, ms in durations]

    def _stretches(self) -> Iterator[tuple[int, str, Chain]]:
        rng = random.Random(self.seed)
        cuts = shuffled(self._cuts() * self.trials, rng)
        spacings = shuffled(
            list(islice(cycle(range(self.fewest_pairs, self.most_pairs + 1)), len(cuts))), rng
        )
        yield STANDARD_CODE, STANDARD, self._chain(_OPENING_PAIRS)
        for (code, name, cut_ms), pairs in zip(cuts, spacings, strict=True):
            yield STANDARD_CODE, STANDARD, self._chain(2, cut_ms)
            yield code, name, self._chain(pairs - 1)

    def _chain(self, pairs: int, last_ms: int | None = None) -> Chain:
        durations_ms = (*[self.duration_ms] * (2 * pairs - 1), last_ms or self.duration_ms)
        return Chain((self.high_hz, self.low_hz) * pairs, durations_ms, self.peak_dbfs)

    def _problems(self) -> Iterator[str]:
        cuts_ms = self.deviant_durations_ms
        if max(cuts_ms) >= self.duration_ms or len(set(cuts_ms)) < len(cuts_ms):
            yield (
                f"deviant_durations_ms {list(cuts_ms)} must all differ, and be shorter than duration_ms "
                f"({self.duration_ms})"
            )
        if not self.low_hz < self.high_hz < self.sample_rate / 2:
            yield (
                f"high_hz ({self.high_hz:g}) must lie above low_hz ({self.low_hz:g}) and below half of "
                f"sample_rate ({self.sample_rate})"
            )
        if self.most_pairs < self.fewest_pairs:
            yield f"most_pairs ({self.most_pairs}) must be at least fewest_pairs ({self.fewest_pairs})"
        tones = [
            (self.high_hz, self.duration_ms),
            *((self.low_hz, ms) for ms in (self.duration_ms, *cuts_ms)),
        ]
        for hz, ms in tones:
            if 1e-6 < (cycles := hz * ms / 1000) % 1 < 1 - 1e-6:
                yield f"{ms} ms of {hz:g} Hz is {cycles:g} cycles: make it a whole number, or the join clicks"
