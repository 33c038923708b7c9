"""The step that fits the thresholds to the day. It changes no model, so the pilot keeps their decoder."""

from collections.abc import Iterator
from itertools import takewhile

from cybci.day.control import todays_runs
from cybci.day.lines import thresholds_step
from cybci.day.state import Day
from cybci.day.steps import Label, Step


def refit(day: Day) -> Iterator[Step]:
    """Yields the step, if today has a cued run that the thresholds do not know yet.

    A decoder with no race control runs as it always has, until its operator gives it one.
    """
    if not (day.settings.refit and day.use) or (day.decoder and not day.decoder.race_controls):
        return
    if day.decoder and day.simulated and not (day.decoder.simulated or day.is_spliced):
        return  # The simulator says nothing of the real pilot whose decoder this is.
    since_cued_run = takewhile(lambda step: step.label != Label.ONLINE, reversed(day.taken))
    was_tried = any(step.label == Label.THRESHOLDS for step in since_cued_run)
    is_foreseen = day.foreseeing and day.has_taken(Label.ONLINE)
    if not was_tried and (is_foreseen or _has_new_run(day)):
        yield thresholds_step(day, day.use.path)


def _has_new_run(day: Day) -> bool:
    if not (day.decoder and todays_runs(day)):
        return False
    last_refit = day.decoder.record.refit
    return last_refit is None or last_refit.latest_start < day.finished(Label.ONLINE)[-1].header.start
