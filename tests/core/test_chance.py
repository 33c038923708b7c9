"""No layout of the trials lets a pilot with no skill look skilled."""

import re
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paths import shared_path
from scipy.stats import binom, poisson
from shell import SIM, THREE_CHANNELS, cybci, held_out, metrics

from benchmarks import no_skill
from cybci.core.chance import accuracy_chance, balanced_chance, chance_level, poisson_tail

PROMISE = 0.025
ALPHA = 0.05
"""One guess for a whole trial moves the score in steps, so its rate swings around the promise, up to this."""
COUNTS = st.lists(st.integers(10, 60), min_size=2, max_size=4)


def levels(counts):
    labels = np.repeat(np.arange(len(counts)), counts)
    frames = labels, np.arange(len(labels)), np.zeros_like(labels), len(counts)
    return labels, accuracy_chance(*frames), balanced_chance(*frames)


@given(st.integers(2, 100), st.integers(2, 6))
def test_with_equal_classes_chance_is_the_adjusted_wald_limit(trials, n_classes):
    assert levels([trials] * n_classes)[1:] == pytest.approx([chance_level(trials * n_classes, n_classes)] * 2)


@given(COUNTS, st.integers(0, 100))
def test_no_way_of_guessing_whole_trials_passes_chance_more_often_than_alpha(counts, seed):
    labels, chance, balanced = levels(counts)
    assert chance >= max(counts) / sum(counts)
    random = np.random.default_rng(seed)
    right = random.choice(len(counts), (4000, len(labels)), p=random.dirichlet(np.ones(len(counts)))) == labels
    recalls = np.mean([right[:, labels == label].mean(axis=1) for label in range(len(counts))], axis=0)
    assert np.mean(right.mean(axis=1) > chance) <= ALPHA
    assert np.mean(recalls > balanced) <= ALPHA


@pytest.mark.parametrize("preset", no_skill.NAMES)
@pytest.mark.evaluation
def test_pilots_with_no_skill_pass_trains_chance_level_no_more_often_than_promised(preset):
    cases = product(no_skill.BALANCES, no_skill.LAYOUTS)
    scores, skills = zip(
        *(no_skill.held_out_score(preset, balance, layout, 0) for balance, layout in cases), strict=True
    )
    assert sum(skill.is_shown for skill in skills) <= binom.ppf(0.95, len(scores), PROMISE)
    passed = sum(figures.above_chance or figures.accuracy > figures.chance for figures in scores)
    assert passed <= binom.ppf(0.95, len(scores), PROMISE)
    assert any(figures.accuracy > chance_level(figures.trials, len(figures.confusion)) for figures in scores)


def test_a_class_for_each_day_is_no_proof_of_skill():
    for day, name in ((1, "hands"), (2, "feet")):
        source = f"sim:skill=0,drift=3,day={day},start=2026-03-0{day}T10:00"
        cybci("calibrate", *SIM, "--source", source, "--classes", f"{name},rest", "--trials", 8, "--seed", day)
    result = cybci("train", ".", "--classes", "hands,feet", *THREE_CHANNELS)
    figures = held_out("decoder.json")
    assert figures["accuracy"] > chance_level(figures["trials"], 2)
    assert (figures["chance"], figures["above_chance"]) == (1, False)
    assert re.search("drift between runs.*hands/feet", result.err)
    assert "no better than chance" in result.err


def test_on_noise_with_40_and_10_trials_chance_is_over_the_constant_answer():
    training, test = (shared_path(f"data/reports/metrics-unequal-classes/{name}.gdf") for name in ("train", "test"))
    cybci("train", training, "--preset", "riemann", *THREE_CHANNELS)
    replay = cybci("replay", test, "--decoder", "decoder.json")
    (row,) = metrics(stdin=replay.out)
    assert row["accuracy"] < 0.8 < row["chance"] < 0.85
    frames = replay.frames
    recalls = [
        np.mean([np.argmax(frame["p"]) == label for frame in frames if frame["label"] == name])
        for label, name in enumerate(("left", "right"))
    ]
    assert row["balanced_accuracy"] == pytest.approx(np.mean(recalls), abs=0.01)
    assert row["balanced_accuracy"] == pytest.approx(0.5, abs=0.1)


def test_the_poisson_tail_is_scipys():
    assert poisson_tail(4, 1.3) == pytest.approx(poisson.sf(3, 1.3))
