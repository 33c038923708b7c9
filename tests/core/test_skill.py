"""The test of skill finds skill where there is some, and seldom where there is none."""

from itertools import permutations

import numpy as np
import pytest
from making import recording

from benchmarks import no_skill
from cybci.core.analysis.scores import score, skill_of
from cybci.core.decoders.decoding import Decoded, HeldOut
from cybci.core.decoders.model import Posteriors
from cybci.core.recording import Event
from cybci.core.skill import (
    E_VALUE_THRESHOLD,
    MOST_HEAD_START,
    DecodedTrial,
    SkillVerdict,
    e_value,
    head_start_from,
    judge_skill,
)
from cybci.core.training.labelling import frame_set


def trials(right, seed=0):
    """Returns shuffled trials of two classes, each with this share of right frames."""
    labels = np.random.default_rng(seed).permutation(np.arange(len(right)) % 2)
    return [DecodedTrial(label, np.roll([share, 1 - share], label)) for label, share in zip(labels, right, strict=True)]


@pytest.mark.parametrize("cues", [(0, 0, 0, 1, 1, 1), (0, 1, 1, 1, 1), (0, 0, 1, 1, 2, 2)])
def test_over_all_orders_of_the_cues_the_e_value_is_one_on_average(cues):
    """This holds even for answers that depend on the cues before them, as a learner's do."""
    shares = np.random.default_rng(0).dirichlet(np.ones(max(cues) + 1), len(cues))

    def answered(order):
        return [DecodedTrial(cue, np.roll(shares[n], sum(order[:n]))) for n, cue in enumerate(order)]

    assert np.mean([e_value([answered(order)]) for order in set(permutations(cues))]) == pytest.approx(1)


@pytest.mark.parametrize("guess", ["random", "constant", "the rarer class so far"])
def test_looking_after_every_run_does_not_turn_chance_into_skill(guess):
    """The last guesser counts the cues, and is right more often than not."""
    random = np.random.default_rng(0)
    passed = 0
    for _ in range(200):
        runs = []
        for order in (random.permutation([0, 1] * 10) for _ in range(5)):
            commonest_to_come = [np.bincount(order[number:]).argmax() for number in range(len(order))]
            answers = {"random": random.integers(2, size=20), "constant": [0] * 20}.get(guess, commonest_to_come)
            runs.append([DecodedTrial(label, np.eye(2)[answer]) for label, answer in zip(order, answers, strict=True)])
        passed += any(judge_skill(runs[:count], 2).is_shown for count in range(1, 6))
    assert passed <= 200 / E_VALUE_THRESHOLD


def test_a_pilot_with_no_skill_passes_at_most_one_time_in_40_over_a_month_of_days():
    random = np.random.default_rng(0)
    passed = sum(SkillVerdict.SHOWN in no_skill.daily_verdicts([0.5] * 30, random) for _ in range(120))
    assert passed <= 120 / E_VALUE_THRESHOLD


def test_earlier_skill_gives_a_limited_head_start_and_earlier_failure_bars_no_one():
    assert head_start_from([], 0) == 0.5
    assert head_start_from([1e9], 1) == head_start_from([0.05, 1e6, 1e6], 40) == MOST_HEAD_START
    assert head_start_from([1e-4] * 3, 3) == pytest.approx(1 / 20)


@pytest.mark.parametrize(
    ("right", "verdict"),
    [
        ([], "not yet known"),
        ([0.5] * 4, "not yet known"),
        ([0.0] * 12, "not yet known"),
        ([1.0] * 4, "not yet known"),
        ([0.9] * 20, "shown"),
        ([0.9] * 29 + [0.3] * 11, "shown"),
        ([0.3, 0.7] * 20, "absent"),
        ([0.0, 1.0, 1.0, 0.2] * 4, "not yet known"),
    ],
)
def test_too_few_trials_are_never_absent(right, verdict):
    skill = judge_skill([trials(right)], 2)
    assert skill.verdict == verdict
    assert len(right) >= 15 or "no better than chance" not in skill.text


def test_a_decoder_that_leans_to_one_class_cannot_hide_skill():
    """It answers the second class for most of every trial, but for clearly less of the first class's."""
    random = np.random.default_rng(0)
    labels = random.permutation(np.arange(40) % 2)
    shares = np.where(labels, random.uniform(0.85, 1, 40), random.uniform(0.45, 0.85, 40))
    leaning = [DecodedTrial(label, (1 - share, share)) for label, share in zip(labels, shares, strict=True)]
    assert judge_skill([leaning], 2, head_start_from([], 0)).is_shown


def test_one_long_trial_counts_as_one():
    labels = np.random.default_rng(1).permutation(np.arange(20) % 2)
    lengths = [40, *[5] * 19]
    starts = np.cumsum([1, *lengths]) + np.arange(21)
    cues = [
        Event(float(t), "cue", "ab"[label], length) for t, label, length in zip(starts, labels, lengths, strict=False)
    ]
    frames = frame_set(recording(np.zeros((1, 128 * int(starts[-1]))), events=cues), ("a", "b"))
    is_right = ~np.isin(frames.trials, [0, 3, 8, 12, 17])
    answers = Posteriors(np.eye(2)[np.where(is_right, frames.labels, 1 - frames.labels) % 2])
    outputs = HeldOut([Decoded(frames, answers, answers)], "run")
    skill = skill_of(outputs)
    assert not score(outputs).above_chance
    assert (skill.accuracy, skill.is_promising, skill.is_at_chance) == (0.75, True, False)
