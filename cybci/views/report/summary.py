"""The report's opening paragraphs, which are written for the pilot and the family."""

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

LEAST_SESSIONS = 4
"""The number of sessions that is needed before the report judges a trend in race time or accuracy."""
RECENT_SESSIONS = 12
"""The greatest number of recent sessions over which the report judges a trend in race time or accuracy."""
_CLEAR_P = 0.05
"""The p-value below which a trend in race time or accuracy over sessions is reported."""


def summary(history: History, advice: Advice | None, *, by_session: bool = False) -> list[str]:
    """Returns the report's opening paragraphs: on races and games, on decoding accuracy, and on what to do next.

    With `by_session`, the last one is worded for a pilot whose training is led by `cybci session`.
    """
    courses = history.by_course()
    races = [
        _race_sentences(course_history, course if len(courses) > 1 else "")
        for course, course_history in courses.items()
    ]
    accuracy = _skill_sentences(history, advice)
    if not any(races):
        accuracy.append("There is no race time yet.")
    paragraphs = [*races, *map(_game_sentences, courses.values()), accuracy]
    return [*(" ".join(sentences) for sentences in paragraphs if sentences), _next_step(advice, by_session)]


def _date_text(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _duration_text(seconds: float) -> str:
    return "{} min {} s".format(*divmod(round(seconds), 60)).removeprefix("0 min ")


def _over_limit_clause(seconds: float) -> str:
    """Returns a clause which says that this race time is over the competition's limit, or else an empty string."""
    if seconds > LIMIT_S:
        return f", which is over the competition's limit of {LIMIT_S / 60:g} minutes"
    return ""


def _race_sentences(history: History, course: str) -> list[str]:
    """Returns the sentences on the latest race, the best race and the trend of the times, if any race has a time.

    The history must have the results of only one game under one paradigm, since other times cannot be compared.
    `course` is the name to give for these, or an empty string.
    """
    times, unfinished = history.race_times
    rows = np.flatnonzero(np.isfinite(times))
    if not len(rows):
        return []
    last = rows[-1]
    if unfinished[last]:
        outcome = f"was not finished in the {_duration_text(history.limits_s[last])} allowed"
    else:
        outcome = f"took {_duration_text(times[last])}{_over_limit_clause(times[last])}"
    race = f"race ({course})" if course else "race"
    sentences = [f"The latest {race}, on {_date_text(history.days[last])}, {outcome}."]
    baseline_s = history.rows[last].figures.get("no_control_race_time_s")
    if baseline_s and not unfinished[last]:
        if baseline_s <= times[last]:
            gain = "so the pilot's steering gained no time"
        else:
            gain = f"which is {_duration_text(baseline_s - times[last])} longer"
        sentences.append(
            "If the same commands had been sent at random moments, the race would have taken "
            f"{_duration_text(baseline_s)}, {gain}."
        )
    finished_times = np.where(unfinished, np.nan, times)
    if np.isfinite(finished_times).any():
        best = int(np.nanargmin(finished_times))
        sentences.append(_best_race_text(history, best, times[best], is_latest=best == last))
    sessions = history.by_session(_since_last_break(history, times), by_trials=False)
    return [
        *sentences,
        _trend_sentence(sessions, "the pilot's race time", falling="getting better", rising="getting worse"),
    ]


def _best_race_text(history: History, row: int, seconds: float, *, is_latest: bool) -> str:
    """Returns the report's sentences on the best race, without its date and baseline if it is also the latest race."""
    opening = f"The best time so far is {_duration_text(seconds)}"
    if is_latest:
        return f"{opening}, which was set in the latest race."
    text = f"{opening}{_over_limit_clause(seconds)}. That race was on {_date_text(history.days[row])}"
    baseline_s = history.rows[row].figures.get("no_control_race_time_s")
    if baseline_s:
        text += f", and with its commands at random moments it would have taken {_duration_text(baseline_s)}"
    return f"{text}."


def _game_sentences(history: History) -> list[str]:
    """Returns a sentence on the latest run for which the game describes its outcome, or an empty list."""
    for day, row in zip(history.days[::-1], history.rows[::-1], strict=True):
        if row.game and row.figures:
            outcome = GAMES[row.game].outcome(row.figures)
            if outcome:
                return [f"In the latest {row.game} game, on {_date_text(day)}, {outcome}."]
    return []


def _skill_sentences(history: History, advice: Advice | None) -> list[str]:
    """Returns the sentences on the accuracy of the latest session, the best session and the trend.

    The accuracy comes from the cued runs. Races count only if no cued run has an accuracy, because a pilot may stop the
    task once a section's command is sent, which lowers a race's accuracy. The latest session's figures are taken from
    the recalibration `advice`, so that they agree with what the pilot was told.
    """
    values = history.values("accuracy")
    races = np.array([row.kind == RunKind.RACE for row in history.rows])
    if np.isfinite(values[~races]).any():
        values[races] = np.nan
    skills = history.skill_by_session(values)
    if advice and advice.skill:
        last = advice.session
        skills[last] = advice.skill
    elif skills:
        last = max(skills)
    else:
        return []
    skill = skills[last]
    sentences = [
        f"On {_date_text(last)}, the computer could tell which task the pilot was doing "
        f"{skill.accuracy:.0%} of the time, over {counted(skill.trials, 'trial')}.",
        f"Guessing would give {skill.guess:.0%}.",
        skill.words.sentence,
    ]
    # A high accuracy from a few trials may be chance, so only a day that showed skill can beat the latest.
    best = max((last, *(day for day in skills if skills[day].is_shown)), key=lambda day: skills[day].accuracy)
    if best != last:
        sentences.append(f"The best day was {_date_text(best)}, with an accuracy of {skills[best].accuracy:.0%}.")
    recent_days = history.by_session(_since_last_break(history, values)) if np.isfinite(values).any() else {}
    recent = {day: skills[day].accuracy for day in recent_days if day in skills}
    return [*sentences, _trend_sentence(recent, "the accuracy", falling="going down", rising="going up")]


def _since_last_break(history: History, values: Array) -> Array:
    """Returns one value for each run, with NaN outside the latest training period that has any value.

    A training period is a spell of sessions with no long break.
    """
    return np.where(history.periods == history.periods[np.isfinite(values)][-1], values, np.nan)


def _trend_sentence(sessions: dict[date, float], subject: str, *, falling: str, rising: str) -> str:
    """Returns a sentence on whether the recent sessions' means are `falling` or `rising`, by Pearson's r.

    `subject` names the measure, as a singular noun phrase. The test counts sessions and not runs, because the runs
    of one day are not independent.
    """
    means = np.array(list(sessions.values()))[-RECENT_SESSIONS:]
    if len(means) < LEAST_SESSIONS:
        return f"With only {counted(len(means), 'session')}, it is too early to say whether {subject} is improving."
    r, p = pearson(np.arange(len(means), dtype=float), means)
    if r is None or p is None or p >= _CLEAR_P:
        return f"Over the last {len(means)} sessions, {subject} shows no clear change for better or worse."
    direction = rising if r > 0 else falling
    return f"Over the last {len(means)} sessions, {subject} has been {direction}."


def _next_step(advice: Advice | None, by_session: bool) -> str:
    """Returns the report's paragraph on what the pilot should do next.

    With `by_session`, it is worded for a pilot whose training is led by `cybci session`.
    """
    decoder = "decoder (the program that reads the pilot's tasks)"
    if advice is None:
        step = "record a calibration, from which the computer learns the pilot's tasks."
        session = "The session records a calibration, from which the computer learns the pilot's tasks."
    elif advice.never_beat_chance:
        why = f"The {decoder} is no better than chance, so the pilot should not practise with it."
        step = f"check the cap and record a new calibration, or try other tasks. {why}"
        session = f"The session checks the cap and calibrates again. If that keeps failing, it tries other tasks. {why}"
    elif advice.recalibrate:
        why = f"The {decoder} no longer fits the pilot"
        step = f"record a new calibration. {why}."
        session = f"{why}, so the session makes a new one."
    elif advice.decoder is None:
        step = f"train a {decoder}, and try it."
        session = f"The session calibrates until there is a {decoder} that does better than chance."
    elif advice.warns_of("unusable"):
        why = "The last session had too little clean signal to be judged."
        step = f"check the cap and record another session. {why}"
        session = f"Fit the cap with care. {why}"
    elif any(alternative.helps for alternative in advice.alternatives):
        why = "would have recognised the pilot's tasks better in the last session."
        step = f"try the decoder that is suggested below. It {why}"
        session = f"The session changes the decoder once a newer one proves better. The decoder suggested below {why}"
    elif advice.scores_low:
        why = "In the last session, the computer found it hard to tell the pilot's tasks apart."
        step = f"keep the decoder for now, but check the cap and ask how the pilot is. {why}"
        session = f"Ask how the pilot is. {why}"
    elif advice.criteria["accuracy"].met is None:
        step = "do a run with cues and feedback, to show whether the decoder still fits the pilot."
        session = "The session includes a run with cues, which will show whether the decoder still fits the pilot."
    else:
        step = "keep practising, and change nothing. Pilots learn best when the decoder stays the same."
        session = "Change nothing, because pilots learn best when the decoder stays the same."
    if by_session:
        return f"Next: run cybci session as usual. {session}"
    return f"Next: {step}"
