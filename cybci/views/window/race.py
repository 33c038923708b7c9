"""Draws a race: the road, the signs above it, and the dashboard under it."""

import math

from cybci.core.control.scene import Scene
from cybci.core.games import TRACK_GAMES
from cybci.core.games.view import RaceView
from cybci.core.texts import Text, capitals, name_of
from cybci.views.symbols import Symbol, section_symbol
from cybci.views.window.bars import paint_evidence
from cybci.views.window.canvas import BACKGROUND, BODY, FAINT, INK, LABEL, LARGE, OFF_SCREEN, SMALL, TITLE, Canvas
from cybci.views.window.road import paint_road

_ABOVE_CAR = (0.0, 0.13)
_SIDE_X = 0.48
"""The horizontal distance from the screen's centre to the next section's sign (right) and the pilot's rank (left)."""
_LONGEST_STEP_M = 5
"""The metres between two successive race states at which the car is taken to have jumped, so is not interpolated."""


def paint_race(canvas: Canvas, view: RaceView, scene: Scene) -> None:
    """Draws the whole screen of a race on a track."""
    paint_road(canvas, view, lean=_lean(view, scene))
    _paint_signs(canvas, view, scene)
    _paint_command(canvas, view, scene)
    _paint_standing(canvas, view)
    canvas.box(BACKGROUND, -OFF_SCREEN, 0.37, OFF_SCREEN, OFF_SCREEN)
    if view.time_s is not None:
        clock = Text("race.seconds", seconds=int(max(view.time_s, 0)))
        if view.limit_s:
            clock = Text("race.seconds-of", seconds=int(max(view.time_s, 0)), limit=f"{view.limit_s:g}")
        canvas.text(clock, (0.52, 0.435), LARGE, width=0.24)
    if view.distance_m is not None:
        canvas.text(Text("race.metres", metres=round(view.distance_m)), (-0.52, 0.435), LARGE, width=0.24)
    if scene.caption:
        caption = scene.caption if scene.phase == "watch" else capitals(scene.caption)
        canvas.text(caption, (0, 0.435), TITLE, width=0.74)
    paint_evidence(canvas, scene)


def _lean(view: RaceView, scene: Scene) -> float:
    """Returns how far the decoder's evidence pulls the car, from −1 (left) to 1 (right), or 0 if it is not in view.

    The car then moves with the decoder's answer at every moment, like the feedback bars, and not only at a command.
    """
    share_by_task = dict(zip(scene.classes, scene.bars, strict=False))
    left, right = (share_by_task.get(scene.tasks.get(action, ""), 0.0) for action in TRACK_GAMES[view.game].actions[:2])
    return right - left


def _paint_pair(canvas: Canvas, view: RaceView, scene: Scene) -> None:
    """Draws the two tasks whose commands in a row send the third action, and ticks off each one that has come."""
    first, second, third = TRACK_GAMES[view.game].actions
    if view.held == second:
        first, second = second, first
    commands_done = {None: 0, third: 2}.get(view.held, 1)
    for number, (action, x) in enumerate(((first, -0.17), (second, 0.17))):
        colour = section_symbol(action).colour if number == commands_done else LABEL
        canvas.text(scene.tasks.get(action, ""), (x, -0.18), LARGE, colour, width=0.24)
        if number < commands_done:
            canvas.mark("hit", (x, -0.115), 0.022)
        elif number == commands_done:
            canvas.box(colour, x - 0.1, -0.138, x + 0.1, -0.128)
    canvas.symbol(Symbol(LABEL, "right", ""), (0, -0.18), 0.018)


def _paint_signs(canvas: Canvas, view: RaceView, scene: Scene) -> None:
    """Draws the countdown, the section with its task, or the finish; and a small sign for the next section."""
    if view.state == "racing" and view.section:
        symbol = section_symbol(view.section)
        canvas.symbol(symbol, (0, -0.365), 0.062)
        canvas.text(capitals(name_of(view.section)), (0, -0.26), LARGE, symbol.colour, width=0.6)
        if scene.bars and scene.paired and view.section == TRACK_GAMES[view.game].actions[2]:
            _paint_pair(canvas, view, scene)
        else:
            canvas.text(scene.tasks.get(view.section, ""), (0, -0.18), LARGE, width=0.6)
    elif view.state == "over":
        has_finished = (view.distance_m or view.length_m) >= view.length_m - 0.1
        canvas.text(Text("race.finish" if has_finished else "race.time-is-up"), (0, -0.27), 0.16, width=0.66)
    elif view.state == "waiting":
        countdown = Text("race.ready") if view.time_s is None else str(math.ceil(-view.time_s))
        canvas.text(countdown, (0, -0.27), 0.22, width=0.6)
    if view.next_section and view.state != "over":
        symbol = section_symbol(view.next_section)
        canvas.text(Text("race.next"), (_SIDE_X, -0.405), SMALL, LABEL, width=0.32)
        canvas.symbol(symbol, (_SIDE_X, -0.335), 0.042)
        canvas.text(name_of(view.next_section), (_SIDE_X, -0.255), BODY, symbol.colour, width=0.33)
        canvas.box(FAINT, _SIDE_X - 0.12, -0.2, _SIDE_X + 0.12, -0.185)
        canvas.box(symbol.colour, _SIDE_X - 0.12, -0.2, _SIDE_X - 0.12 + 0.24 * max(0.0, view.progress), -0.185)


def _paint_command(canvas: Canvas, view: RaceView, scene: Scene) -> None:
    """Draws a tick over the car if the action in force is right for the section, and a cross if it is wrong.

    It draws 1/2 in place of the cross if the section's action takes a pair of commands in a row.
    """
    if not view.held or view.state != "racing":
        return
    canvas.symbol(Symbol(BACKGROUND, "circle", ""), _ABOVE_CAR, 0.058)
    if view.held == view.section:
        canvas.mark("hit", _ABOVE_CAR, 0.034)
    elif scene.paired and view.section == TRACK_GAMES[view.game].actions[2]:
        canvas.text("1/2", _ABOVE_CAR, BODY)
    else:
        canvas.mark("miss", _ABOVE_CAR, 0.034)


def _paint_standing(canvas: Canvas, view: RaceView) -> None:
    """Draws every racer on a line from the start to the finish, and the pilot's place among them."""
    if view.distance_m is None:
        return
    canvas.box(FAINT, -0.58, -0.468, 0.58, -0.46)

    def paint_marker(distance_m: float, symbol: Symbol, radius: float) -> None:
        x = 1.16 * distance_m / view.length_m - 0.58
        canvas.symbol(symbol, (x, -0.464), radius)

    for rival in view.rivals:
        shape = "diamond" if rival.is_ghost else "circle"
        paint_marker(rival.distance_m, Symbol(LABEL, shape, ""), radius=0.016)
    paint_marker(view.distance_m, Symbol(INK, "right", ""), radius=0.026)
    place, racers = view.place
    if racers > 1 and view.state != "waiting":
        canvas.text(f"{place}/{racers}", (-_SIDE_X, -0.29), 0.16)


def interpolated_view(before: RaceView, latest: RaceView, share: float) -> RaceView:
    """Returns the race at a moment between two views, where `share` runs from 0 (`before`) to 1 (`latest`).

    Views of the race's state come 16 times a second, and the screen is drawn more often. If the two views cannot be
    compared, the latest is returned.
    """
    if before.distance_m is None or latest.distance_m is None or len(before.rivals) != len(latest.rivals):
        return latest
    step_m = latest.distance_m - before.distance_m
    if not 0 <= step_m < _LONGEST_STEP_M:
        return latest
    back_m = (1 - share) * step_m
    rivals = tuple(
        now._replace(distance_m=then.distance_m + share * (now.distance_m - then.distance_m))
        for then, now in zip(before.rivals, latest.rivals, strict=True)
    )
    section_m = TRACK_GAMES[latest.game].lengths_m.get(latest.section or "", math.inf)
    return latest._replace(
        distance_m=latest.distance_m - back_m, progress=latest.progress - back_m / section_m, rivals=rivals
    )
