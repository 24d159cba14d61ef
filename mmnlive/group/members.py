"""Each person's cells in the table of participants, and the group that one column puts them in."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from mmnbase.problems import InputError
from mmnlive.group.participants import (
    TABLE_NAMES,
    VISIT,
    TableRow,
    loose_id,
    matched_ids,
    plain_id,
    read_table,
)
from realtime.files.results import SavedPerson

EVERYONE = "all"  # the one group, if no column divides the people


@dataclass(frozen=True)
class Enrolled:
    """`person` is what was typed at the recording, and `columns` the table's cells."""

    label: str
    participant: str
    visit: str | None
    person: SavedPerson | None
    group: str | None = field(default=EVERYONE, kw_only=True)
    columns: dict[str, str | None] = field(default_factory=dict, kw_only=True)


AnyEnrolled = TypeVar("AnyEnrolled", bound=Enrolled)


def in_groups(
    members: list[AnyEnrolled],
    results: Sequence[Path],
    by: str | None,
    table: Path | None,
    warnings: list[str],
) -> tuple[str | None, list[AnyEnrolled]]:
    """`by` as the table spells it, and the members with their cells. The default `table` is by `results`."""
    by = None if by is None or by.strip().casefold() == VISIT else by.strip()  # visits are always compared
    tables = []
    for path in [table] if table else _tables_near(results):
        try:
            tables.append(read_table(path))
        except InputError as error:
            if by or table:
                raise
            warnings.append(str(error))
    rows = _rows_by_person((one.participant for one in members), tables, warnings)
    members = list(_with_columns(members, rows, by, warnings))
    return _divided(members, by, warnings) if by else (None, members)


def _tables_near(results: Sequence[Path]) -> list[Path]:
    folders = dict.fromkeys(folder for path in results for folder in path.parents[:2])
    return [folder / name for folder in folders for name in TABLE_NAMES if (folder / name).is_file()]


def _rows_by_person(
    codes: Iterable[str], tables: list[list[TableRow]], warnings: list[str]
) -> dict[str, list[TableRow]]:
    """Each table is matched alone, as the copy that Excel saved may spell the ids otherwise."""
    found: dict[str, list[TableRow]] = {code: [] for code in codes}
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
    members: list[AnyEnrolled], rows: Mapping[str, list[TableRow]], by: str | None, warnings: list[str]
) -> Iterator[AnyEnrolled]:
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
        if (person := member.person) and person.group:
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


def _divided(members: list[AnyEnrolled], by: str, warnings: list[str]) -> tuple[str, list[AnyEnrolled]]:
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
