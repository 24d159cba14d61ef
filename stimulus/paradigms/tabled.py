"""A lab's own sequence, row by row."""

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise
from typing import Annotated, Literal

from pydantic import Field

from mmnbase.table import Table
from stimulus.paradigm import STANDARD, STANDARD_CODE, Tables
from stimulus.paradigms.controlled import AS_CONTROL, AS_STANDARD
from stimulus.paradigms.own import OwnSounds
from stimulus.paradigms.spaced import UNUSED, UNUSED_CODE
from stimulus.sequence import Event, Sequence
from stimulus.sounds import Clip

_FIRST_CODE = 101


class SequenceColumns(Table):
    """What was read from the file, which a stored run keeps. A column that it lacks is empty."""

    name: str = ""
    sound: tuple[str, ...] = ()
    condition: tuple[str, ...] = ()
    code: tuple[Annotated[int, Field(ge=1, le=0xFFFF)], ...] = ()
    block: tuple[str, ...] = ()
    onset_s: tuple[Annotated[float, Field(ge=0)], ...] = ()
    interval_s: tuple[Annotated[float, Field(gt=0)], ...] = ()


class Tabled(OwnSounds):
    paradigm: Literal["table"] = "table"
    table: SequenceColumns = Field(default_factory=SequenceColumns)
    """The path of a spreadsheet saved as text, with a row for each sound played."""

    def sequence(self) -> Sequence:
        tokens, deviants = self._tokens_by_name(), self._deviants()
        rows = list(zip(self.table.sound, self._conditions(), self._codes(), strict=True))
        rounds = {(sound, code): self._rounds(tokens[sound], code) for sound, _, code in set(rows)}
        times_s, events = self._times_s(), list[Event]()
        for (sound, name, code), block, (onset_s, next_s) in zip(
            rows, self._blocks(), pairwise(times_s), strict=True
        ):
            token = next(rounds[sound, code])
            length_ms = token.duration_ms + (
                0 if isinstance(token, Clip) else abs(token.right_delay_us) / 1000
            )
            if length_ms + 1 > (room_ms := round(1000 * (next_s - onset_s), 6)):
                problem = (
                    f"sound {len(events) + 1} of {self.table.name}, {sound!r}, lasts {length_ms:g} ms and "
                    f"has {room_ms:g} ms until the next. Leave it 1 ms more than its length"
                )
                self._refuse(iter([problem]))
            events.append(
                Event(onset_s, code, name or UNUSED, block, token, change="other" * (name in deviants))
            )
        return Sequence(tuple(events), times_s[-1])

    def defaults(self) -> Tables:
        names, conditions = self._conditions(), dict[str, list[int]]()
        for name, code in dict.fromkeys(zip(names, self._codes(), strict=True)):
            if name:
                conditions.setdefault(name, []).append(code)
        analysed = [row for row in zip(names, self._blocks(), self._times_s(), strict=False) if row[0]]
        waits_s = [later[2] - one[2] for one, later in pairwise(analysed) if one[1] == later[1]]
        counts = Counter(names)
        return {
            "conditions": conditions,
            "analysis": {"skip_standards": 0, "block_gap_s": max(3, round(2 * max(waits_s, default=0), 1))},
            "stopping": {"max_deviants": min(counts[name] for name in self._deviants())},
        }

    def comparisons(self) -> dict[str, str]:
        names = dict.fromkeys(self._conditions())
        return {
            name: name + role for name in names for role in (AS_STANDARD, AS_CONTROL) if name + role in names
        }

    def _conditions(self) -> tuple[str, ...]:
        return self.table.condition or self.table.sound

    def _deviants(self) -> set[str]:
        return {
            name
            for name in self._conditions()
            if name not in ("", STANDARD) and not name.endswith((AS_STANDARD, AS_CONTROL))
        }

    def _codes(self) -> tuple[int, ...]:
        fixed = {STANDARD: STANDARD_CODE, "": UNUSED_CODE}
        # By name, so that a study's several orders share their codes.
        others = sorted(set(self._conditions()) - set(fixed))
        codes = fixed | {name: code for code, name in enumerate(others, _FIRST_CODE)}
        return self.table.code or tuple(codes[name] for name in self._conditions())

    def _blocks(self) -> list[int]:
        runs = groupby(self.table.block or [""] * len(self.table.sound))
        return [block for block, (_, rows) in enumerate(runs) for _ in rows]

    def _times_s(self) -> list[float]:
        """Each onset, and then the end."""
        if onsets_s := self.table.onset_s:
            usual_s = max((b - a for a, b in pairwise(onsets_s[-10:])), default=1)
            return [self.lead_in_s + time_s for time_s in (*onsets_s, onsets_s[-1] + usual_s)]
        blocks = self._blocks()
        intervals_s = self.table.interval_s or (ms / 1000 for ms in self._intervals_ms())
        pauses_s = [self.pause_s * (later - one) for one, later in pairwise([*blocks, blocks[-1]])]
        steps_s = (pause_s + interval_s for pause_s, interval_s in zip(pauses_s, intervals_s, strict=False))
        return list(accumulate(steps_s, initial=self.lead_in_s))

    def _is_timed(self) -> bool:
        return bool(self.table.onset_s or self.table.interval_s)

    def _length_problems(self, name: str, length_ms: float) -> Iterator[str]:
        if not self._is_timed():
            yield from super()._length_problems(name, length_ms)

    def _description(self) -> Iterator[str]:
        what = "order and timing" if self._is_timed() else "order"
        yield f"The {what} of the sounds came from the {len(self.table.sound)} rows of {self.table.name}."
        if not self._is_timed():
            span = " to ".join(f"{ms:g}" for ms in dict.fromkeys(self._range_ms))
            yield f"Onsets were {span} ms apart{' (drawn uniformly)' * (' ' in span)}."
        yield from super()._description()

    def _problems(self) -> Iterator[str]:
        table = self.table
        columns = (table.condition, table.code, table.block, table.onset_s, table.interval_s)
        if not table.sound or any(len(column) not in (0, len(table.sound)) for column in columns):
            yield 'give --config a file that names the sequence under [stimulus], as table = "sequence.csv"'
            return
        if unknown := [name for name in table.sound if name not in self.sounds]:
            yield (
                f"{table.name} names the sound {unknown[0]!r}: write a file's name there, such as ba.wav, or "
                f"describe it under [stimulus.sounds], which has {list(self.sounds)}"
            )
        if self._is_timed() and self._range_ms != (500, 500):
            yield f"{table.name} gives the times itself: remove onset_interval_ms, or that column"
        if not self._deviants():
            yield f"{table.name} has no deviant: name one in a column headed condition"
        owners: dict[int, str] = {}
        for code, name in zip(self._codes(), self._conditions(), strict=True):
            if owners.setdefault(code, name) != name:
                yield f"{table.name} gives code {code} to {owners[code]!r} and {name!r}: give each its own"
                break
        yield from self._sound_problems()
