"""These tests cover scanning, the pilot's menu, and how raw signals of a switch or a pointer become presses."""

import numpy as np
import pytest

from cybci.core.control.menu import Choice, PilotMenu
from cybci.core.control.scanning import GUARD_S, Scan
from cybci.core.control.switch import AIM_S, Aim, Debouncer
from cybci.core.tiredness import break_factor

BREAK = (Choice.GO_ON, Choice.REST, Choice.EASIER, Choice.FINISH, Choice.CALL, Choice.RATE)
STEP_S = 0.05


class Pilot:
    """Works a menu on a clock of its own, and keeps the choices that it completes."""

    def __init__(self, pace_s=1.5):
        self.menu = PilotMenu(pace_s)
        self.menu.offer(BREAK, 0)
        self.t = 10.0
        self.chosen = []

    @property
    def view(self):
        return self.menu.view(self.t)

    def wait(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.t += STEP_S
            self.menu.advance(self.t)

    def press(self):
        self.chosen += filter(None, [self.menu.press(self.t)])

    def scan_to(self, *keys):
        for key in keys:
            if self.view.lit is None:
                self.press()
            self.wait(GUARD_S)
            while self.view.items[self.view.lit].key != key:
                self.wait(STEP_S)
            self.wait(0.3)
            self.press()

    def point_at(self, *keys):
        for key in keys:
            self.wait(1)
            self.chosen += filter(None, [self.menu.point(key, self.t)])


def test_the_light_passes_twice_at_its_pace_and_a_late_press_takes_the_item_before():
    scan = Scan(3, 2.0, started_at=10)
    assert [scan.lit(10 + GUARD_S + 2 * step + 1) for step in range(7)] == [0, 1, 2, 0, 1, 2, None]
    moved_at = 10 + GUARD_S + 2
    assert [scan.taken(t) for t in (10.3, 11, moved_at + 0.1, moved_at + 0.3)] == [None, 0, 0, 1]


@pytest.mark.parametrize("pace_s", [0.5, 1.5, 6])
@pytest.mark.parametrize("way", [Pilot.scan_to, Pilot.point_at])
@pytest.mark.parametrize(
    ("keys", "chosen"),
    [
        *(([choice], [choice]) for choice in (Choice.GO_ON, Choice.REST, Choice.EASIER)),
        ([Choice.FINISH, Choice.NO], []),
        ([Choice.FINISH, Choice.YES], [Choice.FINISH]),
        ([Choice.CALL, Choice.ANSWER_CALL, Choice.YES], [Choice.CALL, Choice.ANSWER_CALL]),
        ([Choice.RATE, "effort.4", "tiredness.2"], ["effort.4", "tiredness.2"]),
        ([Choice.RATE, Choice.NO_ANSWER, Choice.NO_ANSWER], []),
        ([Choice.RATE, Choice.NO_ANSWER, "tiredness.5", Choice.NO, "tiredness.4"], ["tiredness.4"]),
        ([Choice.RATE, "effort.5", "tiredness.5", Choice.YES], ["effort.5", "tiredness.5"]),
    ],
)
def test_everything_can_be_chosen_by_switch_and_by_pointer(pace_s, way, keys, chosen):
    pilot = Pilot(pace_s)
    way(pilot, *keys)
    assert pilot.chosen == chosen
    assert not pilot.menu.is_busy


@pytest.mark.parametrize("seed", range(30))
def test_a_menu_that_is_left_alone_closes_without_a_choice_but_never_ends_a_call(seed):
    random = np.random.default_rng(seed)
    pilot = Pilot()
    for _ in range(random.integers(1, 12)):
        pilot.wait(random.uniform(0, 9))
        if random.random() < 0.7:
            pilot.press()
        else:
            pilot.point_at(random.choice([item.key for item in pilot.view.items]))
    chosen = list(pilot.chosen)
    is_calling = chosen.count(Choice.CALL) > chosen.count(Choice.ANSWER_CALL)
    pilot.wait(40)
    assert pilot.chosen == chosen
    assert pilot.menu.is_busy == pilot.menu.is_calling == is_calling


@pytest.mark.parametrize("seed", range(30))
def test_two_stray_presses_neither_finish_the_day_nor_store_a_rating(seed):
    random = np.random.default_rng(seed)
    pilot = Pilot()
    for _ in range(2):
        pilot.press()
        pilot.wait(random.uniform(0, 20))
    pilot.wait(40)
    assert set(pilot.chosen) <= {Choice.GO_ON, Choice.REST, Choice.EASIER, Choice.CALL}


@pytest.mark.parametrize("period_s", np.arange(0.4, 9, 0.15).round(2))
def test_presses_at_any_steady_rhythm_do_not_silence_a_call(period_s):
    pilot = Pilot()
    pilot.scan_to(Choice.CALL)
    for _ in range(20):
        pilot.wait(period_s)
        pilot.press()
    assert pilot.chosen == [Choice.CALL]


def test_a_press_just_after_the_choices_have_changed_takes_nothing():
    pilot = Pilot()
    pilot.press()
    pilot.wait(2.6)
    pilot.menu.offer([Choice.BACK, Choice.CALL], pilot.t)
    pilot.wait(0.3)
    pilot.press()
    assert (pilot.chosen, pilot.view.lit) == ([], 0)


def test_a_tremor_and_the_bounce_of_a_long_press_count_once():
    switch = Debouncer()
    assert [switch.press(t) for t in np.arange(0, 3, 0.15)] == [True] + [False] * 19
    assert switch.press(5)
    switch.release(8)
    assert [switch.press(8.02), switch.press(9)] == [False, True]


def test_a_pointer_is_aimed_only_for_a_while_after_a_real_movement_and_only_for_one_click():
    aim = Aim()
    aim.move(0, (0.5, 0.5))
    aim.move(1, (0.51, 0.49))
    assert not aim.is_aimed(1)
    aim.move(2, (0.8, 0.5))
    assert aim.is_aimed(3) and not aim.is_aimed(2.1 + AIM_S)
    aim.forget()
    assert not aim.is_aimed(3) and aim.has_moved_lately(3)


def test_tiredness_lengthens_breaks_from_three_of_five():
    assert [break_factor(rating) for rating in (None, 1, 2, 3, 4)] == [1, 1, 1, 1.5, 2]
