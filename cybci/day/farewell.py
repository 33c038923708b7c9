"""The few sentences with which a day ends. They praise only what beats luck."""

from cybci.core.chance import SURE, Hits, beats_luck
from cybci.core.control.cues import hit_lines
from cybci.core.games import TRACK_GAMES
from cybci.core.games.track import results
from cybci.core.games.track.figures import time_taken
from cybci.core.texts import Text
from cybci.day.control import hits_by_run, pooled, shows_control
from cybci.day.decoders import failed_calibration_days, lacks_decoder, suspects_cap, was_screened
from cybci.day.races import game_of
from cybci.day.state import Day
from cybci.day.steps import RACES, Label
from cybci.pilot.races import fastest_of


def farewell(day: Day) -> list[Text]:
    lines = [Text("day.trained", minutes=round(sum(run.seconds for run in day.runs) / 60))] if day.runs else []
    if day.use and day.use.after and day.use.time.date() >= day.today:
        lines.append(Text("day.new-decoder"))
    if today := hits_by_run(day.finished(Label.ONLINE), day.use and day.use.decoder):
        lines += _hit_lines(pooled(today), pooled(hits_by_run(day.earlier, None)))
    lines += _race_lines(day)
    if lacks_decoder(day) and day.finished(Label.CALIBRATION, Label.SCREENING):
        tries_others = day.finished(Label.SCREENING) or (failed_calibration_days(day) and not was_screened(day))
        lines += [Text("day.no-control"), Text("day.next-tasks" if tries_others else "day.next-calibration")]
    elif suspects_cap(day):
        lines.append(Text("day.cap"))
    elif day.runs and not lacks_decoder(day) and not shows_control(day):
        lines.append(Text("day.next-cued"))
    return lines


def _hit_lines(today: Hits, before: Hits) -> list[Text]:
    if not today.cues:
        return []
    score, verdict = hit_lines(today)
    if not before.cues:
        return [score, verdict]
    now, then = (today.count / len(today.cues), len(today.cues)), (before.count / len(before.cues), len(before.cues))
    if beats_luck(*then, *now):
        return [score, Text("day.harder")]
    if today.p_value >= SURE:
        return [score, verdict]
    return [score, Text("day.better" if beats_luck(*now, *then) else "day.as-usual")]


def _race_lines(day: Day) -> list[Text]:
    game = TRACK_GAMES.get(game_of(day).lower())
    if not (game and day.decoder):
        return []
    today, before = (
        fastest_of(own, game.name, day.decoder.control.paradigm) for own in (day.finished(*RACES), day.earlier)
    )
    if today is None or (time_s := time_taken(today.played.events)) is None:
        return []
    lines = [Text("day.fastest", seconds=f"{time_s:.1f}"), *results.beside_time(today.played, game)]
    if before and (best_s := time_taken(before.played.events)):
        is_new_best = time_s < best_s and results.beats_luck(today.played, game)
        lines.append(Text("done.new-best") if is_new_best else Text("done.best", seconds=f"{min(best_s, time_s):.1f}"))
    return lines
