"""The streams as the operator sees them: what is read, what can be chosen, and what went wrong."""

import time
from enum import StrEnum

from mmnbase.problems import InputError, RunWarning, Severity
from mmnlive.live.alarms import by_urgency, engine_alarms, marker_alarms, marker_silence_s
from mmnlive.live.feed import Feed
from mmnlive.live.part import Action, Part
from mmnlive.results import clock
from realtime.dsp.kernel import compiled_share
from realtime.engine import Engine
from realtime.epochs.trouble import MOST_SPANS, listed_spans
from realtime.intake.origins import TWO_SOURCES
from realtime.intake.stream import PATIENCE_S
from realtime.lsl.discovery import Stream, listed
from realtime.signals import Json, Kind


class Phase(StrEnum):
    WAITING = "waiting"
    LIVE = "live"
    STALLED = "stalled"
    FINISHED = "finished"


class Streams(Part):
    """`scope` says where discovery looks."""

    def __init__(self, feed: Feed, scope: str) -> None:
        self._feed, self._receiver, self._scope = feed, feed.receiver, scope
        self._logged: Json | None = None

    def actions(self) -> dict[str, Action]:
        return {"choose": self._choose}

    def run(self) -> Json:
        receiver, eeg = self._receiver, self._receiver.eeg
        phase, message = self._status()
        in_use = [one.stream for one in receiver.markers if one.origin not in self._feed.analysis.left_out]
        uids = {one.uid for one in (*in_use, *([eeg.stream] if eeg else []))}
        return {
            "phase": phase,
            "message": message,
            "stream": eeg
            and {
                "eeg": eeg.stream.name,
                "markers": ", ".join(stream.name for stream in in_use) or None,
                "channel_count": eeg.stream.channel_count,
                "nominal_rate_hz": eeg.stream.sample_rate,
                "measured_rate_hz": self._feed.meter.rate_hz,
                "silence_s": eeg.silence_s,
            },
            "streams": [
                _described(one, one.uid in uids)
                for one in sorted(self._offered(), key=lambda one: (one.name, one.uid))
            ],
            "asks": self._question(),
        }

    def alarms(self) -> list[RunWarning]:
        phase, message = self._status()
        if phase is Phase.STALLED:  # what the last signal and markers showed is out of date
            return [RunWarning.of(message, "no_eeg"), *self._rivals()]
        unread = [one for one in self.warnings() if one.severity is Severity.ALARM]
        return by_urgency([*unread, *engine_alarms(self._feed), *marker_alarms(self._feed)])

    def warnings(self) -> list[RunWarning]:
        trouble = self._receiver.trouble
        troubles = [RunWarning.of(trouble, "stream")] * bool(trouble) + self._receiver.faults
        return list(dict.fromkeys(troubles)) + self._missing_markers()

    def awaited(self) -> str | None:
        """Why a sound played now would not be recorded, if there is a reason."""
        receiver, layout = self._receiver, self._feed.layout
        if receiver.eeg is None or layout is None:
            return receiver.trouble or self._waiting_message()
        if missing := self._missing_markers():
            return missing[0]
        read, choice = [inlet.stream for inlet in receiver.markers], receiver.choice
        wanted = choice.markers_among(receiver.seen, receiver.eeg.stream)
        if any(one not in read and one.uid not in receiver.unreadable for one in wanted):
            return receiver.trouble or "Connecting to the markers."
        if choice.player and choice.player not in [one.source_id for one in read]:
            return "Waiting for the player's markers."
        if not read and all(channel.kind is not Kind.TRIGGER for channel in layout.channels):
            return (
                f"Waiting for a stream of type 'Markers', as {layout.name!r} has no trigger channel. "
                f"Streams seen: {listed(self._offered())}. {self._scope}"
            )
        return None

    def tick(self) -> None:
        for inlet in self._receiver.inlets:
            for warning in inlet.warnings():
                self._feed.journal.warn(warning)
        if (choice := self._receiver.choice.to_json()) != self._logged:
            self._logged = choice
            self._feed.journal.log("streams", **choice)

    def _question(self) -> str | None:
        if self._receiver.eeg is None:
            return "eeg" if len(self._receiver.candidates) > 1 else None
        return "markers" if self._rivals() else None

    def _rivals(self) -> list[RunWarning]:
        """Until the operator has said that they all belong."""
        rivals = [one for one in self._feed.analysis.warnings if one.code == TWO_SOURCES]
        return [one for one in rivals if not self._feed.analysis.accepts_rivals]

    def _offered(self) -> list[Stream]:
        return self._receiver.choice.offered(self._receiver.seen)

    def _missing_markers(self) -> list[RunWarning]:
        read = {name for inlet in self._receiver.markers for name in inlet.origin.names}
        return [
            RunWarning(
                "no_marker_stream",
                f"Waiting for a marker stream named {name!r}. Streams seen: {listed(self._offered())}.",
                subject=name,
            )
            for name in self._receiver.choice.marker_names()
            if name not in read and self._receiver.eeg
        ]

    def _status(self) -> tuple[Phase, str]:
        """A message whose figures tick has a topic, so that the terminal says it once."""
        feed, eeg = self._feed, self._receiver.eeg
        if eeg is None:
            return Phase.WAITING, self._receiver.trouble or self._waiting_message()
        name = eeg.stream.name
        if feed.is_stalled:
            fix = self._receiver.trouble or "Check the amplifier and its bridge. The averages are kept."
            text = f"No EEG from {name!r} for {eeg.silence_s:.0f} s. {fix}"
            return Phase.STALLED, RunWarning("no_eeg", text, Severity.ALARM, subject=fix)
        if feed.analysis.is_catching_up:
            if feed.analysis.count.samples and (feed.past or feed.analysis.has_engine):
                text = f"Recording {name!r}. Catching up on {clock(feed.journal.elapsed_s)}."
                return Phase.WAITING, RunWarning("catching_up", text, Severity.NOTE)
            return Phase.WAITING, _starting_message()
        if not feed.meter.samples:
            return Phase.WAITING, f"Connected to {name!r}. Waiting for its first sample."
        reading = f"Reading {name!r}."
        if missing := self._missing_markers():
            return Phase.LIVE, " ".join([reading, *missing])
        if not self._receiver.choice.player and (unmatched := feed.analysis.read(_unmatched_markers, None)):
            has_markers = str(feed.analysis.count.markers > 0)
            return Phase.LIVE, RunWarning("no_markers", f"{reading} {unmatched}", subject=has_markers)
        return Phase.LIVE, reading

    def _waiting_message(self) -> str:
        choice, candidates = self._receiver.choice, self._receiver.candidates
        if choice.wanted.source_id:
            return _starting_message()
        if len(candidates) == 1:
            return f"Connecting to {candidates[0]}."
        if candidates:
            return f"Several EEG streams fit: {listed(candidates)}. Choose one on the page, or with --eeg."
        if choice.eeg:
            seen = listed(self._offered())
            return f"Waiting for this run's EEG, {choice.eeg.name!r}. Streams seen: {seen}. {self._scope}"
        return f"{choice.wanted.waiting_message(self._receiver.seen)} {self._scope}"

    def _choose(self, arguments: Json) -> None:
        eeg_uid, marker_uids = arguments.get("eeg"), arguments.get("markers")
        if not isinstance(marker_uids, list | None) or (eeg_uid is None and marker_uids is None):
            raise InputError('Give "eeg", a stream\'s uid, or "markers", a list of uids, or both.')
        eeg = None if eeg_uid is None else self._stream(eeg_uid)
        markers = None if marker_uids is None else [self._stream(uid) for uid in marker_uids]
        if eeg and not eeg.is_signal:
            raise InputError(f"{eeg} cannot be the EEG. Choose a stream of numbers at a regular rate.")
        in_use = eeg or (self._receiver.eeg and self._receiver.eeg.stream)
        if markers and in_use in markers:
            raise InputError(f"{in_use} is the EEG, so it cannot be a marker stream too.")
        self._receiver.choose(eeg, markers)
        if markers is not None:
            # Any that an earlier part of the run left out, and that were not opened since, stay out.
            earlier = self._feed.analysis.left_out - self._receiver.not_among([])
            self._feed.leave_out(
                earlier - {one.origin for one in markers} | self._receiver.not_among(markers)
            )
            self._feed.analysis.settle_rivals()
        self._feed.journal.log(
            "choose", eeg=eeg and eeg.name, markers=markers and [one.name for one in markers]
        )

    def _stream(self, uid: object) -> Stream:
        for stream in self._offered():
            if stream.uid == uid:
                return stream
        raise InputError(f"That stream is no longer there. Choose from: {listed(self._offered())}.")


def _unmatched_markers(engine: Engine) -> str | None:
    return engine.unmatched_markers() if engine.duration_s > PATIENCE_S else None


def _starting_message() -> str:
    if (share := compiled_share()) is None:
        return "Starting."
    return f"Compiling for this computer [{'#' * int(10 * share):-<10}]. No EEG is lost meanwhile."


def _described(stream: Stream, in_use: bool) -> Json:
    return {
        "uid": stream.uid,
        "name": stream.name,
        "type": stream.type,
        "hostname": stream.hostname,
        "channel_count": stream.channel_count,
        "sample_rate": stream.sample_rate,
        "is_text": stream.is_text,
        "can_be_eeg": stream.can_be_eeg,
        "in_use": in_use,
    }


_GONE_S = 1.0  # beyond discovery's own patience
_TIMES_LISTED = 10


class Incidents(Part):
    """Turns what goes wrong with other programs' streams into warnings that stay with the result."""

    def __init__(self, feed: Feed) -> None:
        self._feed, self._receiver, self._journal = feed, feed.receiver, feed.journal
        self._part = f"{self._journal.elapsed_s}"  # keeps a resumed run from replacing earlier warnings
        self._stalls_s: list[float] = []
        self._was_stalled = False
        self._silences_s: list[tuple[float, float]] = []
        self._silence_s: tuple[float, float] | None = None  # the markers' present one, so far
        self._refusal: RunWarning | None = None
        self._seen_at_s: dict[str, float] = {}  # by the name of each marker stream in use
        self._may_be_mistaken = not (self._receiver.choice.eeg or self._receiver.choice.wanted.eeg)

    def tick(self) -> None:
        self._watch_stalls()
        self._watch_markers()
        self._watch_silence()
        self._watch_rivals()
        if refusal := self._receiver.refusal:
            self._refusal = RunWarning.of(refusal, "stream")
            self._journal.warn(self._refusal)
        elif self._refusal and self._feed.is_flowing:
            self._journal.warn(self._refusal.ended())

    def _watch_stalls(self) -> None:
        is_stalled, eeg = self._feed.is_stalled, self._receiver.eeg
        if eeg and is_stalled and not self._was_stalled:
            self._stalls_s.append(self._journal.elapsed_s)
            times = ", ".join(map(clock, self._stalls_s[:_TIMES_LISTED]))
            if (more := len(self._stalls_s) - _TIMES_LISTED) > 0:
                times += f" and {more} more times"
            text = (
                f"The EEG from {eeg.stream.name!r} stalled at {times}. "
                "Sounds whose EEG was lost are not in the averages."
            )
            self._journal.warn(RunWarning("stall", text, Severity.ALARM, subject=self._part))
        elif self._feed.meter.samples and not is_stalled:
            self._journal.end_warnings("stall")
        if is_stalled != self._was_stalled:
            self._journal.log("stalled" if is_stalled else "returned")
        self._was_stalled = is_stalled

    def _watch_markers(self) -> None:
        now_s, receiver = time.monotonic(), self._receiver
        visible = {stream.name for stream in receiver.seen}
        counted = [one.stream for one in receiver.markers if one.origin not in self._feed.analysis.left_out]
        read = {one.name for one in counted if one.source_id != receiver.choice.player}
        for name in visible:
            if name in read:
                self._seen_at_s[name] = now_s
                self._note_return(name)
            else:
                self._seen_at_s.pop(name, None)
        for name in [name for name, seen_s in self._seen_at_s.items() if seen_s < now_s - _GONE_S]:
            del self._seen_at_s[name]
            text = (
                f"Marker stream {name!r} had gone by {clock(self._journal.elapsed_s)}. Sounds played without "
                "it are not counted. If the sounds are not over, restart its program."
            )
            self._journal.warn(RunWarning("markers_gone", text, subject=name))

    def _note_return(self, name: str) -> None:
        gone = RunWarning("markers_gone", "", subject=name)
        if any(one.topic == gone.topic and not one.has_ended for one in self._journal.kept_warnings()):
            text = (
                f"Marker stream {name!r} was gone for a while, and back by {clock(self._journal.elapsed_s)}. "
                "Any sounds played without it are not counted."
            )
            self._journal.warn(RunWarning(gone.code, text, subject=name, has_ended=True))

    def _watch_silence(self) -> None:
        """It goes on record once the markers are back, since the last one is only the end of the sounds."""
        now_s, earlier_s = self._journal.elapsed_s, self._silence_s
        silence_s = marker_silence_s(self._feed)
        self._silence_s = None if silence_s is None else (max(0.0, now_s - silence_s), now_s)
        if earlier_s and not self._silence_s:
            self._silences_s[MOST_SPANS:] = [earlier_s]
            text = f"No sound's marker came {listed_spans(self._silences_s)}. Any sounds then are lost."
            self._journal.warn(RunWarning("markers_silent", text, Severity.NOTE, self._part, has_ended=True))

    def _watch_rivals(self) -> None:
        """An amplifier that was merely the first to appear may be the wrong one."""
        receiver, eeg = self._receiver, self._receiver.eeg
        if eeg is None or receiver.is_picked or not self._may_be_mistaken:
            return
        fitting = receiver.choice.wanted.eeg_among(receiver.seen)
        if rivals := [one for one in fitting if one.name != eeg.stream.name]:
            self._may_be_mistaken = False
            text = (
                f"{eeg.stream.name!r} is read because it came first, but there is also {listed(rivals)}. "
                "If that is the participant's, start again with --eeg NAME."
            )
            self._journal.warn(RunWarning("other_eeg", text))
