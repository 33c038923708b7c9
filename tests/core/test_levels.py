"""These tests cover the levels of the track games, the times that a pilot is given, and their firsts and bests."""

import random

import numpy as np
import pytest
from games import FAST_S, GAME, SLOW_S, game

from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.levels import Level, drill_at, highest_level, level_of
from cybci.core.progress.difficulty import level_after, needs_sure_game, reachable_time_s
from cybci.core.progress.firsts import milestones_of
from cybci.core.progress.tips import tip_for, weak_task
from cybci.core.skill import DecodedTrial, judge_skill
from cybci.day.settings import SURE_LIMIT_S


@pytest.mark.parametrize("track", TRACK_GAMES.values(), ids=TRACK_GAMES)
def test_each_level_is_told_from_its_track_and_asks_only_for_what_can_be_sent(track):
    first, second, third = track.actions
    for sendable in (track.actions, (first, second), (first,), (second, third)):
        for level in Level:
            if level <= highest_level(track, sendable):
                drill = drill_at(level, track, sendable)
                assert level_of(track, drill, evidence=level < Level.RACE) == level
                kinds = {section.kind for section in track.track(0, drill)}
                assert kinds - {"start", "end", "idle"} <= set(sendable) and len(kinds) >= 4
    assert len(track.track(0, drill_at(Level.SHORT, track, track.actions))) == 6


@pytest.mark.parametrize("track", TRACK_GAMES.values(), ids=TRACK_GAMES)
def test_the_short_track_is_finished_within_the_sure_limit_whatever_the_pilot_sends(track):
    draw = random.Random(0)
    for sendable in (track.actions, track.actions[:1], track.actions[1:]):
        for seed in range(10):
            racer = track.racer(track.track(seed, drill_at(Level.SHORT, track, sendable)))
            while not racer.finished:
                racer.command(draw.choice([action for action in track.actions if action != racer.section.kind]))
                racer.advance(0.25)
            assert racer.time_s < SURE_LIMIT_S


def test_a_fast_pilot_climbs_every_level_in_order():
    games = []
    for expected in (Level.TURNS, Level.HEADLIGHTS, Level.WHOLE, Level.RACE, Level.RACE):
        assert level_after(games) == expected
        games.append(game(expected, FAST_S[expected]))


def test_a_slow_pilot_goes_down_but_not_through_the_headlights():
    games = [game(Level.WHOLE, FAST_S[Level.WHOLE])]
    for expected in (Level.RACE, Level.WHOLE, Level.TURNS, Level.SHORT, Level.SHORT):
        assert level_after(games) == expected
        games.append(game(expected, SLOW_S[expected]))


def test_an_unfinished_race_lowers_the_level_and_an_unfinished_drill_never_raises_it():
    assert level_after([game(Level.WHOLE, None)]) == Level.TURNS
    assert level_after([game(Level.TURNS, None, limit_s=105, covered=0.99)]) == Level.TURNS


def test_a_harder_game_raises_the_level_only_if_it_went_well():
    assert level_after([game(Level.RACE, None)] * 4) == level_after([game(Level.RACE, 238)]) == Level.TURNS
    assert level_after([game(Level.HEADLIGHTS, None), game(Level.TURNS, 40, drill=("idle",))]) == Level.TURNS
    assert level_after([game(Level.RACE, 210)]) == Level.WHOLE


def test_a_pilot_who_cannot_send_every_action_can_still_go_down():
    games = [game(Level.TURNS, FAST_S[Level.TURNS]), game(Level.TURNS, SLOW_S[Level.TURNS])]
    assert level_after(games, highest=Level.TURNS) == Level.SHORT


def test_an_easier_game_costs_the_pilot_no_level():
    games = [game(Level.WHOLE, 165), game(Level.SHORT, None), game(Level.TURNS, 200)]
    assert level_after(games) == Level.RACE


def test_two_misses_in_a_row_call_for_a_sure_game_unless_both_were_finished():
    failed, late, met = game(Level.TURNS, None), game(Level.WHOLE, 200, goal_s=150), game(Level.WHOLE, 200)
    assert all(map(needs_sure_game, ([met, failed, failed], [late, failed], [failed, late])))
    assert not any(map(needs_sure_game, ([], [failed], [failed, met], [failed, met, failed], [late, late])))


@pytest.mark.parametrize("spread", ["gauss", "lognormvariate"])
def test_a_steady_pilot_meets_the_time_to_beat_in_two_games_of_three(spread):
    draw = random.Random(0)
    times_s = [200 + 20 * getattr(draw, spread)(0, 1) for _ in range(3000)]
    games = [game(Level.WHOLE, time_s) for time_s in times_s]
    met = [times_s[index] <= reachable_time_s(games[index - 5 : index], ()) for index in range(5, len(games))]
    assert np.mean(met) == pytest.approx(2 / 3, abs=0.025)


def test_the_time_to_beat_comes_from_the_same_track_and_grows_after_a_miss():
    short = drill_at(Level.SHORT, GAME, GAME.actions)
    assert reachable_time_s([game(Level.TURNS, 120)], short) is None
    assert reachable_time_s([game(Level.SHORT, None, limit_s=54, covered=0.9)], short) == 60


def marked(record, earlier, has_skill=True):
    return [milestone.line.key for milestone in milestones_of(record, earlier, has_skill=has_skill)]


def test_a_first_is_marked_once():
    turns, won = game(Level.TURNS, 130), game(Level.TURNS, 140, place=1)
    assert marked(turns, [game(Level.TURNS, None), game(Level.SHORT, 50)]) == ["first.finish"]
    assert marked(won, [turns]) == ["first.win"] and marked(won, [turns], has_skill=False) == []
    assert marked(won, [turns, won]) == marked(game(Level.SHORT, 50), [turns]) == []
    assert marked(game(Level.WHOLE, 200, place=1), [won, game(Level.WHOLE, 190)]) == ["first.win"]
    assert marked(game(Level.TURNS, None, place=1), []) == []


def test_a_win_is_no_first_if_an_earlier_release_did_not_record_the_places():
    assert marked(game(Level.WHOLE, 200, place=1), [game(Level.WHOLE, 190, place=None)]) == []


def test_a_best_needs_skill_and_is_never_set_against_another_track():
    earlier = [game(Level.SHORT, 50), game(Level.WHOLE, 200)]
    assert marked(game(Level.WHOLE, 190), earlier) == ["best.time"]
    assert marked(game(Level.WHOLE, 190), earlier, has_skill=False) == []
    assert marked(game(Level.TURNS, 120), earlier) == marked(game(Level.WHOLE, 190, paradigm="timeout"), earlier) == []


@pytest.mark.parametrize(
    ("shares", "trials", "expected"),
    [((0.9, 0.55), 10, "feet"), ((0.8, 0.7), 10, None), ((0.9, 0.2), 4, None), ((0.2, 0.1), 10, None)],
)
def test_only_a_task_that_is_known_to_be_weak_gets_a_tip(shares, trials, expected):
    first, second = shares
    stretch = [DecodedTrial(0, (first, 1 - first)), DecodedTrial(1, (1 - second, second))] * trials
    assert weak_task(judge_skill([stretch], 2), ("hands", "feet")) == expected


def test_tips_vary_and_speak_of_a_movement_only_for_one():
    assert len({tip_for("feet", turn) for turn in range(5)}) == 5
    assert not any("movement" in tip_for("word", turn) for turn in range(5))
