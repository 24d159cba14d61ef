"""How good each group's data are: trials, noise, exclusions and split-half reliability."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np
from scipy.stats import pearsonr

from mmnlive.group.members import EVERYONE
from mmnlive.group.roster import Attendance, Roster
from mmnlive.group.rows import Exclusion, GroupQuality, Reliability
from mmnlive.group.statistics import ERROR_RATE, NO_SPREAD, has_spread

FEWEST_FOR_RELIABILITY = 4  # Fisher's interval takes as many


def exclusions(roster: Roster) -> Iterator[Exclusion]:
    for one, deviant in product(roster.members, roster.deviants):
        if deviant in one.result.deviants and (reason := roster.why_excluded(one, deviant)):
            yield Exclusion(one.participant, one.visit, one.group, deviant, reason)


def group_quality(roster: Roster) -> Iterator[GroupQuality]:
    for deviant, visit, group in product(roster.deviants, roster.visits, roster.groups):
        recorded = sum(deviant in one.result.deviants for one in roster.present(group, visit))
        members = roster.tested(group, visit, deviant)
        each = [one.result.conditions[deviant] for one in members]
        accepted = [one.accepted for one in each]
        yield GroupQuality(
            *(deviant, visit, group, recorded, recorded - len(each), len(each)),
            accepted_mean=_mean(accepted),
            accepted_sd=float(np.std(accepted, ddof=1)) if len(each) > 1 else None,
            accepted_min=min(accepted, default=None),
            accepted_max=max(accepted, default=None),
            rejected_percent=_mean(one.rejected_percent for one in each),
            sme_rms_uv=_mean((one.sme_uv for one in each), power=2),
            denoised_error_rms_uv=_mean((one.denoised.error_uv for one in each if one.denoised), power=2),
            interpolated_mean=_mean(len(one.result.interpolated) for one in members),
        )


def _mean(values: Iterable[float | None], power: int = 1) -> float | None:
    known = [value**power for value in values if value is not None]
    return float(np.mean(known) ** (1 / power)) if known else None


def reliability(roster: Roster) -> Iterator[Reliability]:
    """In each group, and in all together, where a difference between the groups raises it."""
    for deviant, window, visit in product(roster.deviants, roster.windows, roster.visits):
        groups = {group: roster.tested(group, visit, deviant) for group in roster.groups}
        together = [(EVERYONE, [one for each in groups.values() for one in each])] if len(groups) > 1 else []
        for group, members in [*groups.items(), *together]:
            yield _split_half(Reliability(deviant, window, visit, group, 0), members)


def _split_half(blank: Reliability, members: list[Attendance]) -> Reliability:
    each = {one.label: one.result.conditions[blank.condition] for one in members}
    halves_uv = np.array([pair for one in each.values() if (pair := one.halves_uv.get(blank.window))])
    row, notes = blank._replace(people=len(halves_uv)), []
    if older := [label for label, one in each.items() if "halves_uv" not in one.model_fields_set]:
        notes.append(
            f"Saved by an earlier version, without odd and even trials: {', '.join(older)}. "
            "Run `mmnlive analyze DIR --out DIR` on their recordings."
        )
    if len(halves_uv) < FEWEST_FOR_RELIABILITY:
        notes.append(f"It takes {FEWEST_FOR_RELIABILITY} people, not {len(halves_uv)}.")
    elif not all(map(has_spread, halves_uv.T)):
        notes.append(NO_SPREAD)
    else:
        test = pearsonr(*halves_uv.T)
        r = float(test.statistic)
        low, high = map(_spearman_brown, test.confidence_interval(1 - ERROR_RATE))
        row = row._replace(r=r, spearman_brown=_spearman_brown(r), interval_low=low, interval_high=high)
    return row._replace(note=" ".join(notes) or None)


def _spearman_brown(r: float) -> float:
    """A reliability is a share of the variance, so halves that disagree give 0."""
    return float(2 * r / (1 + r)) if r > 0 else 0.0
