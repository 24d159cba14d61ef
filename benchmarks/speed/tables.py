"""The Markdown that the parts print."""

from typing import NamedTuple

FULL_SECONDS = 15  # at which every part has the length that its target names
ROUNDS = 3  # in which contenders take turns, since a computer's speed drifts
MOST_GROWTH = 1.1  # of memory that counts as flat


class Target(NamedTuple):
    measure: str
    wanted: str
    measured: str
    is_met: bool


def ratio_target(measure, ratio, most, of):
    return Target(measure, f"≤ {most:.3g} × {of}", f"{ratio:.3g} ×", ratio <= most)


def print_table(title, header, rows, note=None):
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    print(f"\n### {title}\n", *lines, *([f"\n{note}"] if note else []), sep="\n", flush=True)


def print_targets(targets):
    rows = [(*target[:3], "met" if target.is_met else "**missed**") for target in targets]
    if rows:
        print_table("Targets", ("Measure", "Target", "Measured", "Outcome"), rows)
