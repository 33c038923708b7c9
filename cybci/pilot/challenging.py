"""Decides whether a challenger, which is a newer decoder, should replace the pilot's current one."""

from collections.abc import Collection, Sequence
from datetime import datetime
from pathlib import Path

from cybci.core.analysis.scores import CLEAR_GAIN, is_clearly_better, skill_of
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import HeldOut, posteriors_of
from cybci.core.decoders.model import trial_counts
from cybci.core.errors import CybciError, counted, listing
from cybci.core.recording import RunKind
from cybci.core.training.training_set import LEAST_TRIALS
from cybci.estimators import with_code
from cybci.files.decoders import load_decoder
from cybci.pilot.advice import advice_on
from cybci.pilot.cued_runs import cued_runs, is_usable_cued_run
from cybci.pilot.current import CurrentDecoder
from cybci.pilot.frames import decoded_by
from cybci.pilot.runs import RunEntry, open_runs, runs_of_pilot, started_after
from cybci.pilot.today import latest_possible_date, without_future_runs

_MOST_RUNS = 6
"""The most cued runs on which a newer decoder is compared with the pilot's current one."""
_BONFERRONI_TESTS = 20
"""The number of tests in the Bonferroni correction when a newer decoder is compared with the current one.

The comparison is repeated daily, and this number allows for a month.
"""


def later_cued_runs(entries: Sequence[RunEntry], decoder: Decoder, after: datetime | None) -> list[RunEntry]:
    """Returns the latest cued runs that began after the decoder's last training run, and after the time `after`."""
    latest = latest_possible_date(entries)
    cut_offs = [run.start for run in decoder.record.runs if run.start.date() <= latest]
    if after:
        cut_offs.append(after)
    later = [entry for entry in entries if all(entry.header.start > moment for moment in cut_offs)]
    return cued_runs(later, decoder.classes, decoder.channels, most=_MOST_RUNS)


def challenge(pilot: Path, path: Path, in_use: CurrentDecoder, trust: Collection[str]) -> tuple[bool, str]:
    """Returns whether the decoder in `path` should replace the current one, and a sentence that says why.

    Both are scored on later cued runs that neither learnt from. To win, the new decoder must be above chance, and more
    accurate by 4 percentage points. In addition, either a paired t-test must confirm its lead, or recalibration must be
    advised for the current decoder.
    """
    current, challenger = with_code(in_use.decoder, trust), with_code(load_decoder(path), trust)
    if challenger.classes != current.classes:
        raise CybciError(
            f"{path} tells {listing(challenger.classes)} apart, and the current decoder {listing(current.classes)}.",
            "They cannot be compared. Leave out --if-better.",
        )
    entries = without_future_runs(runs_of_pilot(pilot, simulated=current.simulated or challenger.simulated))
    since = in_use.since(entries)
    later = [
        entry
        for entry in later_cued_runs(entries, challenger, since)
        if is_usable_cued_run(entry, (), current.channels)
    ]
    days = {entry.header.session for entry in later}
    rest_runs = [entry for entry in entries if entry.header.kind == RunKind.REST and entry.header.session in days]
    rests = [run.recording for run in open_runs(rest_runs)]
    unseen = [
        run
        for run in open_runs(later)
        if not current.was_trained_on(run.recording) and not challenger.was_trained_on(run.recording)
    ]
    decoded = [decoded_by(current, run, rests) for run in unseen]
    decoded = [decoded_run for decoded_run in decoded if decoded_run.frames.usable.any()]
    if min(trial_counts([decoded_run.frames for decoded_run in decoded], len(current.classes))) < LEAST_TRIALS:
        return False, f"Too few cued trials are later than those that {path} learnt from."
    for run in unseen:
        challenger.suited_to(run.header, str(path))  # This raises an error if the challenger cannot decode the run.
    current_outputs = HeldOut(decoded, "run")
    challenger_outputs = HeldOut(
        [
            decoded_run._replace(posteriors=posteriors_of(challenger.model, decoded_run.frames))
            for decoded_run in decoded
        ],
        "run",
    )
    old, new = skill_of(current_outputs), skill_of(challenger_outputs)
    trials = counted(new.trials, "later trial", simulated=current.simulated or challenger.simulated)
    figures = f"On {trials}, {path.name} is {new.accuracy:.1%} right, and {in_use.path.name} {old.accuracy:.1%}"
    if is_clearly_better(challenger_outputs, current_outputs, _BONFERRONI_TESTS):
        return True, f"{figures}: a proven lead."
    if new.is_shown and new.accuracy - old.accuracy >= CLEAR_GAIN:
        advice = advice_on(pilot, started_after(entries, since), current, trust)
        if advice and advice.recalibrate:
            return True, f"{figures}, and recalib-check advises a new decoder."
    return False, f"{figures}: no proven lead."
