"""A group's methods paragraph. It states a setting only where everyone had the same."""

from collections.abc import Iterator
from importlib.metadata import version

from pydantic import ValidationError

from mmnlive.export.methods import filtering, further_windows, referencing, site, span
from mmnlive.export.methods_sounds import comparisons, sounds
from mmnlive.group.analysis import GroupAnalysis
from mmnlive.group.clusters import PERMUTATIONS
from mmnlive.group.roster import Roster
from mmnlive.group.statistics import ERROR_RATE
from mmnlive.results import counted, listed
from realtime.files.results import SavedResult
from realtime.settings import AnalysisSettings
from realtime.signals import Json

_STATED = (
    "band_hz",
    "mains_hz",
    "lookahead_ms",
    "reference",
    "epoch_ms",
    "window_ms",
    "windows",
    "reject_uv",
    "standard",
    "skip_standards",
    "correct_blinks",
)
EFFECT_SIZES = {"hedges_g": "Hedges’ g", "eta_squared": "η²", "partial_eta_squared": "partial η²"}
_WAVELETS = {"wld_rb": "the reverse biorthogonal 6.8 wavelet", "wld_bs": "the quadratic B-spline wavelet"}
_TESTS = {
    "zero": "Each deviant's mean amplitude was tested against zero with a one-sample t-test.",
    "groups": "The groups were compared for each deviant, without assuming equal variances (Welch).",
    "group_pairs": "Each pair of groups was compared with Welch's t-test.",
    "mixed_anova": "A mixed ANOVA tested group × deviant, with the Greenhouse–Geisser correction.",
    "visits": "Visits were compared within people with paired t-tests.",
    "change": "The groups were compared on their change between visits (Welch).",
}


def group_methods(analysis: GroupAnalysis) -> str:
    roster = analysis.roster
    results = [one.result for one in roster.members]
    parts = (
        _people(roster),
        _sounds(results),
        dict.fromkeys(one.why_no_verdict for one in results if one.why_no_verdict),
        _analysis(results),
        _stopping(results),
        _exclusions(analysis),
        _statistics(analysis),
        _level6(analysis),
    )
    return " ".join(sentence for part in parts for sentence in part)


def _people(roster: Roster) -> Iterator[str]:
    members = roster.members
    if simulated := sum(one.result.simulated for one in members):
        everyone = "These data were simulated; no person was recorded."
        yield (
            everyone
            if simulated == len(members)
            else f"Of the {len(members)} recordings, {simulated} were simulated."
        )
    sizes = [
        f"{len({one.participant for one in members if one.group == name})} in {name}"
        for name in roster.groups
    ]
    groups = f" (by {roster.by}: {listed(sizes)})" if roster.by else ""
    visits = f" at up to {len(roster.visits)} visits" * (len(roster.visits) > 1)
    people = counted(len({one.participant for one in members}), "participant")
    yield f"EEG from {people}{groups}{visits} was analysed with mmnlive {version('mmnlive')}."


def _sounds(results: list[SavedResult]) -> Iterator[str]:
    heard = list(
        dict.fromkeys(name for one in results for name, own in one.conditions.items() if own.accepted)
    )
    try:
        each = {tuple(sounds(one.settings, heard, is_own=one.simulated or one.played)) for one in results}
    except (ValueError, TypeError, LookupError, AttributeError):  # a saved result's settings are unchecked
        return
    yield from each.pop() if len(each) == 1 else ["The sounds or their codes were not the same for everyone."]


def _analysis(results: list[SavedResult]) -> Iterator[str]:
    tables = [_analysis_table(one) for one in results]
    first = tables[0]
    if not all(tables):
        yield "The settings of the analysis were not saved with every result."
    elif differing := [key for key in _STATED if any(one[key] != first[key] for one in tables)]:
        yield f"The analysis was not the same for everyone: it differed in {listed(differing)}."
    else:
        rates = sorted({one.sample_rate for one in results if one.sample_rate})
        if rates:
            yield f"The sampling rate was {' or '.join(f'{hz:g}' for hz in rates)} Hz."
            yield from filtering(first, rates[0])
        yield from referencing(first)
        yield (
            f"Epochs ran from {span(first['epoch_ms'])} ms, with the part before 0 ms as the baseline, and "
            f"were rejected from the plain average beyond ±{first['reject_uv']:g} µV."
        )
        if skipped := first["skip_standards"]:
            yield f"Up to {counted(skipped, 'opening standard')} per block went unused."
        if first["correct_blinks"]:
            yield "Blink correction by regression was switched on."
        sites = dict.fromkeys(
            site(table, str(one.channel)) for table, one in zip(tables, results, strict=True)
        )
        yield (
            f"The response was the mean amplitude of the deviant-minus-standard difference wave at "
            f"{' or '.join(sites)}, from {span(first['window_ms'])} ms."
        )
        if first["standard"] == "preceding":
            yield "The standard for each deviant was the sweep before it."
        yield from further_windows(first)
    standards: dict[str, dict[str, None]] = {}
    for result in results:
        for name, one in result.deviants.items():
            standards.setdefault(name, {})[one.standard] = None
    yield from comparisons({name: " or ".join(each) for name, each in standards.items()})
    if counts := [len(one["exclude"]) for one in tables if one.get("exclude")]:
        recordings = counted(len(counts), "recording")
        yield f"Electrodes were left out in {recordings} (at most {max(counts)} in one)."
    if counts := [len(one.interpolated) for one in results if one.interpolated]:
        yield (
            f"Bad electrodes were interpolated by spherical splines in {counted(len(counts), 'recording')} "
            f"(at most {max(counts)} in one)."
        )
    if any(one.denoised for result in results for one in result.deviants.values()):
        yield (
            "Beside the plain average, a denoised estimate was made by generalised least squares from the "
            "scalp electrodes, with noisy trials weighted down and not rejected."
        )


def _analysis_table(result: SavedResult) -> Json:
    """Empty if it cannot be read."""
    try:
        return AnalysisSettings.model_validate(result.settings.get("analysis") or None).model_dump(
            mode="json"
        )
    except ValidationError:
        return {}


def _stopping(results: list[SavedResult]) -> Iterator[str]:
    if early := sum(any(one.early_amplitude for one in result.deviants.values()) for result in results):
        yield f"In {counted(early, 'recording')}, stopping early may have biased the amplitudes."


def _exclusions(analysis: GroupAnalysis) -> Iterator[str]:
    yield analysis.roster.rule.sentence
    if people := {one.participant for one in analysis.exclusions}:
        yield f"One deviant or more was excluded for {counted(len(people), 'participant')}."
    else:
        yield "Nobody was excluded."


def _statistics(analysis: GroupAnalysis) -> Iterator[str]:
    if made := [one for one in analysis.tests if one.p is not None]:
        yield from (_TESTS[test] for test in dict.fromkeys(one.test for one in made))
        sizes = list(
            dict.fromkeys(EFFECT_SIZES[one.effect_size_name] for one in made if one.effect_size_name)
        )
        yield (
            "The p values were corrected by Holm's method within each kind of test and estimate, over all "
            "deviants, windows, groups and visits; the 95% intervals were not corrected."
        )
        if sizes:
            yield f"Effect sizes are {listed(sizes)}."
    if any(one.p is not None for one in analysis.clusters):
        yield (
            "From the sound's onset on, the waves were tested by cluster-mass permutation tests (Maris and "
            f"Oostenveld, 2007) in MNE-Python, with up to {PERMUTATIONS} permutations, clusters formed "
            f"at p < {ERROR_RATE:g}, and a Bonferroni correction over the waves of each kind of test and "
            "estimate."
        )
    if any(one.r is not None for one in analysis.reliability):
        yield (
            "Split-half reliability was the correlation across people between the plain mean amplitudes of "
            "odd and even trials, with the Spearman–Brown correction."
        )


def _level6(analysis: GroupAnalysis) -> Iterator[str]:
    if count := sum(one.p is not None for one in analysis.level6_tests):
        wavelets = list(dict.fromkeys(_WAVELETS[panel.method] for panel in analysis.level6))
        waves = list(dict.fromkeys(panel.wave for panel in analysis.level6))
        yield (
            f"After Najafi-Koopaie et al. (2014), each person's plain {listed(waves)} waves were decomposed "
            f"at 1024 Hz, with symmetric extension, by {listed(wavelets)}. With all groups pooled, each pair "
            "of sounds was compared by paired t-tests on the mean of the level-6 approximation coefficients "
            "within the epoch, and on each of them. The p values were corrected by Bonferroni's method over "
            f"the pairs, and separately by Holm's method over all {count} tests."
        )
