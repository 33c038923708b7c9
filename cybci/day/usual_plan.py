"""The plan of the papers: calibrate with feedback, race as soon as there is control, and change the decoder seldom."""

from collections.abc import Iterator

from cybci.core.feedback.progress import RUN_TRIALS
from cybci.day.control import shows_control, todays_runs
from cybci.day.decoders import (
    adoption,
    calibration,
    challenger,
    is_advised,
    lacks_decoder,
    new_decoder,
    next_challenger,
    suspects_cap,
    was_advised,
)
from cybci.day.lines import can_retrain, check_step, timed_step, weighing_step
from cybci.day.races import races
from cybci.day.state import Day
from cybci.day.steps import Label, Step
from cybci.day.thresholds import refit

_MOST_CUED_RUNS = 2
"""With one decoder."""


class UsualPlan:
    def with_pilot(self, day: Day) -> Iterator[Step]:
        yield from adoption(day)
        yield check_step(day)
        if not day.count(Label.REST):
            yield timed_step(day, Label.REST, "record", {}, "From rest, decoders learn what must not become a command.")
        if reason := lacks_decoder(day):
            yield from new_decoder(day, reason)
        elif was_advised(day):
            yield from new_decoder(day, "recalib-check advises a new decoder.", day.earlier[-1].header.session)
        if lacks_decoder(day):
            return
        yield from _cued_runs(day)
        if suspects_cap(day) and not shows_control(day):
            return
        if is_advised(day):
            yield from calibration(day, "recalib-check finds that the patterns have moved.", with_history=False)
        elif todays_runs(day) and not shows_control(day) and can_retrain(day):
            yield from calibration(day, "The cued runs show no control today.", with_history=True)
        if shows_control(day):
            yield from races(day)

    def afterwards(self, day: Day) -> Iterator[Step]:
        return next_challenger(day)


def _cued_runs(day: Day) -> Iterator[Step]:
    """Yields cued runs until they show control, or that the decoder no longer fits.

    Each also tests the challenger, and the thresholds are fitted to it.
    """

    def runs_so_far() -> int:
        return len(todays_runs(day)) + sum(step.label == Label.ONLINE for step in day.unrecorded)

    while True:
        if runs_so_far() and (rival := challenger(day)):
            yield weighing_step(day, rival[0])
        yield from refit(day)
        is_settled = (
            day.foreseeing
            or runs_so_far() >= _MOST_CUED_RUNS
            or shows_control(day)
            or is_advised(day)
            or suspects_cap(day)
        )
        if (runs_so_far() and is_settled) or not day.fits(Label.ONLINE):
            return
        reason = (
            "One cued run was not enough to show control." if runs_so_far() else "Races follow if it shows control."
        )
        yield timed_step(day, Label.ONLINE, "online", {"trials": RUN_TRIALS, "runs": 1}, reason)
