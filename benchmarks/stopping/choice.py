"""Chooses the detector's constants on one half of the people and scores them on the other."""

from benchmarks.stopping.bench import DEFAULT, HALF_NAMES, Bench, of_half, written
from benchmarks.stopping.estimates import Estimate, detection, deviants_needed
from benchmarks.stopping.grid import GRID
from benchmarks.stopping.verdicts import DETECTION_RUNS, NULL_RUNS, present
from realtime.measures.spectra import Tuning

HEADER = 'Deviants needed | Detected, % | False "present" with a P3a, % |'


def cross_tune(bench: Bench) -> None:
    print(f"\n## Every tuning\n\n| Tuning | Half | {HEADER}\n|---|---|---|---|---|")
    scores: list[dict[Tuning, tuple[Estimate, Estimate, Estimate]]] = [{}, {}]
    for tuning in GRID:
        responses = bench.outcomes("mmn", DETECTION_RUNS, tuning)
        nulls = bench.outcomes("five-p3a", 5 * NULL_RUNS, tuning)
        for half, name in enumerate(HALF_NAMES):
            runs = of_half(responses, half)
            scores[half][tuning] = deviants_needed(runs), detection(runs), present(of_half(nulls, half))
            print(f"| {tuning} | {name} | {' | '.join(map(written, scores[half][tuning]))} |", flush=True)

    print("\n## Chosen on one half, scored on the other\n")
    print("The fewest deviants needed, then the highest detection, among those within 5% with a P3a.\n")
    print(f"| Chosen on | Choice | Is the default | {HEADER}\n|---|---|---|---|---|---|")
    for half, name in enumerate(HALF_NAMES):
        ranks = {
            tuning: (needed.value, -detected.value)
            for tuning, (needed, detected, false) in scores[half].items()
            if false.value <= 5
        }
        if not ranks:
            print(f"| {name} | none is within 5% | no | – | – | – |")
            bench.missed.append(f"Tuning on half {name}")
            continue
        best = min(ranks, key=ranks.__getitem__)
        figures = " | ".join(map(written, scores[1 - half][best]))
        print(f"| {name} | {best} | {'yes' if best == DEFAULT else 'no'} | {figures} |")
