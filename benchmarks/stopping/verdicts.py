"""How often and how soon each verdict comes."""

from functools import partial

from benchmarks.stopping.bench import Bench
from benchmarks.stopping.estimates import detection, deviants_needed, named, rival_detection, share
from benchmarks.stopping.outcomes import EITHER, WIDE_UV
from benchmarks.stopping.scenarios import FEW, FITTING, SMALLEST_UV
from realtime.stopping.detector import Verdict

DETECTION_RUNS, BLINK_RUNS, NULL_RUNS, WHOLE_RUNS, FEW_RUNS = 432, 108, 40, 54, 27
RIVALS = ("t-test on 100–230 ms", "t-test on the group's best 40 ms")
NULLS = {  # with the number of runs
    "five-metronome": ("Heartbeat of exactly 60 a minute, locked to the sounds", 108),
    "whole-nothing": ("Clean background, 120 deviants", WHOLE_RUNS),
    "whole-uncleaned": ("Uncleaned background, 120 deviants", WHOLE_RUNS),
    "five-heart": ("Heartbeat of 58 to 62 a minute", NULL_RUNS),
    "five-drift": ("Drifting noise level", NULL_RUNS),
    "five-p3a": ("A P3a alone", NULL_RUNS),
    "five-p1": ("A P1 larger by 2 µV", NULL_RUNS),
    "whole-positive": ("A response of +5 µV, 120 deviants", FEW_RUNS),
    "five-nothing" + EITHER: ('Clean background, polarity = "either"', NULL_RUNS),
    "five-others": ("The other four responding", 108),
    "nothing": ("Clean background, one deviant in each six sounds, 75 deviants", 1000),
}
NOT_POSITIVE = ("five-p3a", "five-p1", "five-metronome", "whole-nothing", "whole-uncleaned")
SMALLEST = {
    "real": f"real shapes with a peak of −{SMALLEST_UV:g} µV",
    "gaussian": f"Gaussians of −{SMALLEST_UV:g} µV",
    "positive": f"Gaussians of +{SMALLEST_UV:g} µV",
}
MONTAGES = {
    "mmn": "17 channels, linked ears",
    "mmn-average": "Average reference",
    "mmn-cz": "Cz reference",
    "mmn-fz": "Fz alone",
    "mmn-flat": "F3 flat",
    "mmn-noisy": "F3 loose",
    "mmn-bridged": "Fz and F3 bridged",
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
    runs = bench.outcomes("whole-mmn", WHOLE_RUNS)
    rival_percent = rival_detection(runs, 0).value
    label = "Five deviants: detected after 40 of each, %"
    bench.row(label, runs, partial(detection, within=40), at_least=round(rival_percent, 1))
    bench.row(f"Five deviants: by the {RIVALS[0]} after 120, %", runs, partial(rival_detection, rival=0))


def blinks(bench: Bench) -> None:
    bench.table(
        "Detection with blinks",
        "The same on `background-blinks`, with responses three times as large. That background is one "
        "person's, so the halves and the intervals do not cover other heads. Both caps get the same runs.",
    )
    runs = bench.outcomes("mmn-blinks", BLINK_RUNS)
    bench.row("Detected with blinks, 17 channels, %", runs, detection, at_least=55)
    dense, least = bench.outcomes("mmn-blinks-64", BLINK_RUNS), round(detection(runs).value, 1)
    bench.row("Detected with blinks, 64 channels, %", dense, detection, at_least=least)
    for rival, name in enumerate(RIVALS):
        label = f"Detected by the {name}, rejecting at ±{WIDE_UV:g} µV, %"
        bench.row(label, runs, partial(rival_detection, rival=rival))


def false_present(bench: Bench) -> None:
    bench.table(
        'False "present", %',
        f"The five-deviant sequence with a P1-N1-P2 at every sound, for the {FITTING} deviants of each type "
        f"that a background holds ({FEW} where the other four respond), unless stated. n counts verdicts.",
    )
    bench.row("Blinks", bench.outcomes("five-blinks", 162), present, at_most=5, each_half=True)
    for scenario, (label, runs) in NULLS.items():
        bench.row(label, bench.outcomes(scenario, runs), present, at_most=5)


def positives(bench: Bench) -> None:
    bench.table(
        "Named positive, %", "The same runs, with the default polarity. Only the first row should be."
    )
    positive = partial(named, sign="positive")
    for scenario in ("whole-positive", *NOT_POSITIVE):
        label, runs = NULLS[scenario]
        bench.row(label, bench.outcomes(scenario, runs), positive)
    bench.row("A response of −5 µV", bench.outcomes("five-negative", FEW_RUNS), positive)
    bench.row("The real responses, 75 deviants", bench.outcomes("mmn", DETECTION_RUNS), positive)


def absences(bench: Bench) -> None:
    bench.table('"Absent", %', "The five-deviant sequence up to the trial limit. n counts verdicts.")
    for kind, name in SMALLEST.items():
        bench.row(f"False: {name}", bench.outcomes(f"whole-smallest-{kind}", FEW_RUNS), absent, at_most=5)
    runs = bench.outcomes("whole-positive", FEW_RUNS)
    bench.row("False: Gaussians of +5 µV", runs, absent, at_most=5)
    silent = bench.outcomes("whole-nothing", WHOLE_RUNS)
    for deviants in (60, 120):
        bench.row(f"No response, within {deviants} deviants", silent, partial(absent, within=deviants))
    bench.row("No response, uncleaned, within 120", bench.outcomes("whole-uncleaned", WHOLE_RUNS), absent)


def montages(bench: Bench) -> None:
    bench.table("Detection with other montages, %", "The first runs of the detection set-up, each changed.")
    for scenario, label in MONTAGES.items():
        bench.row(label, bench.outcomes(scenario, 2 * FEW_RUNS), detection)
