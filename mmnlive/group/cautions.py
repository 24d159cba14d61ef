"""What a reader must know before trusting a group's figures."""

import json
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

from mmnlive.group.amplitudes import SAVED_EARLIER
from mmnlive.group.roster import Roster
from mmnlive.group.rows import Exclusion, Hypothesis
from mmnlive.group.statistics import FEWEST_PEOPLE
from mmnlive.group.study import Study
from realtime.files.results import SavedResult
from realtime.signals import Json
from realtime.stopping.progress import no_verdict_warning

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")
_COMPARED_TABLES = ("conditions", "comparisons", "analysis", "stopping", "stimulus")
# The channel and the goal are compared as they were used. A method that someone lacks shows as missing cells.
_NOT_COMPARED = (
    "analysis.channel",
    "analysis.methods",
    "analysis.lead_method",
    "analysis.cautions",
    "stimulus.seed",
    "stimulus.wait_at_breaks",
    "stopping.goal",
)


def cautions(study: Study, measures: Sequence[Json]) -> list[str]:
    checks = (_origins, _repeats, _goals, _mismatches, _missing, _early, _signs, _edges, _method_cautions)
    lines = [line for check in checks for line in check(study)]
    return [*lines, *_unlike_estimates(measures), *_shortfalls(measures)]


def design_cautions(
    roster: Roster, excluded: Sequence[Exclusion], tests: Sequence[Hypothesis]
) -> Iterator[str]:
    if listed := _by_person(
        (" ".join(filter(None, [one.participant, one.visit])), f"{one.condition}: {one.reason}")
        for one in excluded
    ):
        yield f"Excluded from the tests against zero and between groups and visits: {listed}."
    if len(roster.visits) > 1:
        yield (
            f"The visits are taken in the order {', '.join(map(str, roster.visits))}. "
            "The means and the tests of peaks that pool all groups use each person's first."
        )
    if roster.by and len(roster.groups) == 1:
        yield f"Everyone's {roster.by} is {roster.groups[0]}, so there are no groups to compare."
    elif roster.by and (
        small := dict.fromkeys(
            str(one.group)
            for one in tests
            if (one.test, one.measure) == ("zero", "mean_amplitude_uv") and one.people < FEWEST_PEOPLE
        )
    ):
        yield f"Some tests are missing, for groups of fewer than {FEWEST_PEOPLE} people: {', '.join(small)}."


def _origins(study: Study) -> Iterator[str]:
    if names := [name for name, one in study.people.items() if one.simulated]:
        mixed = " They are averaged and tested together with real ones." * (len(names) < len(study.people))
        yield f"Simulated runs: {', '.join(names)}.{mixed}"
    for why, names in _grouped((one.why_no_verdict, name) for name, one in study.people.items()).items():
        if why:
            yield f"{no_verdict_warning(why)} That concerns {', '.join(names)}, and every test on them."


def _repeats(study: Study) -> Iterator[str]:
    people = study.people.items()
    unnamed = [(name, one) for name, one in people if one.participant is None]  # ids tell the others apart
    recordings = _grouped(((one.source, one.duration_s, one.sounds), name) for name, one in unnamed)
    for names in recordings.values():
        if len(names) > 1:
            yield (
                f"Possible duplicates, with the same source, length and number of sounds: "
                f"{', '.join(names)}. Each counts as a person, so give only one if they are the same."
            )


def _goals(study: Study) -> Iterator[str]:
    if len(goals := _grouped((one.goal, name) for name, one in study.people.items())) > 1:
        listed = "; ".join(f'"{goal}" for {", ".join(names)}' for goal, names in goals.items())
        yield (
            f"The stopping goals differ: {listed}. Runs that were stopped by different goals differ in "
            'precision, and stopping by "snr" or "verdict" can bias amplitudes.'
        )


def _mismatches(study: Study) -> Iterator[str]:
    settings = _grouped(
        (key, (json.dumps(value, ensure_ascii=False, sort_keys=True), name))
        for name, result in study.people.items()
        for key, value in _settings(result).items()
    )
    for key, pairs in settings.items():
        if len(owners := _grouped(pairs)) > 1:
            rarest_first = sorted(owners.items(), key=lambda pair: len(pair[1]))
            listed = "; ".join(f"{value} for {', '.join(names)}" for value, names in rarest_first)
            yield f"Settings differ in {key}: {listed}."


def _settings(result: SavedResult) -> dict[str, object]:
    each = {"channel": result.channel, "sample_rate": result.sample_rate} | {
        f"{name}.{key}": value
        for name in _COMPARED_TABLES
        if isinstance(table := result.settings.get(name), dict)
        for key, value in table.items()
    }
    return {key: _plain(value) for key, value in each.items() if key not in _NOT_COMPARED}


def _plain(value: object) -> object:
    """So that 80 and 80.0 are one setting."""
    if isinstance(value, list):
        return [_plain(one) for one in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _missing(study: Study) -> Iterator[str]:
    methods = _grouped(((c.person, c.deviant, c.missing), c.method) for c in study.cells() if c.missing)
    deviants = _grouped(
        ((person, why, _some(names, study.methods, "method")), deviant)
        for (person, deviant, why), names in methods.items()
    )
    people = _grouped(
        (f"{_some(names, study.deviants, 'deviant')} by {which} ({why.rstrip('.')})", person)
        for (person, why, which), names in deviants.items()
    )
    for what, names in people.items():
        yield f"Missing cells for {', '.join(names)}: {what}."


def _early(study: Study) -> Iterator[str]:
    if listed := _by_person((c.person, c.deviant) for c in study.cells() if c.early_amplitude):
        yield f"Stopped early, which can bias amplitudes and the tests on them: {listed}."


def _signs(study: Study) -> Iterator[str]:
    for sign in ("negative", "positive"):
        if listed := _by_person(
            (person, name)
            for person, result in study.people.items()
            for name, one in result.deviants.items()
            if name in study.deviants and one.sign == sign and result.polarity not in (sign, "either")
        ):
            yield f"A {sign} response was found, but the peaks are of the other sign: {listed}."
    either = {person: one for person, one in study.people.items() if one.polarity == "either"}
    signs = _grouped(
        (name, peak.amplitude_uv > 0)
        for result in either.values()
        for name, one in result.deviants.items()
        for peak in (*one.peaks.values(), one.denoised and one.denoised.peak)
        if name in study.deviants and peak and peak.amplitude_uv
    )
    if mixed := [name for name, each in signs.items() if len(set(each)) > 1]:
        yield (
            f'Under polarity "either", the peaks of {", ".join(mixed)} have both signs, so their means and '
            "tests mix unlike peaks. Use the mean amplitudes, or analyse again with one polarity."
        )


def _unlike_estimates(measures: Sequence[Json]) -> Iterator[str]:
    """Where the plain and the denoised means are of different people."""
    if all(row["denoised_uv"] is None for row in measures):
        return
    for why, rows in _grouped((row["denoised_missing"], row) for row in measures).items():
        if why:
            fix = " Run `mmnlive analyze DIR --out DIR` on their recordings." * (why == SAVED_EARLIER)
            yield f"No denoised estimate ({why}), so only in the plain means: {_whose(rows)}.{fix}"
    if alone := [one for one in measures if one["mean_amplitude_uv"] is None and one["denoised_trials"]]:
        yield f"No plain average, so only in the denoised means: {_whose(alone)}."


def _shortfalls(measures: Sequence[Json]) -> Iterator[str]:
    if listed := _whose(row for row in measures if row["goal_met"] is False):
        yield f"Ended short of the stopping goal, but kept: {listed}."


def _whose(rows: Iterable[Json]) -> str:
    return _by_person((row["run"], row["condition"]) for row in rows)


def _edges(study: Study) -> Iterator[str]:
    if listed := _by_person((c.person, c.deviant) for c in study.cells() if c.on_edge):
        yield f"Peaks on the window’s edge by some method, which may be no peaks but are kept: {listed}."


def _method_cautions(study: Study) -> Iterator[str]:
    cautioned = _grouped(
        ((method, str(caution)), (person, deviant))
        for person, result in study.people.items()
        for deviant, condition in result.deviants.items()
        for method, extraction in condition.extractions.items()
        if deviant in study.deviants and method in study.methods
        if (caution := extraction.details.get("caution"))
    )
    for (method, caution), pairs in cautioned.items():
        yield f"Peaks by {method} that are in doubt but are kept: {_by_person(pairs)}. {caution}"


def _by_person(pairs: Iterable[tuple[str, str]]) -> str:
    return "; ".join(f"{name} ({', '.join(each)})" for name, each in _grouped(dict.fromkeys(pairs)).items())


def _some(names: list[str], every: list[str], kind: str) -> str:
    return f"every {kind}" if len(names) == len(every) > 1 else ", ".join(names)


def _grouped(pairs: Iterable[tuple[Key, Value]]) -> dict[Key, list[Value]]:
    groups: dict[Key, list[Value]] = {}
    for key, value in pairs:
        groups.setdefault(key, []).append(value)
    return groups
