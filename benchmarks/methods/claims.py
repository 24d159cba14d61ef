"""Kalyakin's (2010) savings in trials, by his procedures, his measure and both of his baselines.

His paradigm evokes next to no response to the standard, so these runs have none: without a subtraction, an
N1 would count as signal.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from benchmarks.eeg import halves
from benchmarks.methods.cases import COUNTS, Case, make_run, trials_of
from benchmarks.methods.scores import Scores
from benchmarks.methods.tables import interval, row
from realtime.methods import METHODS, MethodKind
from realtime.methods.filters import filter_matrix
from realtime.methods.inputs import Options, Trials, UnfitError
from realtime.methods.snr import single_trial_snrs
from realtime.signals import Json, Wave

PROCEDURES = ("ica_deviant", "wld_ica_deviant", "odf_deviant", "wld_detail_deviant", "ica", "odf")
UNFILTERED = "the deviant, unfiltered"
ORDINARY, AVERAGE = "ordinary difference wave", "average standard"
MEASURES = {"thesis_snr": "his SNR", "single_trial_snr": "mmnlive's SNR"}


def thesis_snr(sweeps_uv: Wave) -> float:
    """Section 2.3: the average's variance over what the trials' exceeds it by. Shape (n_trials, n_times)."""
    signal_uv2 = sweeps_uv.mean(axis=0).var()
    return float(signal_uv2 / (sweeps_uv.var(axis=1).mean() - signal_uv2))


def claim_cases(data: Path, half: int, seed: int) -> list[Case]:
    run, owners = make_run(halves(data)[half], seed, max(COUNTS), common_uv=None)
    each = trials_of(run)
    return [
        Case(person, run.layout.name, max(COUNTS), None, None, _snrs(each[name]))
        for name, person in owners.items()
    ]


def savings(cases: list[Case]) -> Iterator[str]:
    scores = Scores(cases)
    columns = [(key, baseline) for key in MEASURES for baseline in (ORDINARY, AVERAGE)]
    yield f"Trials saved, in %, over {len(cases)} responses of {max(COUNTS)} deviants:\n"
    yield row(["Procedure", *(f"{MEASURES[key]}, {baseline}" for key, baseline in columns), "Declines"])
    yield "|---" * (len(columns) + 2) + "|"
    for name in (*PROCEDURES, UNFILTERED):
        saved = (interval(scores.trials_saved_percent(name, against, key), ".0f") for key, against in columns)
        yield row([name, *saved, str(sum(not one.methods[name] for one in cases))])


def _snrs(trials: Trials) -> dict[str, Json]:
    sweeps_uv = {
        ORDINARY: replace(trials, against="preceding").channel_differences_uv,
        AVERAGE: trials.channel_differences_uv,
        UNFILTERED: trials.deviants_uv[:, trials.channel],
    }
    for name in PROCEDURES:
        method = METHODS[name]
        if method.kind is MethodKind.FILTER:
            given_uv = sweeps_uv[UNFILTERED if method.is_of_deviant else AVERAGE]
            sweeps_uv[name] = given_uv @ filter_matrix(method.function, trials, Options())
        else:
            with suppress(UnfitError):
                sweeps_uv[name] = method.function(trials).sweeps_uv
    return {name: {} for name in PROCEDURES} | {
        name: {"thesis_snr": thesis_snr(one_uv[:, trials.times_ms >= 0])}
        | single_trial_snrs(one_uv, trials.window, {"single_trial_snr": lambda wave_uv: wave_uv})
        for name, one_uv in sweeps_uv.items()
    }
