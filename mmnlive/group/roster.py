"""Who is in which group and visit, and whose recordings are too poor to test."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.group.members import Enrolled
from mmnlive.group.participants import (
    in_order,
    loose_id,
    plain_id,
)
from mmnlive.group.rule import ExclusionRule
from mmnlive.group.study import Study
from realtime.files.results import SavedResult

UNNAMED = "unnamed"  # a visit, where others have names


@dataclass(frozen=True)
class Attendance(Enrolled):
    """One person's MMN recording at one visit. `label` is the result's key in a `Study`."""

    result: SavedResult


@dataclass(frozen=True)
class Roster:
    members: list[Attendance]
    deviants: list[str]
    by: str | None
    rule: ExclusionRule

    @property
    def groups(self) -> list[str]:
        return sorted({one.group for one in self.members if one.group}, key=in_order)

    @property
    def visits(self) -> list[str | None]:
        """[None] if nobody came twice: then all are tested together, whatever their visits are called."""
        if len({one.participant for one in self.members}) == len(self.members):
            return [None]
        return sorted({one.visit for one in self.members}, key=lambda name: (name != UNNAMED, in_order(name)))

    @property
    def windows(self) -> list[str]:
        return list(dict.fromkeys(name for one in self.members for name in one.result.windows_ms))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for one in self.members for name in one.columns))

    def present(self, group: str, visit: str | None) -> list[Attendance]:
        """Each person once at most."""
        return [one for one in self.members if one.group == group and visit in (None, one.visit)]

    def tested(self, group: str, visit: str | None, deviant: str) -> list[Attendance]:
        """Those who have this deviant, and are not excluded."""
        having = [one for one in self.present(group, visit) if deviant in one.result.deviants]
        return [one for one in having if not self.why_excluded(one, deviant)]

    def why_excluded(self, member: Attendance, deviant: str) -> str | None:
        if self.rule.names(member.participant, member.label):
            return "named with --exclude"
        return self.rule.fault(member.result, deviant) if member.group else f"has no {self.by}"

    def first_visits(self) -> list[Attendance]:
        """Each person once, but for those who are excluded by name."""
        visits, firsts = self.visits, {}
        for one in sorted(
            self.members, key=lambda one: len(visits) > 1 and visits.index(one.visit), reverse=True
        ):
            if not self.rule.names(one.participant, one.label):
                firsts[one.participant] = one.label
        return [one for one in self.members if firsts.get(one.participant) == one.label]


def roster_of(
    members: list[Attendance], study: Study, by: str | None, rule: ExclusionRule, warnings: list[str]
) -> Roster:
    roster = Roster(members, study.deviants, by, rule)
    if len(roster.visits) > 1:
        roster = replace(roster, members=[replace(one, visit=one.visit or UNNAMED) for one in members])
    elif len({one.visit for one in members}) > 1:
        warnings.append("The visits differ, but nobody has two, so all are tested together.")
    if not roster.first_visits():
        raise InputError("Everyone is excluded. Give --exclude fewer ids.")
    return roster


def identified(
    people: Mapping[str, SavedResult], paths: Mapping[str, Path], warnings: list[str]
) -> list[Attendance]:
    own = {label: _whose(result, paths[label], label) for label, result in people.items()}
    namesakes = Counter((plain_id(code), visit) for code, visit in own.values())
    codes: dict[str, str] = {}
    visits: dict[str, str] = {}
    members: dict[tuple[str, str | None], Attendance] = {}
    for label, (code, visit) in own.items():
        if people[label].participant is None and namesakes[plain_id(code), visit] > 1:
            code = label  # folders of one name in two places are two people
        else:
            code = codes.setdefault(plain_id(code), code)
        visit = visit and visits.setdefault(loose_id(visit), visit)
        if earlier := members.get((code, visit)):
            warnings.append(
                f"{earlier.label} is left out: it has the same id and visit as {label}. If they are parts of "
                "one recording, join them with `mmnlive analyze A B --out DIR`."
            )
        members[code, visit] = Attendance(label, code, visit, people[label].participant, people[label])
    return list(members.values())


def _whose(result: SavedResult, path: Path, label: str) -> tuple[str, str | None]:
    if result.participant:
        return result.participant.id, result.participant.visit
    if path.parent.name.startswith("ses-") and path.parent.parent.name.startswith("sub-"):
        return path.parent.parent.name, path.parent.name.removeprefix("ses-")
    return path.parent.name if path.stem.partition("-")[0] == "result" else Path(label).name, None
