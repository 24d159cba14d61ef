"""Warnings about averages that are empty, or that look fuller than they are."""

from collections.abc import Iterator

from realtime.analysis.contrast import FLAT_UV
from realtime.analysis.tally import Tally
from realtime.intake.timeline import Miss
from realtime.settings import STANDARD, EngineSettings

ENOUGH_TRIALS = 10


def doubts_about(tally: Tally, channel: int, label: str, settings: EngineSettings) -> Iterator[str]:
    averages, standard = tally.averages.values(), tally.averages[STANDARD]
    if any(average.rejections[Miss.LATE] for average in averages):
        yield (
            f"Some markers came over {settings.stream.late_marker_s:g} s after their EEG, so their trials "
            "are lost. Check the sender's clock, or raise stream.late_marker_s."
        )
    if standard.skipped > settings.analysis.skip_standards + ENOUGH_TRIALS and not standard.accepted:
        yield (
            "Every standard is skipped as the opening of a block. Set analysis.block_gap_s above the time "
            "between two sounds, or analysis.skip_standards to 0."
        )
    if sum(average.accepted for average in averages) >= ENOUGH_TRIALS and all(
        abs(average.waves.mean_in(channel)).max() < FLAT_UV for average in averages
    ):
        yield (
            f"{label} is flat, so its peaks measure nothing. It may be unplugged, or be the amplifier's "
            "reference. Set analysis.channel or analysis.reference."
        )
