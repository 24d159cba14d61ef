"""A participant's behavioural tests as a table, with one row for each test so far."""

from collections.abc import Iterator

from realtime.signals import Json

FORMAT = 1


def limen_rows(result: Json) -> Iterator[Json]:
    """The tests stored with a training or a test, of any feature, and then this run if it is one."""
    test = result.get("discrimination")
    current = test or result.get("training") or {}
    tests = [
        (one["date"], one["summary"])
        for one in current.get("history") or ()
        if one["kind"] == "discrimination" and one["run_id"] != current.get("run_id")
    ]
    for number, (date, summary) in enumerate([*tests, *([(None, test)] if test else [])], start=1):
        yield {
            "format": FORMAT,
            "participant": current.get("participant"),
            "test": number,
            "this_run": summary is test,
            "date": date,
            **{key: summary.get(key) for key in ("feature", "unit", "reference")},
            "answers": sum(summary.get("trials", ())),
            **{key: value for name in ("pse", "limen", "weber") for key, value in _estimate(summary, name)},
            "interval_level": summary.get("confidence"),
            "message": summary.get("message"),
        }


def _estimate(summary: Json, name: str) -> list[tuple[str, float | None]]:
    estimate = summary.get(name) or {}
    low, high = estimate.get("interval") or (None, None)
    return [(name, estimate.get("value")), (f"{name}_low", low), (f"{name}_high", high)]
