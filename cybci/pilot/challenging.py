"""Whether a newer decoder has earned the current one's place."""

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
from cybci.pilot.cued_runs import counts, cued_runs
from cybci.pilot.current import Current
from cybci.pilot.frames import decoded_by
from cybci.pilot.runs import RunEntry, open_runs, runs_of_pilot, started_after
from cybci.pilot.today import latest_possible_date, without_future_runs

_MOST_RUNS = 6
_LOOKS = 20
"""The question is asked day after day, so a month's looks share the level of the test."""


def later_cued_runs(entries: Sequence[RunEntry], decoder: Decoder, after: datetime | None) -> list[RunEntry]:
    """Returns the latest cued runs that began after all that the decoder learnt from, and after `after`."""
    latest = latest_possible_date(entries)
    learnt = [run.start for run in decoder.record.runs if run.start.date() <= latest]
    moments = [*learnt, after] if after else learnt
    later = [entry for entry in entries if all(entry.header.start > moment for moment in moments)]
    return cued_runs(later, decoder.classes, decoder.channels, most=_MOST_RUNS)


def challenge(pilot: Path, path: Path, in_use: Current, trust: Collection[str]) -> tuple[bool, str]:
    """Returns whether the decoder in `path` should take the current one's place, and why."""
    current, rival = with_code(in_use.decoder, trust), with_code(load_decoder(path), trust)
    if rival.classes != current.classes:
        raise CybciError(
            f"{path} tells {listing(rival.classes)} apart, and the current decoder {listing(current.classes)}.",
            "They cannot be compared. Leave out --if-better.",
        )
    entries = without_future_runs(runs_of_pilot(pilot, simulated=current.simulated or rival.simulated))
    since = in_use.since(entries)
    later = [entry for entry in later_cued_runs(entries, rival, since) if counts(entry, (), current.channels)]
    days = {entry.header.session for entry in later}
    rest_runs = [entry for entry in entries if entry.header.kind == RunKind.REST and entry.header.session in days]
    rests = [run.recording for run in open_runs(rest_runs)]
    unseen = [
        run
        for run in open_runs(later)
        if not current.was_trained_on(run.recording) and not rival.was_trained_on(run.recording)
    ]
    decoded = [own for run in unseen if (own := decoded_by(current, run, rests)).frames.usable.any()]
    if min(trial_counts([own.frames for own in decoded], len(current.classes))) < LEAST_TRIALS:
        return False, f"Too few cued trials are later than those that {path} learnt from."
    for run in unseen:
        rival.suited_to(run.header, str(path))
    held = HeldOut(decoded, "run")
    tried = HeldOut([own._replace(posteriors=posteriors_of(rival.model, own.frames)) for own in decoded], "run")
    old, new = skill_of(held), skill_of(tried)
    trials = counted(new.trials, "later trial", simulated=current.simulated or rival.simulated)
    figures = f"On {trials}, {path.name} is {new.accuracy:.1%} right, and {in_use.path.name} {old.accuracy:.1%}"
    if is_clearly_better(tried, held, _LOOKS):
        return True, f"{figures}: a proven lead."
    if new.is_shown and new.accuracy - old.accuracy >= CLEAR_GAIN:
        advice = advice_on(pilot, started_after(entries, since), current, trust)
        if advice and advice.recalibrate:
            return True, f"{figures}, and recalib-check advises a new decoder."
    return False, f"{figures}: no proven lead."
