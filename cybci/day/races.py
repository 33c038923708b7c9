"""The rules that choose the next race of a day's session.

A pilot starts with drills (races of selected sections) of the two turns, goes on to the whole track with the decoder's
evidence shown as feedback bars, and ends with races without those bars.
"""

from collections.abc import Sequence

from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.games.view import IDLE
from cybci.day.command_lines import timed_step
from cybci.day.cued import online_runs, shows_skill
from cybci.day.decoders import suspects_cap, why_new_decoder_is_needed
from cybci.day.facts import Facts
from cybci.day.steps import RACES, Step, StepLabel

MOST_RACES = 6
"""The most races in one day's session, including drills (races of selected sections)."""
_N_BOTS = 2
REHEARSAL_DAYS = 42
"""The number of days before a competition from which each session has a rehearsal race under competition conditions."""


def why_no_race(facts: Facts) -> str:
    """Returns a sentence on why the pilot should not start another race, or "" if they should."""
    if reason := why_new_decoder_is_needed(facts):
        return reason
    if not shows_skill(facts):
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
    if facts.count(*RACES) >= MOST_RACES:
        return f"A day has at most {MOST_RACES} races, drills included."
    if not facts.has_time_for(StepLabel.RACE):
        return f"One more race might not end within the day's {facts.settings.minutes:g} minutes."
    return ""


def race(facts: Facts) -> Step | None:
    """Returns the step for the next race or for a rehearsal race's warm-up, or None if no race should start."""
    if why_no_race(facts):
        return None
    track = TRACK_GAMES.get(facts.game.lower())
    if _is_rehearsal_due(facts) and (track is None or facts.races.steered_whole_track_before):
        if not facts.count(StepLabel.WARM_UP):
            return timed_step(facts, StepLabel.WARM_UP, "online", {"warm-up": True}, "As on race day.")
        return rehearsal(facts)
    return practice_race(facts)


def _is_rehearsal_due(facts: Facts) -> bool:
    """Returns whether a competition is near, today has had no rehearsal race, and one fits in with its warm-up."""
    competition = facts.settings.competition
    is_near = competition is not None and 0 < (competition - facts.today).days <= REHEARSAL_DAYS
    steps = [StepLabel.REHEARSAL]
    if not facts.count(StepLabel.WARM_UP):
        steps.insert(0, StepLabel.WARM_UP)
    return is_near and not facts.count(StepLabel.REHEARSAL) and facts.has_time_for(*steps)


def rehearsal(facts: Facts) -> Step:
    """Returns the step for a race as at the competition: with a crowd's noise, and without the feedback bars."""
    options = {"game": facts.game, "occasion": "rehearsal", "crowd": True, "no-evidence": True, "limit": LIMIT_S}
    if facts.game.lower() in TRACK_GAMES:
        options |= _opponent_options(facts)
    reason = f"The competition is on {facts.settings.competition}: one race as it will be there."
    return timed_step(facts, StepLabel.REHEARSAL, "race", options, reason)


def practice_race(facts: Facts) -> Step:
    """Returns the step for the full race, or the drill of selected sections, that suits the pilot's progress.

    A beginner drills the two turns until a drill's share of right commands beats chance (z > 2). Races on the whole
    track show the feedback bars until such a race on an earlier day has beaten chance. The day's second race drills the
    kind of section that has lately cost most time.
    """
    track = TRACK_GAMES.get(facts.game.lower())
    progress = facts.races
    if track is None:
        return timed_step(facts, StepLabel.RACE, "race", {"game": facts.game}, "The cued run shows skill.")
    if progress.sendable_actions not in (None, track.actions):
        reason = "Only the sections that the pilot has a command for."
        return _race_on_track(
            facts, track, progress.sendable_actions or (), reason, evidence=not progress.steered_before
        )
    if not (progress.steered_before or progress.steered_today or facts.count(StepLabel.RACE)):
        reason = f"The pilot has control: first without {track.actions[2]}."
        return _race_on_track(facts, track, track.actions[:2], reason, evidence=True)
    if progress.weakest_section and facts.count(*RACES) == 1 and facts.has_time_for(StepLabel.DRILL, StepLabel.RACE):
        section, lost_s = progress.weakest_section
        reason = f"The weakest sections: lately each {section} took {lost_s:.0f} s too long."
        return _race_on_track(facts, track, (section,), reason, evidence=True)
    if progress.steered_whole_track_before:
        reason = "As on race day, against bots that are about as fast as the pilot."
        return _race_on_track(facts, track, (), reason, evidence=False)
    reason = "The whole track, with the evidence in view until such a race beats luck."
    return _race_on_track(facts, track, (), reason, evidence=True)


def _opponent_options(facts: Facts) -> dict[str, object]:
    return {"bots": _N_BOTS, "bot-skill": facts.races.bot_skill}


def _race_on_track(facts: Facts, track: TrackGame, drilled: Sequence[str], reason: str, *, evidence: bool) -> Step:
    """Returns the step for a race against bots on the built-in track.

    If `drilled` names any kinds of section, the race is a drill, whose track has only those kinds and idle sections.
    """
    options = {
        "game": track.name,
        "sections": ",".join((*drilled, IDLE)) if drilled else None,
        "evidence" if evidence else "no-evidence": True,
        "limit": facts.settings.limit_s,
    }
    label = StepLabel.DRILL if drilled else StepLabel.RACE
    return timed_step(facts, label, "race", options | _opponent_options(facts), reason)
