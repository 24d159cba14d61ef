"""How often and how soon each verdict comes."""

from functools import partial
from itertools import product

from benchmarks.stopping.bench import Bench
from benchmarks.stopping.estimates import (
    detection,
    deviants_needed,
    median,
    over_people,
    rival_detection,
    share,
    waits,
    wilson,
)
from benchmarks.stopping.outcomes import LIMITS_UV
from benchmarks.stopping.scenarios import FEW, FITTING, SMALLEST_UV
from realtime.stopping.detector import Verdict

DETECTION_RUNS, NULL_RUNS, SILENT_RUNS = 432, 200, 40
RIVALS = ("t-test on 100–230 ms", "t-test on the group's best 40 ms")
NULLS = {
    "five-nothing": "Clean background",
    "five-blinks": "Blinks",
    "five-p3a": "A P3a alone",
    "five-drift": "Drifting noise level",
    "five-heart": "Heartbeat",
    "five-drift-heart": "Drifting noise level and heartbeat",
}
HARSH_NULLS = {
    "five-metronome": "Heartbeat of exactly 60 a minute, locked to the sounds",
    "five-p1": "A P1 larger by 2 µV",
    "five-positive": "A bump of +3 µV inside the window",
}
MONTAGES = {
    "mmn": "17 channels, linked ears",
    "mmn-average": "Average reference",
    "mmn-cz": "Cz reference",
    "mmn-fz": "Fz alone",
    "mmn-flat": "F3 flat",
    "mmn-noisy": "F3 loose",
}
present, absent = partial(share, verdict=Verdict.PRESENT), partial(share, verdict=Verdict.ABSENT)


def detections(bench: Bench) -> None:
    bench.table("Detection", "One deviant in each six sounds, 75 deviants. The t-tests look once, at Fz.")
    runs = bench.outcomes("mmn", DETECTION_RUNS)
    bench.row("Detected after 75 deviants, %", runs, detection, at_least=75)
    bench.row('Called "absent", % (some people have little or no MMN)', runs, absent)
    for rival, name in enumerate(RIVALS):
        bench.row(f"Detected by the {name}, %", runs, partial(rival_detection, rival=rival))
        needed = partial(deviants_needed, rival=rival)
        bench.row(f"Deviants to match the {name}", runs, needed, digits=0, at_most=None if rival else 19)
    runs = bench.outcomes("nothing", 5 * NULL_RUNS)
    bench.row('No response: "present", %', runs, present, at_most=5)
    bench.row("No response: found by the t-test, %", runs, lambda some: wilson([r.rivals[0] for r in some]))
    bench.row('No response: "absent" after 75 deviants, %', runs, absent)


def blinks(bench: Bench) -> None:
    bench.table(
        "Detection with blinks",
        "The same on `background-blinks`, with responses three times as large. That background is one "
        "person's, so the halves and the intervals do not cover other heads.",
    )
    runs = bench.outcomes("mmn-blinks", DETECTION_RUNS)
    bench.row("Detected with blinks, 17 channels, %", runs, detection, at_least=55)
    for rival, (limit_uv, name) in enumerate(product(LIMITS_UV["mmn-blinks"], RIVALS)):
        label = f"Detected by the {name}, rejecting at ±{limit_uv:g} µV, %"
        bench.row(label, runs, partial(rival_detection, rival=rival))
    bench.row("Detected with blinks, 64 channels, %", bench.outcomes("mmn-blinks-64", 54), detection)


def false_present(bench: Bench) -> None:
    bench.table(
        'False "present", %',
        f"The five-deviant sequence with a P1-N1-P2 at every sound, for the {FITTING} deviants of each type "
        f"that a background holds ({FEW} where the other four respond). n counts verdicts.",
    )
    for scenario, label in NULLS.items():
        bench.row(label, bench.outcomes(scenario, NULL_RUNS), present, at_most=5)
    bench.row("The other four responding", bench.outcomes("five-others", 5 * NULL_RUNS), present, at_most=5)
    for scenario, label in HARSH_NULLS.items():
        bench.row(label, bench.outcomes(scenario, 54), present)


def absences(bench: Bench) -> None:
    bench.table('"Absent"', "The five-deviant sequence up to the trial limit. Percentages are of verdicts.")
    for kind, name in (("real", "real shapes"), ("gaussian", "Gaussians")):
        runs = bench.outcomes(f"whole-smallest-{kind}", 80)
        bench.row(f'False "absent", {name} with a peak of {SMALLEST_UV:g} µV, %', runs, absent, at_most=5)
        bench.row('The same, "present", %', runs, present)
    silent = bench.courses("whole-nothing", SILENT_RUNS)
    for deviants in (30, 60, 120):
        bench.row(
            f'No response: "absent" within {deviants} deviants, %', silent, partial(absent, within=deviants)
        )
    bench.row(
        'No response: median deviants until "absent"',
        silent,
        lambda some: over_people(some, waits(some, Verdict.ABSENT), median),
        digits=0,
    )
    bench.row('No response: "present" by the trial limit, %', silent, present)


def montages(bench: Bench) -> None:
    bench.table("Detection with other montages, %", "The first runs of the detection set-up, each changed.")
    for scenario, label in MONTAGES.items():
        bench.row(label, bench.outcomes(scenario, 81), detection)
