"""The report's first sentences, for the pilot and the family."""

from datetime import date

import numpy as np

from cybci.core.analysis.history import History
from cybci.core.analysis.recalibration import Advice
from cybci.core.analysis.statistics import pearson
from cybci.core.errors import counted
from cybci.core.games import GAMES
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.recording import RunKind
from cybci.core.types import Array

LEAST_SESSIONS, RECENT_SESSIONS = 4, 12
_CLEAR_P = 0.05


def summary(history: History, advice: Advice | None, *, by_session: bool = False) -> list[str]:
    """Paragraphs: the games, the decoder, and what to do next. With `by_session`, `session` keeps the folder."""
    courses = history.by_course()
    races = [_races(raced, course if len(courses) > 1 else "") for course, raced in courses.items()]
    accuracy = _accuracy(history, advice)
    if not any(races):
        accuracy.append("There is no race time yet.")
    paragraphs = [*races, *map(_game, courses.values()), accuracy]
    return [*(" ".join(sentences) for sentences in paragraphs if sentences), _next_step(advice, by_session)]


def _day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _time(seconds: float) -> str:
    return "{} min {} s".format(*divmod(round(seconds), 60)).removeprefix("0 min ")


def _over_limit(seconds: float) -> str:
    return f", which is over the competition's limit of {LIMIT_S / 60:g} minutes" if seconds > LIMIT_S else ""


def _races(history: History, course: str) -> list[str]:
    """Of one game and paradigm, since the times of two cannot be compared."""
    times, unfinished = history.race_times
    if not len(rows := np.flatnonzero(np.isfinite(times))):
        return []
    last = rows[-1]
    outcome = f"took {_time(times[last])}{_over_limit(times[last])}"
    if unfinished[last]:
        outcome = f"was not finished in the {_time(history.limits_s[last])} allowed"
    race = f"race ({course})" if course else "race"
    sentences = [f"The latest {race}, on {_day(history.days[last])}, {outcome}."]
    if not unfinished[last] and (blind := history.rows[last].figures.get("no_control_race_time_s")):
        lead = "so the pilot gained no time" if blind <= times[last] else f"{_time(blind - times[last])} more"
        sentences.append(f"Sent at random moments, the same commands would take {_time(blind)}, {lead}.")
    if np.isfinite(finished := np.where(unfinished, np.nan, times)).any():
        best = int(np.nanargmin(finished))
        when = "in that race" if best == last else f"on {_day(history.days[best])}"
        blind = history.rows[best].figures.get("no_control_race_time_s")
        beside = f" (with no control, {_time(blind)})" if blind and best != last else ""
        over = _over_limit(times[best]) if best != last else ""
        sentences.append(f"The best time so far is {_time(times[best])}{beside}, {when}{over}.")
    sessions = history.by_session(_since_last_break(history, times), by_trials=False)
    return [*sentences, _direction(sessions, "Race times are", ("getting better", "getting worse"))]


def _game(history: History) -> list[str]:
    """What a game says of its own latest run, if it has words for that."""
    for day, row in zip(history.days[::-1], history.rows[::-1], strict=True):
        if row.game and row.figures and (outcome := GAMES[row.game].outcome(row.figures)):
            return [f"In the latest {row.game} game, on {_day(day)}, {outcome}."]
    return []


def _accuracy(history: History, advice: Advice | None) -> list[str]:
    """Returns the sentences on skill. The latest session has the advice's verdict, which the pilot was told too.

    They are of the runs with cues, or else of the races: a pilot may well relax in a section once its command is in.
    """
    values = history.values("accuracy")
    races = np.array([row.kind == RunKind.RACE for row in history.rows])
    if np.isfinite(values[~races]).any():
        values[races] = np.nan
    skills = history.skill_by_session(values)
    if advice and advice.skill:
        skills[advice.session] = advice.skill
    if not skills:
        return []
    last = advice.session if advice and advice.skill else max(skills)
    skill = skills[last]
    sentences = [
        f"On {_day(last)}, the computer could tell which task the pilot was doing {skill.accuracy:.0%} of the time, "
        f"over {counted(skill.trials, 'trial')} in which guessing gives {skill.guess:.0%}: {skill.words}."
    ]
    # A high figure from a few trials may be luck, and is no best day.
    best = max((last, *(day for day in skills if skills[day].is_shown)), key=lambda day: skills[day].accuracy)
    if best != last:
        sentences.append(f"The best day was {_day(best)}, with {skills[best].accuracy:.0%}.")
    recent_days = history.by_session(_since_last_break(history, values)) if np.isfinite(values).any() else {}
    recent = {day: skills[day].accuracy for day in recent_days if day in skills}
    return [*sentences, _direction(recent, "This figure is", ("going down", "going up"))]


def _since_last_break(history: History, values: Array) -> Array:
    return np.where(history.periods == history.periods[np.isfinite(values)][-1], values, np.nan)


def _direction(sessions: dict[date, float], subject: str, falling_and_rising: tuple[str, str]) -> str:
    """Sessions are the unit, because the runs of one day share that day's luck."""
    means = np.array(list(sessions.values()))[-RECENT_SESSIONS:]
    if len(means) < LEAST_SESSIONS:
        return f"With {counted(len(means), 'session')} to go by, it is too early to say whether this is improving."
    r, p = pearson(np.arange(len(means), dtype=float), means)
    if r is None or p is None or p >= _CLEAR_P:
        return f"The last {len(means)} sessions show no clear change for better or worse."
    return f"{subject} {falling_and_rising[r > 0]} over the last {len(means)} sessions."


def _next_step(advice: Advice | None, by_session: bool) -> str:
    decoder = "the program that reads the pilot's tasks"
    if advice is None:
        step = "record a calibration, from which the computer learns the pilot's tasks."
        session = "It records a calibration, from which the computer learns the pilot's tasks."
    elif advice.never_beat_chance:
        why = f"The decoder, {decoder}, is no better than chance, so the pilot should not practise with it."
        step = f"check the cap and record a new calibration, or try other tasks. {why}"
        session = f"It checks the cap and calibrates again, and tries other tasks if that keeps failing. {why}"
    elif advice.recalibrate:
        step = f"record a new calibration. The decoder, {decoder}, no longer fits."
        session = f"The decoder, {decoder}, no longer fits, so the session makes a new one."
    elif advice.decoder is None:
        step = f"train a decoder, {decoder}, and try it."
        session = f"It calibrates until there is a decoder, {decoder}, that beats chance."
    elif advice.warns_of("unusable"):
        step = "check the cap and record another session. The last one had too little clean signal to judge."
        session = "Take care over the cap: the last session had too little clean signal to judge."
    elif any(alternative.helps for alternative in advice.alternatives):
        step = "try the change of decoder that is named below. It would have read the last session better."
        session = "It changes the decoder once a newer one proves better. One that would have helped is named below."
    elif advice.scores_low:
        step = (
            "keep the decoder for now, but check the cap and ask how the pilot is. The last session was hard to read."
        )
        session = "Ask how the pilot is: the last session was hard to read."
    elif advice.criteria["accuracy"].met is None:
        step = "do a run with cues and feedback, to show whether the decoder still fits."
        session = "Its run with cues will show whether the decoder still fits."
    else:
        step = "keep practising, and change nothing. Pilots learn best when the decoder stays the same."
        session = "Change nothing: pilots learn best when the decoder stays the same."
    return f"Next: run cybci session as usual. {session}" if by_session else f"Next: {step}"
