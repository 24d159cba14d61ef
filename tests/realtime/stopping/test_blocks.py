from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.stopping.outcomes import detecting
from realtime.measures.scorer import N_TEMPLATES, Scores
from realtime.measures.spectra import Tuning
from realtime.settings import EngineSettings
from realtime.signals import Channel, Chunk, Layout
from realtime.stopping.blocks import MOST_SPARE, BlockMatcher
from realtime.stopping.evidence import Evidence
from tests.realtime.stopping.test_detector import LABELS, RATE, head

FLIP_FLOP = {
    "conditions": {"ba_often": [1], "da": [11], "da_often": [2], "ba": [12]},
    "comparisons": {"da": "da_often", "ba": "ba_often"},
}
DA_RARE, BA_RARE = [1, 1, 1, 1, 11, 1, 1, 11] * 20, [2, 2, 2, 2, 12, 2, 2, 12] * 20


def run_through(samples, stamps_s, markers, design=FLIP_FLOP, step=10**6, finish=True, skip=0):
    settings = EngineSettings(**design, analysis={"skip_standards": skip})
    pipeline, detector = detecting(Layout("head", RATE, tuple(map(Channel, LABELS))), settings)
    trials = []
    pipeline.listeners.append(SimpleNamespace(hear=trials.append))
    for start in range(0, len(samples), step):
        due = tuple(one for one in markers if start <= one.time_s * RATE < start + step)
        pipeline.push(Chunk(samples[start : start + step], stamps_s[start : start + step], due))
    if finish:
        pipeline.finish()
    return SimpleNamespace(pipeline=pipeline, findings=detector.findings, trials=trials)


def codes_of(run):
    return {one.code for one in run.pipeline.warnings()}


@pytest.mark.parametrize("codes", [DA_RARE + BA_RARE, BA_RARE + DA_RARE])
def test_a_deviant_is_judged_against_its_own_standard_before_or_after_it(codes):
    data = head(codes=codes)
    findings = run_through(*data).findings
    assert findings["da"].verdict == "present"
    assert findings["ba"].verdict != "present"
    chunked = run_through(*data, step=333).findings["da"]
    assert chunked.decided_after == findings["da"].decided_after
    assert chunked.present == pytest.approx(findings["da"].present, rel=1e-3)


def test_a_response_to_the_sound_itself_is_no_mmn():
    codes = DA_RARE + BA_RARE
    samples, stamps_s, _ = head(codes=[11 if code in (11, 2) else 1 for code in codes])
    findings = run_through(samples, stamps_s, head(codes=codes)[2]).findings
    assert "present" not in {one.verdict for one in findings.values()}


def test_a_noisier_block_wins_nothing():
    rng, evidence = np.random.default_rng(0), Evidence([True] * 3, 20, EngineSettings(), Tuning())
    for _ in range(100):
        plain = (
            rng.standard_normal((5, 3, 2 * N_TEMPLATES)) * np.array([2, 0.3, 0.3, 0.3, 0.3])[:, None, None]
        )
        evidence.bet_on_sign(Scores(plain, plain, *np.ones((2, *plain.shape))))
    assert max(evidence.found.values()) < 1


def test_no_standard_is_used_twice_and_the_oldest_are_let_go():
    matcher = BlockMatcher()
    for number in range(1, 5001):
        matcher.standards.note_sound(number, number)
    assert len(matcher.standards.stretches) == MOST_SPARE
    for number in range(5005, 5505, 5):
        matcher.deviants.note_sound(number, number)
        matcher.match()
    groups, _ = matcher.take_groups()
    assert sorted(members[0] for members in groups) == list(range(5005, 5505, 5))
    assert sorted(one for members in groups for one in members[1:]) == list(range(4601, 5001))


def test_a_block_that_has_not_come_is_an_alarm_only_at_the_end():
    run = run_through(*head(codes=DA_RARE), finish=False)
    assert {"block_awaited", "no_standard", "no_deviant"} & codes_of(run) == {"block_awaited"}
    run.pipeline.finish()
    assert "no_standard" in codes_of(run)


def test_a_control_block_opens_once_though_its_other_tones_have_no_condition():
    design = {"conditions": {"control": [2], "da": [11]}, "comparisons": {"da": "control"}}
    trials = run_through(*head(codes=[2, 3, 4, 5, 6, 7, 8, 9] * 10), design, skip=15).trials
    assert [trial.is_skipped for trial in trials] == [True] * 2 + [False] * 8
