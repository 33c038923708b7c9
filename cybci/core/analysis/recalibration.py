"""The rule that advises recalibration when two of three criteria hold (Tortora 2022, "BCI implementation").

The criteria are that the feature map has moved, that accuracy is low, and that the pilot reports difficulty. The rule
is slow to fire, because a pilot must learn to use a new decoder afresh. Lesser signs of trouble, such as bias or drift,
give the warnings of `early_warnings.py` instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.early_warnings import (
    LEAST_TRIALS,
    EarlyWarning,
    bias_warning,
    little_skill_warning,
    swapped_leads_warning,
)
from cybci.core.analysis.notes import Note
from cybci.core.analysis.pattern import ContrastMap, Pattern, Separation, TrialSpectra, trial_spectra
from cybci.core.analysis.scores import score
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import HeldOut
from cybci.core.decoders.linear import class_means
from cybci.core.decoders.model import FrameSet, gather_usable_frames
from cybci.core.fields import Fields
from cybci.core.games.track.figures import crossings
from cybci.core.recording import EventName, Frame, events_named
from cybci.core.skill import Skill

LEAST_RETAINED = 0.75
"""The share of the calibration's difference between classes under which a session's may count as faded."""
FADED_P = 0.05
"""The p-value under which a fall in the difference between classes, since the calibration, is significant."""
SAME_MAP = 0.7
"""The least correlation at which a session's weaker map of class differences still counts as the calibration's map."""
NEW_SHAPE_P = 0.025
"""The p-value under which the map of class differences counts as having changed shape since the calibration.

It applies to the channel and band that changed most, after a Bonferroni correction.
"""
MOST_RELOCATION = 0.45
"""The limit above which power counts as having moved among the channels since the calibration, as when the cap shifts.

It applies to the standard deviation, over the channels, of their changes in log power.
"""
_TRYING_AFTER_ACTION_S = 0.5
"""The seconds for which a pilot is taken to keep up a task after sending the right action for a race's section."""
_LEAST_WORKING_SHARE = 0.5
"""The share of the class difference that the decoder expects of a feature, from which the feature still works."""
DRIFT_HISTORY = 8
"""The number of latest sessions whose EEG is compared, each with the next, to warn of unusual drift."""


@dataclass(frozen=True)
class Criterion:
    """One session's result on a criterion for recalibration: moved features, low accuracy or reported difficulty."""

    met: bool | None
    """Whether the criterion speaks for recalibration, or None if that cannot be told."""
    value: float | bool | None
    threshold: float | None
    detail: str
    """A description of what was found for this criterion, for the operator to read."""


@dataclass(frozen=True)
class Alternative:
    """How another decoder would have scored on a session's trials, none of which it was trained on."""

    name: str
    detail: str
    accuracy: float
    balanced_accuracy: float
    helps: bool
    """Whether this decoder is above chance, and beats the one in use by 4 points and in a paired t-test."""
    command: str
    """The shell command that makes or runs this decoder."""


@dataclass(frozen=True, kw_only=True)
class Advice:
    """The result of the recalibration rule for one session and one decoder."""

    session: date
    decoder: str | None
    runs: tuple[str, ...] = ()
    """The names of the session's runs on which the decoder was judged."""
    simulated: bool = False
    criteria: dict[str, Criterion]
    """The three criteria for recalibration, under the keys `features`, `accuracy` and `self_report`."""
    warnings: list[EarlyWarning] = field(default_factory=list)
    keep: tuple[str, ...] = ()
    """The decoder's features that still show at least half of the class difference that it expects."""
    alternatives: list[Alternative] = field(default_factory=list)
    skill: Skill | None = None
    """The verdict on whether the session's trials were decoded above chance, or None if no decoder classified any."""
    never_beat_chance: bool = False
    """Whether the decoder gave no sign of above-chance accuracy, either in training or in this session.

    Recalibration is normally held back to protect what a pilot has learnt with a decoder, but with such a decoder there
    is nothing to protect.
    """

    @property
    def recalibrate(self) -> bool:
        """Whether a new decoder is advised: the present one never beat chance, or two of the three criteria are met.

        The criteria do not count on a day when the cap's leads seem swapped, because a new decoder would learn the
        fault.
        """
        n_met = sum(bool(criterion.met) for criterion in self.criteria.values())
        return self.never_beat_chance or (n_met >= 2 and not self.warns_of("cap"))

    def warns_of(self, *names: str) -> bool:
        """Returns whether there is a warning with any of these names."""
        return any(warning.name in names for warning in self.warnings)

    @property
    def scores_low(self) -> bool:
        """Whether the session's accuracy was low, with no sign that swapped leads on the cap are to blame."""
        return (bool(self.criteria["accuracy"].met) or self.warns_of("chance", "weak")) and not self.warns_of("cap")


def low_accuracy(n_classes: int) -> float:
    """Returns the limit under which an accuracy is low: halfway from guessing to 100%, or 75% for two classes."""
    return (1 + 1 / n_classes) / 2


def unknown_criterion(reason: str, threshold: float | None = None) -> Criterion:
    """Returns a recalibration criterion that is neither met nor unmet, with the `reason` why it cannot be judged."""
    return Criterion(None, None, threshold, reason)


def while_trying(frames: FrameSet, decoded: Sequence[Frame]) -> FrameSet:
    """Returns a run's frames, with each race section unlabelled from 0.5 s after the pilot sent its right action.

    Once the action has been sent, a pilot may well relax. `decoded` are the decoder's output frames, which hold the
    run's actions.
    """
    trying = np.ones(len(frames.ends), dtype=bool)
    rate = frames.recording.header.rate
    sent = [(frame.t, frame.action) for frame in decoded if frame.action]
    if not sent:
        sent = [(event.t, event.value or "") for event in events_named(frames.recording.events, EventName.ACTION)]
    for crossing in crossings(frames.recording.events):
        right_times = (t for t, action in sent if action == crossing.kind and crossing.start <= t < crossing.stop)
        done_at = next(right_times, None)
        if done_at:
            trying &= (frames.ends <= (done_at + _TRYING_AFTER_ACTION_S) * rate) | (frames.ends > crossing.stop * rate)
    return frames.only(trying)


class SessionFindings(NamedTuple):
    """What a session's runs show about whether a decoder needs recalibration."""

    criteria: dict[str, Criterion]
    """The two recalibration criteria that are measured from the EEG, under the keys `features` and `accuracy`."""
    warnings: list[EarlyWarning]
    keep: tuple[str, ...]
    """The decoder's features that still show at least half of the class difference that it expects."""


def judge_session(decoder: Decoder, outputs: HeldOut, skill: Skill) -> SessionFindings:
    """Tests two criteria for recalibration: whether a decoder's features have moved, and whether its accuracy is low.

    `outputs` are the decoder's outputs on runs that it did not learn from.
    """
    n_classes = len(decoder.classes)
    limit = low_accuracy(n_classes)
    trials = trial_spectra(outputs.sets, decoder.channels)
    counts = np.bincount(trials.labels, minlength=n_classes)
    if counts.min() < LEAST_TRIALS:
        reason = (
            f"only {counts.min()} artifact-free {decoder.classes[counts.argmin()]} trials, "
            f"where {LEAST_TRIALS} are needed"
        )
        criteria = {"features": unknown_criterion(reason, LEAST_RETAINED), "accuracy": unknown_criterion(reason, limit)}
        return SessionFindings(criteria, warnings=[], keep=())
    figures = score(outputs)
    detail = f"{figures.accuracy:.0%} of the frames of {counts.sum()} trials are right; the limit is {limit:.0%}"
    if round(100 * figures.accuracy) != round(100 * skill.accuracy):
        detail += ". Long trials weigh more in this figure than in the verdict on skill"
    accuracy = Criterion(figures.accuracy < limit, figures.accuracy, limit, detail)
    warnings = [
        *swapped_leads_warning(decoder, outputs, figures),
        *little_skill_warning(skill, limit),
        *bias_warning(decoder.classes, *gather_usable_frames(outputs.sets, outputs.posteriors)),
    ]
    criteria = {"features": _features_criterion(decoder, trials), "accuracy": accuracy}
    return SessionFindings(criteria, warnings, keep=_features_still_working(decoder, trials))


def never_beat_chance(decoder: Decoder, session: Skill | None) -> bool:
    """Returns whether the decoder was at chance in training, and shows no sign of beating chance in the session."""
    return decoder.record.at_chance and not (session and (session.is_shown or session.is_promising))


def _calibration_fields(decoder: Decoder) -> Fields:
    return Fields(decoder.calibration, f"decoder {decoder.id}", "calibration.")


def _pattern_of(decoder: Decoder) -> Pattern | None:
    """Returns the weighted features that told the classes apart in the decoder's calibration, or None if unknown.

    An imported classifier stores no such pattern, so one is made from its Gaussian prototypes of the classes, with an
    assumed standard error.
    """
    data = _calibration_fields(decoder)
    if data.has("pattern"):
        pattern = Pattern.from_json(data.child("pattern"), len(decoder.classes))
        if any(feature.channel not in decoder.channels for feature in pattern.features):
            data.fail("pattern", "on the decoder's channels")
        return pattern
    selected = decoder.model.selected_features
    if decoder.record.runs or selected is None:
        return None
    weights = selected.effects / selected.variances
    size = float(np.vecdot(weights, selected.effects).mean())
    return Pattern(selected.features, weights, Separation(size, error=0.15 * size, freedom=30))


def _features_criterion(decoder: Decoder, trials: TrialSpectra) -> Criterion:
    """Returns the recalibration criterion of whether the map of class differences has moved since the calibration.

    The map has moved if power lies on other channels, if the map has a new shape, or if it is both weaker than the
    calibration's and poorly correlated with it. The class differences of real pilots swing by half from run to run, so
    a map that is weaker but alike has not moved.
    """
    pattern = _pattern_of(decoder)
    n_classes = len(decoder.classes)
    if pattern is None or not set(pattern.features) <= set(trials.features):
        return unknown_criterion(
            "the decoder holds no feature map that these runs can be compared with", LEAST_RETAINED
        )
    if pattern.separation.size <= 2 * pattern.separation.error:
        return unknown_criterion("the calibration showed no reliable feature map to move from", LEAST_RETAINED)
    retained, p = pattern.retained(trials)
    faded = retained < LEAST_RETAINED and p < FADED_P
    signs_of_move = []
    detail = "the tasks differ at least as much as in the calibration"
    if retained < 1:
        detail = f"the tasks differ {max(retained, 0):.0%} as much as in the calibration"
        detail += f" (p = {p:.2g}; under {LEAST_RETAINED:.0%} may count as a move)"
    summary = _calibration_fields(decoder)
    if summary.has("map"):
        calibration_map = ContrastMap.from_json(summary.child("map"), n_classes, len(decoder.channels))
        session_map = ContrastMap.of(trials, n_classes)
        if faded:
            similarity = calibration_map.similarity(session_map)
            if similarity >= SAME_MAP:
                faded = False
                detail += f", but in the same places (r = {similarity:.2f})"
        channel, (low, high), p = calibration_map.largest_change(session_map)
        if p < NEW_SHAPE_P:
            signs_of_move.append(
                f"the map has a new shape, most at {decoder.channels[channel]} in {low}–{high} Hz (p = {p:.2g})"
            )
        relocation = calibration_map.relocation(session_map)
        if relocation > MOST_RELOCATION and not decoder.model.adapts:
            signs_of_move.append(
                f"power has moved among the channels by {relocation:.2f} (the limit is {MOST_RELOCATION}), "
                "so check the cap and its leads first"
            )
    if not (faded or signs_of_move) and retained < LEAST_RETAINED and not pattern.is_seen_in(trials):
        detail += "; these trials are too few or too varied to tell whether it has moved"
        return Criterion(None, retained, LEAST_RETAINED, detail)
    return Criterion(faded or bool(signs_of_move), retained, LEAST_RETAINED, "; ".join((detail, *signs_of_move)))


def _features_still_working(decoder: Decoder, trials: TrialSpectra) -> tuple[str, ...]:
    """Returns the decoder's selected features that show at least half of the class difference that it expects."""
    selected = decoder.model.selected_features
    if selected is None or not set(selected.features) <= set(trials.features):
        return ()
    expected = selected.effects
    observed = class_means(trials.of(selected.features), trials.labels, len(decoder.classes))
    retained = np.sum(expected * observed, axis=0) / (np.sum(expected**2, axis=0) + 1e-30)
    return tuple(
        str(feature)
        for feature, share in zip(selected.features, retained, strict=True)
        if share >= _LEAST_WORKING_SHARE
    )


def self_report(notes: Sequence[Note], session: date, calibrated: datetime | None) -> Criterion:
    """Returns the recalibration criterion of whether the pilot reports difficulty, from their latest self-report.

    A report counts only if it is from the session's day or later, and not from before the time `calibrated`.
    """
    reports = [
        note
        for note in notes
        if note.difficulty is not None
        and note.time.date() >= session
        and (calibrated is None or note.time >= calibrated.replace(microsecond=0))
    ]
    if not reports:
        return unknown_criterion("no self-report; log one with cybci note --difficulty or --no-difficulty")
    latest = reports[-1]
    detail = f"logged on {latest.time:%Y-%m-%d}"
    if latest.text:
        detail += f" as '{latest.text}'"
    return Criterion(latest.difficulty, latest.difficulty, None, detail)
