"""The rules that choose the next game of a day's session.

A pilot whose cued runs show skill (above-chance decoding) plays at their level. Any other pilot plays the short track.
docs/methods/levels.md describes the levels.
"""

from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.levels import Level, drill_at
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.games.view import IDLE
from cybci.core.progress.difficulty import rivals_skill
from cybci.day.command_lines import timed_step
from cybci.day.cued import online_runs, shows_skill
from cybci.day.decoders import decoder_to_play, suspects_cap, why_new_decoder_is_needed
from cybci.day.facts import Facts, Outcome
from cybci.day.steps import RACES, RUNS, Step, StepLabel
from cybci.day.track_games import N_BOTS, Challenge, game_step

MOST_RACES = 6
"""The most races in one day's session, including drills (races on an easier track)."""
MOST_GAMES_WITHOUT_SKILL = 3
"""The most short tracks that a pilot is given on a day whose cued runs have not shown skill."""
REHEARSAL_DAYS = 42
"""The number of days before a competition from which each session has a rehearsal race under competition conditions."""
_REASON_FOR_SURE_GAME = "The last two games were missed, so this one has all the time that it can need."
_REASONS = {
    Level.SHORT: "The longer track was slow, so the pilot plays a short one.",
    Level.TURNS: "The turns, until the pilot is quick on them.",
    Level.HEADLIGHTS: "The third action, on its own.",
    Level.WHOLE: "The whole track, with the evidence in view.",
    Level.RACE: "As on race day, against bots that are about as fast as the pilot.",
}


def why_no_skill(facts: Facts) -> str:
    """Returns a sentence on why the pilot cannot play at their level today, or "" if their cued runs allow it."""
    if reason := why_new_decoder_is_needed(facts):
        return reason
    if shows_skill(facts):
        return ""
    if suspects_cap(facts):
        return "The cued runs suggest that leads are swapped."
    if online_runs(facts) and facts.skill:
        reason = f"Today's trials are {facts.skill.text}."
        if facts.calibration_showed_skill:
            reason += " The calibration showed skill, so it is the decoder that is behind, and not the pilot."
        return reason
    if facts.count(StepLabel.ONLINE):
        return "No cued trial was answered today, so skill is not yet known."
    return "There is no time for a cued run."


def why_no_race(facts: Facts) -> str:
    """Returns a sentence on why the pilot should not start another race at their level, or "" if they should."""
    if reason := why_no_skill(facts):
        return reason
    if facts.count(*RACES) >= MOST_RACES:
        return f"A day has at most {MOST_RACES} races, drills included."
    if facts.has_time_for(StepLabel.RACE):
        return ""
    if facts.allowed_s < 60 * facts.settings.minutes:
        return f"The pilot is tired, so the day has only {facts.allowed_s / 60:.0f} minutes."
    return f"One more race might not end within the day's {facts.settings.minutes:g} minutes."


def easier_game(facts: Facts) -> Step | None:
    """Returns the step for an easier game if the pilot has just asked for one and there is a decoder to play it."""
    latest = facts.attempted(RUNS, *Outcome)[-1:]
    if not latest or latest[0].outcome != Outcome.PUT_OFF or facts.count(*RACES) >= MOST_RACES:
        return None
    reason = "The pilot asked for something easier."
    level = Level.SHORT if why_no_race(facts) or facts.races.needs_sure_game else todays_level(facts)
    if level == Level.SHORT:
        return _short_game(facts, reason, Challenge.NONE)
    return _game_at(facts, level, reason, Challenge.NONE)


def race(facts: Facts) -> Step | None:
    """Returns the step for the next race or for a rehearsal race's warm-up, or None if no race should start."""
    if why_no_race(facts):
        return None
    is_on_track = facts.game.lower() in TRACK_GAMES or ":" in facts.game  # A game on the network may have a track.
    if facts.races.needs_sure_game and is_on_track:
        return _short_game(facts, _REASON_FOR_SURE_GAME)
    if _is_rehearsal_due(facts):
        if not facts.count(StepLabel.WARM_UP):
            return timed_step(facts, StepLabel.WARM_UP, "online", {"warm-up": True}, "As on race day.")
        return rehearsal(facts)
    return practice_race(facts)


def game_without_race(facts: Facts) -> Step | None:
    """Returns the step for a short track on a day with no skill or no time for a race, or None if none is due.

    The car follows the decoder's true answers, even if those are no better than chance. Nothing is played with leads
    that seem swapped, since the car would then go the wrong way through no fault of the pilot's.
    """
    if not why_no_skill(facts):
        return None if facts.count(*RACES) else _short_game(facts, "There is time only for a short track.")
    if suspects_cap(facts) or facts.count(*RACES) >= MOST_GAMES_WITHOUT_SKILL:
        return None
    return _short_game(facts, "Something to play, by the decoder's true answers, until the cued runs show skill.")


def todays_level(facts: Facts) -> Level:
    """Returns the level of the pilot's next game on a day whose cued runs show skill.

    A pilot who began the day with the evidence in view keeps it. Each request for something easier lowers the level
    until the day's end, the first one to a drill.
    """
    level = min(facts.races.level, facts.highest_level)
    if level == Level.RACE and facts.races.level_this_morning < Level.RACE:
        level = Level.WHOLE
    for _ in range(facts.easier_requests):
        level = min(level.easier, Level.TURNS)
    return level


def _is_rehearsal_due(facts: Facts) -> bool:
    """Returns whether a competition is near, the pilot is ready to rehearse it, and a rehearsal race fits in today."""
    competition = facts.settings.competition
    is_near = competition is not None and 0 < (competition - facts.today).days <= REHEARSAL_DAYS
    is_ready = not facts.easier_requests
    if facts.game.lower() in TRACK_GAMES:
        has_raced = any(not record.drill for record in facts.games_before_today)
        is_ready = has_raced and todays_level(facts) >= Level.WHOLE
    steps = [StepLabel.REHEARSAL]
    if not facts.count(StepLabel.WARM_UP):
        steps.insert(0, StepLabel.WARM_UP)
    return is_near and is_ready and not facts.count(StepLabel.REHEARSAL) and facts.has_time_for(*steps)


def rehearsal(facts: Facts) -> Step:
    """Returns the step for a race as at the competition: with a crowd's noise, and without the feedback bars."""
    options = {"game": facts.game, "occasion": "rehearsal", "crowd": True, "no-evidence": True, "limit": LIMIT_S}
    if facts.game.lower() in TRACK_GAMES:
        options |= {"bots": N_BOTS, "bot-skill": rivals_skill(facts.games_before_today, facts.track, ())}
    reason = f"The competition is on {facts.settings.competition}: one race as it will be there."
    return timed_step(facts, StepLabel.REHEARSAL, "race", options, reason)


def practice_race(facts: Facts) -> Step:
    """Returns the step for a game at the pilot's level, or in their own game if that has no built-in track.

    For a pilot who races the whole track, the day's second game drills the kind of section that has lately cost most
    time.
    """
    if facts.game.lower() not in TRACK_GAMES:
        return timed_step(facts, StepLabel.RACE, "race", {"game": facts.game}, "The cued run shows skill.")
    level = todays_level(facts)
    weakest = facts.races.weakest_section
    is_second_game = facts.count(*RACES) == 1
    if level >= Level.WHOLE and weakest and is_second_game and facts.has_time_for(StepLabel.DRILL, StepLabel.RACE):
        assert facts.decoder
        section, lost_s = weakest
        reason = f"The weakest sections: lately each {section} took {lost_s:.0f} s too long."
        return game_step(facts, facts.decoder, (section, IDLE), reason, Challenge.USUAL)
    if facts.easier_requests:
        return _game_at(facts, level, "The pilot has asked for something easier today.", Challenge.NONE)
    return _game_at(facts, level, _REASONS[level], Challenge.USUAL)


def _game_at(facts: Facts, level: Level, reason: str, challenge: Challenge) -> Step:
    """Returns the step for a game at this level under the current decoder."""
    assert facts.decoder
    drill = drill_at(level, facts.track, facts.decoder.sendable_in(facts.track))
    return game_step(facts, facts.decoder, drill, reason, challenge, evidence=level < Level.RACE)


def _short_game(facts: Facts, reason: str, challenge: Challenge = Challenge.USUAL) -> Step | None:
    """Returns the step for a game on the short track, or None if there is no decoder or no time for one."""
    decoder = decoder_to_play(facts)
    if decoder is None or not decoder.sendable_in(facts.track) or not facts.has_time_for(StepLabel.SHORT):
        return None
    if facts.races.needs_sure_game:
        reason = _REASON_FOR_SURE_GAME
        challenge = Challenge.NONE
    elif facts.easier_requests:
        challenge = Challenge.NONE
    drill = drill_at(Level.SHORT, facts.track, decoder.sendable_in(facts.track))
    return game_step(facts, decoder, drill, reason, challenge)
