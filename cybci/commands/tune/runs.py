"""Chooses the runs that `cybci tune` works on, and tells which days a race time predicted from them holds for."""

from collections.abc import Sequence
from enum import StrEnum, auto
from pathlib import Path

from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import HeldOut
from cybci.core.errors import counted
from cybci.core.labels import periods_of
from cybci.core.recording import Header, Recording, RunKind
from cybci.core.signal.copies import without_copies
from cybci.core.training.training_set import check_all_real_or_all_simulated
from cybci.pilot.runs import training_runs
from cybci.views.console import say, warn, warn_all

_ENOUGH_TRIALS = 9
"""The fewest trials of each class from other days that let `cybci tune` leave out the calibration days' runs."""


class Days(StrEnum):
    """Whether a predicted race time holds for the day of the calibration, or for later days."""

    CALIBRATION = auto()
    LATER = auto()
    UNKNOWN = auto()


ABOUT_DAYS = {
    Days.CALIBRATION: "It is for the calibration's own day. Later days are usually slower: tune on their runs to know.",
    Days.LATER: "It is for later days: no run was decoded by a model that had learnt from its day.",
    Days.UNKNOWN: "The decoder does not say when it was calibrated. If on these days, later ones will be slower.",
}
"""The sentences that tell the operator whether a predicted race time holds for the calibration's day or later days."""


def runs_to_tune_on(decoder: Decoder, name: str, paths: Sequence[Path], *, only_latest: bool) -> list[Recording]:
    """Returns the cued and rest runs in these files and folders, and warns if tuning on them would be misleading.

    `name` stands for the decoder in messages. With `only_latest`, only the latest session is taken from a folder.
    """
    recordings, copy_notices = without_copies(training_runs(paths, only_latest=only_latest))
    warn_all(copy_notices)
    cued = [run for run in recordings if run.header.kind != RunKind.REST]
    check_all_real_or_all_simulated(cued)
    warn_all(notice for run in cued for notice in decoder.suited_to(run.header, name)[1])
    are_synthetic = bool(cued) and cued[0].header.simulated and not cued[0].header.spliced_from
    if are_synthetic and not decoder.simulated:
        warn(f"These runs are simulated, so settings that are tuned on them say nothing of {name}'s pilot.")
    if any(run.header.spliced_from and decoder.has_learnt_from(run) for run in cued):
        warn(f"{name} learnt from the run that these were spliced from, so the figures are too good.")
    has_older_kind_of_model = decoder.recipe.model != decoder.model.kind
    if has_older_kind_of_model and any(map(decoder.was_trained_on, recordings)):
        warn(
            f"{name} is of a kind that is no longer trained, so today's {decoder.preset} model stands in for it on "
            "its training runs. Tune it on other runs, or train it again."
        )
    return recordings


def _is_of_calibration_day(decoder: Decoder, header: Header) -> bool:
    """Returns whether the decoder was trained on any run from the same day as the run with this header.

    A spliced run, which is cut together from a real run's trials, counts as from that real run's day.
    """
    origin = header.spliced_from
    if origin and origin.fingerprint in decoder.record.spliced_from:
        return True
    # A run's session and its start have different dates if it began after midnight.
    days = [origin.session] if origin else [header.session.isoformat(), header.start.date().isoformat()]
    return any(run.start.date().isoformat() in days for run in decoder.record.runs)


def without_calibration_days(decoder: Decoder, recordings: Sequence[Recording]) -> Sequence[Recording]:
    """Returns the runs from days on which the decoder was not calibrated, or all runs if those have too few trials.

    A decoder does best on the day of its calibration, and races take place on other days. So runs from that day would
    predict too fast a race.
    """
    others = [run for run in recordings if not _is_of_calibration_day(decoder, run.header)]
    tasks = [period.task for run in others for period in periods_of(run, decoder.classes)]
    fewest_trials = min(tasks.count(name) for name in decoder.classes)
    if len(others) == len(recordings) or fewest_trials < _ENOUGH_TRIALS:
        return recordings
    say(f"Left out {counted(len(recordings) - len(others), 'run')} of the calibration's days, which would flatter.")
    return others


def days_of_prediction(decoder: Decoder, held_out: HeldOut) -> Days:
    """Returns whether a race time predicted from `held_out` outputs is for the calibration's day or for later days."""
    if not decoder.record.runs:
        return Days.UNKNOWN

    def is_later(run: Recording) -> bool:
        if decoder.was_trained_on(run):
            return held_out.split == "day"  # Split by day, it was decoded by a model of earlier days.
        return not _is_of_calibration_day(decoder, run.header)

    cued = [frames.recording for frames in held_out.sets if frames.usable.any()]
    if all(map(is_later, cued)):
        return Days.LATER
    return Days.CALIBRATION
