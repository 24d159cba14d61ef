"""The verdicts that the uninterrupted sound would get, if it had any.

The simulated participant responds to every tone. `benchmarks.overlap` tries to take those responses out.
"""

import argparse
from collections import Counter
from dataclasses import replace

from scipy.stats import binomtest

from mmnlive.config import load_config
from realtime.engine import Engine
from realtime.settings import EngineSettings
from realtime.signals import Json
from realtime.simulation.participant import Participant
from stimulus.sequence import Event

_EVENTS_PER_STEP = 16
# The [simulation] table, how the names of the responding types start, and whether "absent" is allowed.
SCENARIOS: dict[str, tuple[Json, str, bool]] = {
    "no-mmn": ({}, "none", False),
    "no-mmn-no-p2": ({"p2_uv": 0}, "none", False),
    "no-mmn-large-p1": ({"p1_uv": 5, "n1_uv": 0, "p2_uv": 0}, "none", False),
    "no-mmn-late-negativity": ({"p1_uv": 3, "n1_uv": 0, "p2_uv": -2}, "none", False),
    "no-response-at-all": ({"p1_uv": 0, "n1_uv": 0, "p2_uv": 0}, "none", False),
    "mmn": ({}, "duration", False),
    "small-mmn-absent-allowed": ({"mmn_uv": {"duration": -2}}, "duration", True),
}


def deviant_results(seed: int, simulation: Json, responding: str, allow_absent: bool) -> list[Json]:
    """One run, to its end or until all verdicts are in. Only types that start with `responding` respond."""
    config = load_config(
        {
            "stimulus": {"paradigm": "uninterrupted", "seed": seed},
            "simulation": {"sample_rate": 128} | simulation,
            "stopping": {"allow_absent": allow_absent},
        }
    )
    participant = Participant(config.simulation, seed)
    without_paradigm = EngineSettings(**{name: getattr(config, name) for name in EngineSettings.model_fields})
    engine = Engine(participant.layout, without_paradigm)

    def heard(event: Event) -> Event:
        return event if event.trial_type.startswith(responding) else replace(event, change="")

    for index, event in enumerate(config.stimulus.sequence().events):
        if index % _EVENTS_PER_STEP == 0:
            count = int((event.onset_s - participant.time_s) * participant.layout.sample_rate)
            engine.push(participant.advance(count))
            if all(finding.decided_after for finding in engine.findings.values()):
                break
        participant.hear(heard(event))
    else:
        engine.push(participant.advance(round(10 * participant.layout.sample_rate)))
    return [one for name, one in engine.result().to_dict()["conditions"].items() if name != "standard"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS), help=", ".join(SCENARIOS))
    parser.add_argument("--runs", type=int, default=20)
    options = parser.parse_args()
    for name in options.scenarios:
        seeds = range(1000, 1000 + options.runs)
        counts = Counter(one["verdict"] for seed in seeds for one in deviant_results(seed, *SCENARIOS[name]))
        low, high = binomtest(counts["present"], counts.total()).proportion_ci(method="wilson")
        print(f"{name}: {dict(counts)}; present in {100 * low:.0f} to {100 * high:.0f}%", flush=True)


if __name__ == "__main__":
    main()
