"""Whether a newer decoder has earned the current one's place."""

from collections.abc import Collection, Sequence
from pathlib import Path

from cybci.core.analysis.scores import is_clearly_better, score
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import HeldOut, posteriors_of
from cybci.core.decoders.model import trial_counts
from cybci.core.errors import CybciError, counted, listing
from cybci.core.recording import CUED_KINDS, RunKind
from cybci.core.training.training_set import LEAST_TRIALS
from cybci.estimators import with_code
from cybci.files.decoders import load_decoder
from cybci.files.opening import open_run
from cybci.files.uses import Use
from cybci.pilot.advice import advice_since
from cybci.pilot.frames import decoded_by
from cybci.pilot.runs import RunEntry, runs_of_pilot

_MOST_RUNS = 6
_LOOKS = 20
"""The question is asked day after day, so a month's looks share the level of the test."""


def later_cued_runs(entries: Sequence[RunEntry], decoder: Decoder, use: Use | None = None) -> list[RunEntry]:
    """Those that began after all that the decoder learnt from, and after `use` began."""
    moments = [moment for moment in (decoder.calibrated_at, use and use.after) if moment]
    cued = (entry for entry in entries if entry.header.kind in CUED_KINDS and entry.header.channels)
    return [entry for entry in cued if all(entry.header.start > moment for moment in moments)]


def challenge(pilot: Path, path: Path, use: Use, trust: Collection[str]) -> tuple[bool, str]:
    """(Whether the decoder in `path` should take the place of that of `use`, why)."""
    current, rival = (with_code(load_decoder(own), trust) for own in (use.path, path))
    if rival.classes != current.classes:
        raise CybciError(
            f"{path} tells {listing(rival.classes)} apart, and the current decoder {listing(current.classes)}.",
            "They cannot be compared. Leave out --if-better.",
        )
    entries = runs_of_pilot(pilot, simulated=current.simulated or rival.simulated)
    later = later_cued_runs(entries, rival, use)[-_MOST_RUNS:]
    days = {entry.header.session for entry in later}
    rests = [
        open_run(own.path).recording
        for own in entries
        if own.header.kind == RunKind.REST and own.header.session in days
    ]
    runs = [open_run(entry.path) for entry in later]
    unseen = [
        run for run in runs if not current.was_trained_on(run.recording) and not rival.was_trained_on(run.recording)
    ]
    decoded = [own for run in unseen if (own := decoded_by(current, run, rests)).frames.usable.any()]
    if min(trial_counts([own.frames for own in decoded], len(current.classes))) < LEAST_TRIALS:
        return False, f"Too few cued trials are later than those that {path} learnt from."
    for run in unseen:
        rival.suited_to(run.header, str(path))
    held = HeldOut(decoded, "run")
    tried = HeldOut([own._replace(posteriors=posteriors_of(rival.model, own.frames)) for own in decoded], "run")
    old, new = score(held), score(tried)
    trials = counted(new.trials, "later trial", simulated=current.simulated or rival.simulated)
    figures = f"On {trials}, {path.name} is {new.accuracy:.1%} right, and {use.path.name} {old.accuracy:.1%}"
    if is_clearly_better(tried, held, _LOOKS):
        return True, f"{figures}: a proven lead."
    leads = new.above_chance and new.accuracy > old.accuracy
    if leads and (advice := advice_since(pilot, entries, use, trust)) and advice.recalibrate:
        return True, f"{figures}, and recalib-check advises a new decoder."
    return False, f"{figures}: no proven lead."
