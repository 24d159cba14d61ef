"""A participant's runs in order, with the present one among them."""

from typing import NamedTuple

from realtime.signals import Json


class Entry(NamedTuple):
    """One feature's part of one run. `day` is empty if the run is not stored."""

    kind: str
    day: str
    summary: Json
    is_current: bool
    is_sham: bool


def entries_by_feature(kind: str, current: Json) -> dict[str, list[Entry]]:
    """For the features of the `current` summary. It replaces its stored entry, which may be seconds old."""
    runs = list(current.get("history") or ())
    at = next((at for at, run in enumerate(runs) if run["run_id"] == current.get("run_id")), len(runs))
    runs[at : at + 1] = [{"kind": kind, "date": runs[at]["date"] if runs[at:] else "", "summary": current}]
    entries: dict[str, list[Entry]] = {name: [] for name in _features(kind, current)}
    for index, run in enumerate(runs):
        for name, summary in _features(run["kind"], run["summary"]).items():
            if name in entries and (index == at or _has_trials(summary)):
                is_sham = bool(run["summary"].get("sham"))
                entries[name].append(Entry(run["kind"], run["date"][:10], summary, index == at, is_sham))
    return entries


def before_and_after(entries: list[Entry]) -> dict[str, Entry]:
    """The last test before the first training and the last one since, and this run if it is another."""
    start = next((at for at, entry in enumerate(entries) if entry.kind == "training"), len(entries))
    tests: dict[str, tuple[int, str, Entry]] = {}
    for at, entry in enumerate(entries):
        if entry.kind != "discrimination":
            continue
        is_last = all(later.kind != "training" for later in entries[at:])
        label = "Before training" if at < start else "After training" if is_last else "Between trainings"
        if start == len(entries):
            label = "This test" if entry.is_current else "Earlier test"
        side = "current" if entry.is_current else "before" if at < start else "after"
        # A test that was broken off does not displace one that gave a limen.
        if side not in tests or entry.summary.get("limen") or not tests[side][2].summary.get("limen"):
            tests[side] = (at, label, entry)
    return {
        f"{label} (this test)" if entry.is_current and start < len(entries) else label: entry
        for _, label, entry in sorted(tests.values(), key=lambda test: test[0])
    }


def _features(kind: str, summary: Json) -> dict[str, Json]:
    return dict(summary.get("features", {})) if kind == "training" else {summary.get("feature", ""): summary}


def _has_trials(summary: Json) -> bool:
    trials = summary.get("trials", 0)
    return bool(sum(trials) if isinstance(trials, list) else trials)
