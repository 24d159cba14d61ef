"""Who is in which group and visit, and whose recordings are too poor to test."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.group.participants import (
    TABLE_NAMES,
    VISIT,
    TableRow,
    in_order,
    loose_id,
    matched_ids,
    plain_id,
    read_table,
)
from mmnlive.group.rule import ExclusionRule
from mmnlive.group.study import Study
from realtime.files.results import SavedResult

EVERYONE = "all"  # the one group, if no column divides the people
UNNAMED = "unnamed"  # a visit, where others have names


@dataclass(frozen=True)
class Attendance:
    """One person at one visit. `label` is the result's key in a `Study`, and `columns` the table's cells."""

    label: str
    participant: str
    visit: str | None
    result: SavedResult
    group: str | None = EVERYONE
    columns: dict[str, str | None] = field(default_factory=dict)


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


def read_roster(
    study: Study, paths: Mapping[str, Path], by: str | None, table: Path | None, rule: ExclusionRule
) -> tuple[Roster, list[str]]:
    """With warnings about whatever does not match."""
    warnings: list[str] = []
    by = None if by is None or by.strip().casefold() == VISIT else by.strip()  # visits are always compared
    members, tables = _identified(study, paths, warnings), []
    for path in [table] if table else _tables_near([paths[label] for label in study.people]):
        try:
            tables.append(read_table(path))
        except InputError as error:
            if by or table:
                raise
            warnings.append(str(error))
    members = list(_with_columns(members, _rows_by_person(members, tables, warnings), by, warnings))
    if by:
        by, members = _divided(members, by, warnings)
    roster = Roster(members, study.deviants, by, rule)
    if len(roster.visits) > 1:
        roster = replace(roster, members=[replace(one, visit=one.visit or UNNAMED) for one in members])
    elif len({one.visit for one in members}) > 1:
        warnings.append("The visits differ, but nobody has two, so all are tested together.")
    for code in rule.excluded:
        if not any(replace(rule, excluded=(code,)).names(one.participant, one.label) for one in members):
            known = ", ".join(dict.fromkeys(one.participant for one in members))
            raise InputError(f"Nobody has the id {code!r}. Give --exclude one of {known}.")
    if not roster.first_visits():
        raise InputError("Everyone is excluded. Give --exclude fewer ids.")
    return roster, warnings


def _tables_near(results: Sequence[Path]) -> list[Path]:
    folders = dict.fromkeys(folder for path in results for folder in path.parents[:2])
    return [folder / name for folder in folders for name in TABLE_NAMES if (folder / name).is_file()]


def _identified(study: Study, paths: Mapping[str, Path], warnings: list[str]) -> list[Attendance]:
    own = {label: _whose(result, paths[label], label) for label, result in study.people.items()}
    namesakes = Counter((plain_id(code), visit) for code, visit in own.values())
    codes: dict[str, str] = {}
    visits: dict[str, str] = {}
    members: dict[tuple[str, str | None], Attendance] = {}
    for label, (code, visit) in own.items():
        if study.people[label].participant is None and namesakes[plain_id(code), visit] > 1:
            code = label  # folders of one name in two places are two people
        else:
            code = codes.setdefault(plain_id(code), code)
        visit = visit and visits.setdefault(loose_id(visit), visit)
        if earlier := members.get((code, visit)):
            warnings.append(
                f"{earlier.label} is left out: it has the same id and visit as {label}. If they are parts of "
                "one recording, join them with `mmnlive analyze A B --out DIR`."
            )
        members[code, visit] = Attendance(label, code, visit, study.people[label])
    return list(members.values())


def _whose(result: SavedResult, path: Path, label: str) -> tuple[str, str | None]:
    if result.participant:
        return result.participant.id, result.participant.visit
    if path.parent.name.startswith("ses-") and path.parent.parent.name.startswith("sub-"):
        return path.parent.parent.name, path.parent.name.removeprefix("ses-")
    return path.parent.name if path.stem.partition("-")[0] == "result" else Path(label).name, None


def _rows_by_person(
    members: list[Attendance], tables: list[list[TableRow]], warnings: list[str]
) -> dict[str, list[TableRow]]:
    """Each table is matched alone, as the copy that Excel saved may spell the ids otherwise."""
    found: dict[str, list[TableRow]] = {one.participant: [] for one in members}
    absent = []
    for rows in tables:
        owners = {
            listed: code for code, listed in matched_ids(found, (plain_id(one.id) for one in rows)).items()
        }
        for row in rows:
            if code := owners.get(plain_id(row.id)):
                found[code].append(row)
            else:
                absent.append(row.id)
    if tables and (unlisted := [code for code, rows in found.items() if not rows]):
        warnings.append(f"Not in the table of participants: {', '.join(unlisted)}.")
    if absent:
        warnings.append(
            f"In the table of participants, but with no result here: {', '.join(dict.fromkeys(absent))}."
        )
    return found


def _with_columns(
    members: list[Attendance], rows: Mapping[str, list[TableRow]], by: str | None, warnings: list[str]
) -> Iterator[Attendance]:
    """The table's cells come before what was typed at the recording, since a table can be corrected."""
    headings: dict[str, str] = {}
    for member in members:
        cells: dict[str, str | None] = {}
        for row in rows[member.participant]:
            if row.visit and member.visit and loose_id(row.visit) != loose_id(member.visit):
                continue
            for heading, value in row.cells.items():
                name = headings.setdefault(heading.casefold(), heading)
                if _differ(cells.get(name), value):
                    problem = f"{row.id} is listed twice, with the {name} {cells[name]!r} and {value!r}."
                    if by and by.casefold() == name.casefold():
                        raise InputError(f"{problem} Correct one, or name one table with --participants.")
                    warnings.append(f"{problem} The first is used.")
                cells[name] = cells.get(name) or value
        if (person := member.result.participant) and person.group:
            name = headings.setdefault("group", "group")
            if _differ(cells.get(name), person.group):
                warnings.append(
                    f"{member.label} was recorded in the group {person.group!r}, but the table's "
                    f"{cells[name]!r} is used."
                )
            cells[name] = cells.get(name) or person.group
        if person and person.age is not None:
            name = headings.setdefault("age", "age")
            cells[name] = cells.get(name) or f"{person.age:g}"
        yield replace(member, columns=cells)


def _differ(one: str | None, other: str | None) -> bool:
    return bool(one and other and one.casefold() != other.casefold())


def _divided(members: list[Attendance], by: str, warnings: list[str]) -> tuple[str, list[Attendance]]:
    """The column as the table spells it, and the members in their groups, whatever the letter case."""
    filled = {name.casefold(): name for one in members for name, value in one.columns.items() if value}
    if not (column := filled.get(by.casefold())):
        others = f", or give --by one of {', '.join(filled.values())}" if filled else ""
        raise InputError(
            " ".join([f"Nobody has a value in a column {by!r}.", *warnings])
            + f" Give --participants a table with the columns participant_id and {by}{others}."
        )
    spellings: dict[str, str] = {}
    divided = []
    for one in members:
        group = (value := one.columns.get(column)) and spellings.setdefault(value.casefold(), value)
        divided.append(replace(one, group=group, columns=one.columns | {column: group}))
    return column, divided
