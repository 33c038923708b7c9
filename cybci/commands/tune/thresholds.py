"""`cybci tune --thresholds`: fits a decoder's thresholds to the latest cued runs, and leaves its model as it is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cybci import __version__
from cybci.core.analysis.scores import skill_of
from cybci.core.chance import is_over_a_guess
from cybci.core.decoders.control_settings import ControlName, ControlSettings
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.training_record import Refit
from cybci.core.errors import CybciError, counted, listing
from cybci.core.recording import Recording, RunKind
from cybci.core.training.held_out import held_out_outputs
from cybci.core.training.training_set import check_trials
from cybci.core.tuning.budget import DEFAULT_MAX_FALSE
from cybci.core.tuning.outputs import LEAST_REST_S, Outputs
from cybci.core.tuning.quickest import refitted_controls
from cybci.core.types import Columns
from cybci.views.console import say, warn


def refit_thresholds(
    decoder: Decoder, recordings: Sequence[Recording], max_false: float | None
) -> tuple[Decoder, list[Columns]]:
    """Returns the decoder with thresholds fitted to these runs, and output rows with the old and new thresholds.

    `max_false` is the most false commands in a minute of rest under the quiet control (the decoder's default settings
    outside races on a track). If it is None, the decoder keeps the limit that it was fitted with. An error is raised
    unless the trials' accuracy is at least 5 percentage points above guessing.
    """
    unseen = [run for run in recordings if not decoder.was_trained_on(run)]
    has_unseen_trials = any(run.header.kind != RunKind.REST for run in unseen)
    if has_unseen_trials:
        recordings = unseen
    held_out = held_out_outputs(decoder, recordings)
    check_trials(held_out.sets, decoder.classes)
    skill = skill_of(held_out)
    # Skill need not be proven, since a weak day needs new thresholds most.
    if not is_over_a_guess(skill.accuracy, len(decoder.classes)):
        raise CybciError(
            f"The trials of these runs are only {skill.accuracy:.0%} right, which is hardly more than a guess gets. "
            "No threshold can mend that, so they stay as they are.",
            "Check the cap with cybci record --check, and ask cybci recalib-check.",
        )
    outputs = Outputs(held_out.runs, decoder.classes)
    if max_false is None:
        max_false = decoder.record.control.max_false if decoder.record.control else DEFAULT_MAX_FALSE
    quiet, race_controls = refitted_controls(decoder, outputs, max_false)

    cued = [frames.recording.header for frames in held_out.sets if frames.usable.any()]
    refit = Refit(
        runs=tuple(dict.fromkeys(header.name for header in cued)),
        session=cued[-1].session,
        latest_start=cued[-1].start,
        simulated=cued[-1].simulated,
    )
    training = decoder.training | {"refit": refit.to_json()}
    if outputs.rests:
        training["control"] = outputs.score(quiet, max_false).to_json()
    else:
        warn(
            f"These runs hold under {LEAST_REST_S} s of rest, so the quiet control stays as it is. "
            "Add a rest run with: cybci record"
        )
    trials = counted(skill.trials, "trial", simulated=cued[0].simulated)
    say(
        f"The thresholds are fitted to {trials} of {listing(refit.runs, most=3)}, which are {skill.accuracy:.0%} "
        "right. The model stays as it is."
    )
    if decoder.record.given_thresholds:
        say(f"Those of {listing(decoder.record.given_thresholds)} were given to train, and stay as given.")
    refitted = replace(
        decoder, control=quiet, race_controls=race_controls, training=training, cybci_version=__version__
    )
    return refitted, list(_threshold_rows(decoder, refitted, outputs, simulated=cued[0].simulated))


def _threshold_rows(old: Decoder, new: Decoder, outputs: Outputs, *, simulated: bool) -> Iterator[Columns]:
    """Yields an output row for each class in each set of control settings, with its `old` and its `new` threshold."""
    controls: list[tuple[ControlName, str | None, ControlSettings | None, ControlSettings]] = [
        (ControlName.QUIET, None, old.control, new.control),
        *((ControlName.RACE, game, old.race_controls.get(game), race) for game, race in new.race_controls.items()),
    ]
    for name, game, before, after in controls:
        false_per_min = outputs.false_commands_per_min(after)
        for label, class_name in enumerate(new.classes):
            yield {
                "control": name.value,
                "game": game,
                "class": class_name,
                "threshold_before": before.thresholds[label] if before else None,
                "threshold": after.thresholds[label],
                "false_commands_per_min": false_per_min,
                "simulated": simulated,
            }
