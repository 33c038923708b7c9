"""The integrators turn posteriors into commands, and the paradigms turn commands into actions."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cybci.core.control.controller import Controller, intents
from cybci.core.control.paradigms import PARADIGM_TYPES
from cybci.core.decoders.control_settings import INTEGRATORS, ControlSettings
from cybci.core.tasks import default_slots

DEFAULT = ControlSettings(thresholds=(1.0, 1.0), slots=(0, 1))
PUBLISHED = replace(DEFAULT, omega=0.3, psi=0.1, phi=0.6, chi=1, rejection=0)


def steps(control, inputs, artifacts=()):
    controller = Controller(control, 2)
    return [controller.step(frame / 16, (x, 1 - x), frame in artifacts) for frame, x in enumerate(inputs, 1)]


def fired_at(results):
    return [frame for frame, result in enumerate(results, 1) if result[2] is not None]


def test_dynamic_integrator_gives_the_published_values():
    evidence = [result[1][0] for result in steps(PUBLISHED, [1, 1, 0.9, 0.2, 0.5])]
    assert evidence == pytest.approx([0.525, 0.549029, 0.561428, 0.551858, 0.549920], abs=1e-6)


@pytest.mark.parametrize(("x", "frames"), [(1, [18]), (0.9, [32]), (0.8, [73]), (0.75, [149]), (0.7, []), (0, [18])])
def test_dynamic_integrator_fires_after_the_published_frames(x, frames):
    assert fired_at(steps(PUBLISHED, [x] * 2000))[:1] == frames


def test_exponential_integrator_passes_over_rejected_frames():
    results = steps(replace(DEFAULT, integrator="exponential", thresholds=(0.7, 0.7)), [1, 0.55, 0])
    assert [result[0] for result in results] == [False, True, False]
    assert [result[1][0] for result in results] == pytest.approx([0.52, 0.52, 0.4992])


def test_average_integrator_has_a_threshold_for_each_class():
    control = replace(DEFAULT, integrator="average", thresholds=(0.75, 1.0))
    assert [fired_at(steps(control, [x] * 20))[0] for x in (1, 0)] == [8, 16]


def test_the_defaults_let_a_good_pilot_send_the_third_action():
    first = fired_at(steps(DEFAULT, [0.95] * 40))[0]
    half_a_second_late = [0.95] * (first + 8) + [0.05] * 24
    assert [result[3] for result in steps(DEFAULT, half_a_second_late) if result[3] is not None] == [0, 2]


@given(
    st.sampled_from(INTEGRATORS),
    st.lists(st.sampled_from([0, 0.1, 0.5, 0.9, 1]), min_size=20, max_size=40),
    st.sets(st.integers(1, 300)),
)
def test_no_command_in_an_artifact_or_within_a_second_of_the_last(integrator, inputs, artifacts):
    results = steps(
        replace(DEFAULT, integrator=integrator, thresholds=(0.6, 0.6)), [x for x in inputs for _ in range(8)], artifacts
    )
    frames = fired_at(results)
    assert not artifacts & set(frames)
    assert all(later - earlier >= 16 for earlier, later in pairwise(frames))
    assert all(min(result[1]) >= 0 and sum(result[1]) <= 1 + 1e-9 for result in results)
    assert integrator == "separate" or all(sum(result[1]) == pytest.approx(1) for result in results)


@pytest.mark.parametrize(
    ("paradigm", "commands", "actions"),
    [
        ("sequence", {1: 0, 3: 1, 4: 0, 7: 1, 8: 1}, {1: 0, 3: 2, 4: 0, 7: 1, 8: 1}),
        ("direct", {1: 0, 2: 1, 3: 2}, {1: 0, 2: 1, 3: 2}),
        ("two", {1: 0, 2: 1, 3: 2}, {1: 0, 2: 1}),
        ("timeout", {1: 0, 2: 1}, {1: 0, 2: 1, 6: 2, 10: 2}),
    ],
)
def test_paradigms(paradigm, commands, actions):
    step = PARADIGM_TYPES[paradigm](DEFAULT).step
    assert {t: slot for t in range(12) if (slot := step(t, commands.get(t), False)) is not None} == actions


def test_a_repeat_is_dropped_until_its_time_but_the_other_command_is_not():
    control = replace(DEFAULT, integrator="average", average_s=0.25, thresholds=(1, 1), repeat_s=3)
    assert fired_at(steps(control, [1] * 110)) == [4, 52, 100]
    assert fired_at(steps(control, [1] * 20 + [0] * 10)) == [4, 24]


@pytest.mark.parametrize(
    ("classes", "p", "wanted"),
    [
        (("hands", "feet"), [0.9, 0.1], [0.225, 0.025]),
        (("right", "rest"), [0.9, 0.1], [0.25, 0.75]),
        (("hands", "feet", "rest"), [0.4, 0.1, 0.5], [0.2, 0.05, 0.75]),
    ],
)
def test_idle_goes_to_a_rest_class_or_else_to_none(classes, p, wanted):
    assert intents(np.array([p]), np.array([0.75]), classes)[0] == pytest.approx(wanted)


def test_an_artifact_holds_off_the_timeout_action():
    step = PARADIGM_TYPES["timeout"](DEFAULT).step
    assert [t for t in range(12) if step(t, None, 3 <= t <= 5) is not None] == [9]


@pytest.mark.parametrize(
    ("classes", "slots"),
    [
        (("feet", "hands"), (1, 0)),
        (("word", "rest", "feet", "song"), (0, None, 1, 2)),
        (("hands", "feet", "left", "right"), (2, None, 0, 1)),
    ],
)
def test_classes_get_their_usual_actions(classes, slots):
    assert default_slots(classes) == slots


def test_evidence_that_sums_to_one_shares_idle_among_all_classes():
    controller = Controller(replace(DEFAULT, integrator="exponential", smoothing=0, rejection=0), 2)
    assert controller.step(1, [0.9, 0.1], False, [0.225, 0.025]).evidence == pytest.approx([0.6, 0.4])
