"""Which warnings need the operator now, and in what order."""

from collections.abc import Iterable

from mmnbase.problems import RunWarning, Severity
from mmnlive.live.feed import Feed
from realtime.engine import Engine
from realtime.epochs.trouble import Ailment
from realtime.intake.origins import TWO_SOURCES
from realtime.lsl.discovery import OWN_PREFIX
from realtime.lsl.receiver import PLAY_PREFIX

# First what loses the recording, then what loses trials. The rest can be mended by analysing again.
_URGENCY = (
    *("no_eeg", "stream_changed", Ailment.NO_SIGNAL, "disk", "sound_failed", "stream_unreadable"),
    *("markers_gone", Ailment.FLAT, Ailment.NOISY, Ailment.ALL_NOISY, "markers_silent", "analysis_failed"),
)
# These are about the whole run or its set-up. They would stay up to its end, and hide the next alarm.
_FOR_THE_LOG = {"most_rejected", "reference_near", "mixed_references", "unknown_sites"}
_FEW_MARKERS = 10  # a program may send some of its own before the first sound
SILENT_S = 6.0


def by_urgency(alarms: Iterable[RunWarning]) -> list[RunWarning]:
    ranks = {str(code): rank for rank, code in enumerate(_URGENCY)}
    return sorted(alarms, key=lambda one: ranks.get(RunWarning.of(one, "").code, len(ranks)))


def engine_alarms(feed: Feed) -> list[RunWarning]:
    analysis = feed.analysis
    if analysis.failure:  # its warnings would never end
        return []
    left_out = {*_FOR_THE_LOG, "no_markers"}
    if analysis.accepts_rivals:
        left_out.add(TWO_SOURCES)
    if not analysis.read(lambda engine: engine.pipeline.intake.has_just_rewound, False):
        left_out.add("clock_went_back")
    alarms = [one for one in analysis.warnings if one.severity is Severity.ALARM and not one.has_ended]
    unmatched: list[RunWarning] = analysis.read(_unmatched, [])
    return unmatched + [one for one in alarms if one.code not in left_out]


def _unmatched(engine: Engine) -> list[RunWarning]:
    """Markers that fit no condition. To have none yet is no alarm."""
    has_many = engine.pipeline.intake.sounds.seen.total() >= _FEW_MARKERS
    return [mismatch] if has_many and (mismatch := engine.unmatched_markers()) else []


def marker_silence_s(feed: Feed) -> float | None:
    """The EEG since another program's last sound, if the next is overdue. A stall or a freeze adds none."""
    receiver, analysis = feed.receiver, feed.analysis
    sources = [inlet.stream.source_id for inlet in receiver.markers]
    is_own = receiver.choice.player or receiver.choice.wanted.source_id
    if is_own or (sources and all(one.startswith((OWN_PREFIX, PLAY_PREFIX)) for one in sources)):
        return None
    if analysis.goal_met or analysis.failure:
        return None
    past_s = feed.past.duration_s if feed.past else 0.0

    def overdue_s(engine: Engine) -> float | None:
        beat = engine.pipeline.intake.beat
        if beat.heard_at_s is None or (past_s and beat.heard_at_s <= past_s):  # none since it was resumed
            return None
        silence_s = engine.pipeline.intake.silence_s
        return silence_s if silence_s > max(SILENT_S, 2 * beat.interval_s) else None

    return analysis.read(overdue_s, None)


def marker_alarms(feed: Feed) -> list[RunWarning]:
    if (silence_s := marker_silence_s(feed)) is None:
        return []
    gone = [one for one in feed.journal.kept_warnings() if one.code == "markers_gone" and not one.has_ended]
    text = (
        f"No sound's marker has come for {silence_s:.0f} s. Unless this is a break or the sounds are over, "
        "check the stimulus program."
    )
    return gone or [RunWarning("markers_silent", text, Severity.ALARM)]
