"""The rule that gives a decoder its race control sets each threshold by what a false command costs in the game."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cybci.core.control.controller import Controller
from cybci.core.decoders.control_settings import ControlSettings
from cybci.core.decoders.presets import PRESETS
from cybci.core.games import TRACK_GAMES
from cybci.core.tuning.budget import Budget
from cybci.core.tuning.outputs import Output
from cybci.core.tuning.race_rule import gathering_s, race_control

CLASSES = ("hands", "feet")
QUIET = PRESETS["riemann"].control_for(CLASSES)


def steady(hands, feet):
    """Returns the frames of two tasks, each of which always has this strength."""
    return [[Output([0.9, 0.1], False, [hands, 0.0])] * 200, [Output([0.1, 0.9], False, [0.0, feet])] * 200]


def test_the_time_to_gather_a_command_follows_from_what_a_false_one_costs():
    driver, runners = TRACK_GAMES["braindriver"], TRACK_GAMES["brainrunners"]
    assert driver.false_command_s == pytest.approx((1 + 0.4) / 3.7, abs=0.01), "1 m lost slowing, 0.4 m speeding up"
    assert runners.false_command_s == pytest.approx(4 * (1 - 5.5 / 19))
    assert (gathering_s(driver), gathering_s(runners)) == pytest.approx((1, 1.686), abs=0.001)


@given(st.floats(0.1, 1), st.floats(0.1, 1), st.sampled_from([("braindriver", 16), ("brainrunners", 27)]))
def test_a_race_threshold_is_the_evidence_that_its_task_gathers_in_that_time(hands, feet, game):
    control = race_control(QUIET, steady(hands, feet), TRACK_GAMES[game[0]], Budget())
    gathered = np.array([hands, feet]) * (1 - control.smoothing ** game[1])
    assert control.thresholds == pytest.approx(np.sqrt(gathered * np.sqrt(gathered.prod())), abs=1e-4)


@pytest.mark.parametrize("preset", PRESETS)
@given(strength=st.floats(0, 1), classes=st.sampled_from([CLASSES, (*CLASSES, "rest"), (*CLASSES, "word")]))
def test_every_preset_gets_a_valid_race_control_however_weak_or_wrong_the_pilot(preset, strength, classes):
    others = (1 - strength) / (len(classes) - 1)
    frames = [[Output([strength if name == task else others for name in classes], False)] * 40 for task in classes]
    quiet = PRESETS[preset].control_for(classes)
    control = race_control(quiet, frames, TRACK_GAMES["braindriver"], Budget())
    control.check(classes)
    assert (control.integrator, control.paradigm, control.slots) == (quiet.integrator, quiet.paradigm, quiet.slots)


def actions(control, *stretches):
    """Returns the (frame, slot) of each action, for stretches of (the class meant, frames)."""
    controller = Controller(control, 2)
    meant = [label for label, count in stretches for _ in range(count)]
    intents = ([0.6 * (label == 0), 0.6 * (label == 1)] for label in meant)
    slots = (controller.step(frame / 16, (0.5, 0.5), False, intent).slot for frame, intent in enumerate(intents, 1))
    return [(frame, slot) for frame, slot in enumerate(slots, 1) if slot is not None]


def test_the_second_of_a_pair_needs_less_and_a_correction_that_became_a_pair_is_mended_at_once():
    """At this smoothing, 0.6 gathers 0.2 in 21 frames, and three quarters of that in 15."""
    plain = ControlSettings(integrator="separate", smoothing=0.98, rejection=0, thresholds=(0.2, 0.2), slots=(0, 1))
    plain = replace(plain, repeat_s=2, sequence_s=6, refractory_s=0.5)
    racing = replace(plain, second_share=0.75, repeat_after_pair_s=0)
    assert actions(plain, (0, 21), (1, 63)) == [(21, 0), (42, 2), (84, 1)]
    assert actions(racing, (0, 21), (1, 63)) == [(21, 0), (36, 2), (57, 1)]
    assert actions(racing, (0, 63)) == [(21, 0), (63, 0)], "any other repeat is still dropped"
    assert actions(racing, (0, 21), (None, 100), (1, 21)) == [(21, 0), (142, 1)], "too late for a pair"
