"""The table in which the operator gives marker codes their conditions."""

from realtime.signals import Json, marker_code


def code_rows(state: Json) -> list[Json]:
    """A row for each code that is expected or seen, the unseen last. Spellings of one code share a row."""
    rows: dict[str, Json] = {}
    for condition, codes in state["settings"]["conditions"].items():
        for code in codes:
            rows[marker_code(str(code))] = {"code": code, "count": 0, "condition": condition}
    for text, count in state["markers_seen"].items():
        row = rows.setdefault(marker_code(text), {"code": text, "count": 0, "condition": None})
        row["count"] += count
    return sorted(({"key": key} | row for key, row in rows.items()), key=lambda row: row["count"] == 0)
