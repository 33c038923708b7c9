"""The runs that `tune` works on, and the days that a prediction from them is for."""

from collections.abc import Sequence
from enum import StrEnum, auto
from pathlib import Path

from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import HeldOut
from cybci.core.errors import counted
from cybci.core.labels import periods_of
from cybci.core.recording import Header, Recording, RunKind
from cybci.core.signal.copies import without_copies
from cybci.core.training.training_set import check_one_sort
from cybci.pilot.runs import training_runs
from cybci.views.console import say, warn, warn_all

_ENOUGH_TRIALS = 9
"""The calibration's own days are left out once other days hold this many trials of each class."""


class Days(StrEnum):
    """The days that a prediction is for."""

    CALIBRATION = auto()
    LATER = auto()
    UNKNOWN = auto()


ABOUT_DAYS = {
    Days.CALIBRATION: "It is for the calibration's own day. Later days are usually slower: tune on their runs to know.",
    Days.LATER: "It is for later days: no run was decoded by a model that had learnt from its day.",
    Days.UNKNOWN: "The decoder does not say when it was calibrated. If on these days, later ones will be slower.",
}


def runs_to_tune_on(decoder: Decoder, name: str, paths: Sequence[Path], *, only_latest: bool) -> list[Recording]:
    """Returns the cued and rest runs, checked against the decoder. `only_latest` takes one session from folders."""
    recordings, copies = without_copies(training_runs(paths, only_latest=only_latest))
    warn_all(copies)
    cued = [run for run in recordings if run.header.kind != RunKind.REST]
    check_one_sort(cued)
    warn_all(notice for run in cued for notice in decoder.suited_to(run.header, name)[1])
    if cued and cued[0].header.simulated and not cued[0].header.spliced_from and not decoder.simulated:
        warn(f"These runs are simulated, so settings that are tuned on them say nothing of {name}'s pilot.")
    if any(run.header.spliced_from and decoder.has_learnt_from(run) for run in cued):
        warn(f"{name} learnt from the run that these were spliced from, so the figures are too good.")
    if decoder.recipe.model != decoder.model.kind and any(map(decoder.was_trained_on, recordings)):
        warn(
            f"{name} is of a kind that is no longer trained, so today's {decoder.preset} model stands in for it on "
            "its training runs. Tune it on other runs, or train it again."
        )
    return recordings


def _is_of_calibration_day(decoder: Decoder, header: Header) -> bool:
    """Whether the decoder learnt from a run of this one's day. A spliced run is of its original's day."""
    origin = header.spliced_from
    if origin and origin.fingerprint in decoder.record.spliced_from:
        return True
    days = [origin.session] if origin else [header.session.isoformat(), header.start.date().isoformat()]
    return any(run.start.date().isoformat() in days for run in decoder.record.runs)


def without_calibration_days(decoder: Decoder, recordings: Sequence[Recording]) -> Sequence[Recording]:
    """Returns the runs of other days if they have enough trials, since races are on such days; and otherwise all."""
    others = [run for run in recordings if not _is_of_calibration_day(decoder, run.header)]
    tasks = [period.task for run in others for period in periods_of(run, decoder.classes)]
    if len(others) == len(recordings) or min(map(tasks.count, decoder.classes)) < _ENOUGH_TRIALS:
        return recordings
    say(f"Left out {counted(len(recordings) - len(others), 'run')} of the calibration's days, which would flatter.")
    return others


def days_of(decoder: Decoder, held_out: HeldOut) -> Days:
    """Returns whether a prediction from these outputs is for the calibration's own day or for later ones."""
    if not decoder.record.runs:
        return Days.UNKNOWN

    def is_later(run: Recording) -> bool:
        if decoder.was_trained_on(run):
            return held_out.split == "day"  # It was decoded by a model of the days before it.
        return not _is_of_calibration_day(decoder, run.header)

    cued = [frames.recording for frames in held_out.sets if frames.usable.any()]
    return Days.LATER if all(map(is_later, cued)) else Days.CALIBRATION
