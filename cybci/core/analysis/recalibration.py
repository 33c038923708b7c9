"""The rule that advises recalibration when two of three criteria hold (Tortora 2022, "BCI implementation").

The criteria are that the feature map has moved, that accuracy is low, and that the pilot reports difficulty. The rule
is slow to fire, because a pilot must learn to use a new decoder afresh. Lesser signs of trouble, such as bias or drift,
give warnings instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cybci.core.analysis.learning import Signature, within_class_distance
from cybci.core.analysis.notes import Note
from cybci.core.analysis.pattern import ContrastMap, Pattern, Separation, TrialSpectra, trial_spectra
from cybci.core.analysis.scores import Confusion, answers, score, trial_accuracies
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import HeldOut
from cybci.core.decoders.linear import class_means
from cybci.core.decoders.model import FrameSet, gather_usable_frames, trial_counts
from cybci.core.decoders.training_record import Score
from cybci.core.errors import counted
from cybci.core.fields import Fields
from cybci.core.games.track.figures import crossings
from cybci.core.recording import EventName, Frame, events_named
from cybci.core.skill import Skill, useful_accuracy
from cybci.core.types import Array, IntArray

LEAST_TRIALS = 3
"""The fewest artifact-free trials of each class that a session needs for the recalibration rule to judge it."""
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
BIAS_LIMIT = 0.4
"""The decoder's bias to one class from which a warning is given, where 0 is even answers and 1 a constant answer."""
MOST_BLOCKED = 2 / 3
"""The share of decoder frames blocked by artifacts or faults above which a session is unusable.

For comparison, training sets an artifact gate's threshold so that it blocks a third of the frames at most.
"""
_TRYING_AFTER_ACTION_S = 0.5
"""The seconds for which a pilot is taken to keep up a task after sending the right action for a race's section."""
_LEAST_WORKING_SHARE = 0.5
"""The share of the class difference that the decoder expects of a feature, from which the feature still works."""
DRIFT_HISTORY = 8
"""The number of latest sessions whose EEG is compared, each with the next, to warn of unusual drift."""
_LEAST_STEPS = 3
"""The fewest earlier session-to-session distances in the EEG from which a pilot's usual drift is estimated."""
_DRIFT_FACTOR = 1.5
"""The factor by which the EEG's change since the last session must exceed the median change to count as drift."""
_DRIFT_DEVIATIONS = 4.0
"""The robust SDs by which the EEG's change since the last session must exceed the median change to count as drift."""
_SD_PER_MAD = 1.4826
"""The ratio of a normal distribution's standard deviation to its median absolute deviation."""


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
class EarlyWarning:
    """A sign of trouble that does not by itself call for recalibration, with the value that passed its threshold."""

    name: str
    value: float
    threshold: float
    detail: str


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
        *_swapped_leads_warning(decoder, outputs, figures),
        *_little_skill_warning(skill, limit),
        *_bias_warning(decoder.classes, *gather_usable_frames(outputs.sets, outputs.posteriors)),
    ]
    criteria = {"features": _features_criterion(decoder, trials), "accuracy": accuracy}
    return SessionFindings(criteria, warnings, keep=_features_still_working(decoder, trials))


def never_beat_chance(decoder: Decoder, session: Skill | None) -> bool:
    """Returns whether the decoder was at chance in training, and shows no sign of beating chance in the session."""
    return decoder.record.at_chance and not (session and (session.is_shown or session.is_promising))


def _swapped_leads_warning(decoder: Decoder, outputs: HeldOut, figures: Score) -> list[EarlyWarning]:
    """Returns a warning if the signals suggest swapped leads, or if the session was decoded clearly below chance.

    A pilot who has lost their skill scores at chance. A score below chance points to swapped electrode leads instead.
    """
    recordings = [frames.recording for frames in outputs.sets]
    faulty = {name for frames in outputs.sets for faults in frames.faults for name in faults}
    wiring = decoder.wiring
    cap = wiring.judge(recordings, faulty) if wiring else None
    guess = 1 / len(decoder.classes)
    by_trial = trial_accuracies(outputs)
    error = by_trial.std(ddof=1) / np.sqrt(len(by_trial))
    if cap and cap.swapped:
        sign = cap.fault
    elif max(figures.balanced_accuracy, by_trial.mean()) + 2 * error < guess:
        sign = f"The day was decoded below chance ({figures.balanced_accuracy:.0%}), as when leads are swapped."
    else:
        return []
    detail = (
        f"{sign} Suspect the cap before the pilot, and train on none of this day's runs. "
        "Check it with: cybci record --check --decoder FILE. If the leads are right, calibrate again."
    )
    return [EarlyWarning("cap", figures.balanced_accuracy, guess, detail)]


def _little_skill_warning(skill: Skill, limit: float) -> list[EarlyWarning]:
    """Returns a warning if a session's accuracy is under `limit`, and is at chance or too low to steer a game."""
    if skill.standard_error is None or skill.accuracy >= limit:
        return []
    if skill.is_at_chance:
        chance_level = skill.guess + 2 * skill.standard_error
        return [EarlyWarning("chance", skill.accuracy, chance_level, f"The decoder was {skill.text}.")]
    useful = useful_accuracy(skill.guess)
    if skill.accuracy < useful:
        detail = f"The decoder was {skill.text}. It takes about {useful:.0%} to steer well."
        return [EarlyWarning("weak", skill.accuracy, useful, detail)]
    return []


def unusable_warning(sets: Sequence[FrameSet], n_classes: int) -> list[EarlyWarning]:
    """Returns a warning if a session cannot be judged: artifacts block most of it, or a class has too few trials."""
    blocked = np.concatenate([frames.blocked for frames in sets])
    share = float(blocked.mean()) if len(blocked) else 0.0
    if share > MOST_BLOCKED:
        detail = (
            f"The gate or a faulty electrode blocked {share:.1%} of the session, so the pilot had little or no "
            "control. Check the cap and the eye electrodes with: cybci record --check"
        )
        return [EarlyWarning("unusable", share, MOST_BLOCKED, detail)]
    fewest = min(trial_counts(sets, n_classes))
    if fewest < LEAST_TRIALS:
        detail = (
            f"The session has {counted(fewest, 'usable trial')} of one class, and it takes {LEAST_TRIALS} to judge. "
            "Record a cued run with cybci online, or label a race with cybci import --game-log."
        )
        return [EarlyWarning("unusable", fewest, LEAST_TRIALS, detail)]
    return []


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


def _bias_warning(classes: Sequence[str], posteriors: Array, labels: IntArray, trials: IntArray) -> list[EarlyWarning]:
    """Returns a warning if the decoder leans far to one class, and by over two standard errors across trials.

    `posteriors` is (n_frames, n_classes), and `labels` and `trials` are (n_frames,).
    """
    confusion = Confusion.of(labels, posteriors)
    shares = confusion.answer_shares
    bias = confusion.bias or 0.0
    if shares is None or bias < BIAS_LIMIT:
        return []
    favourite = int(shares.argmax())
    by_trial = np.bincount(trials, answers(posteriors)[:, favourite]) / np.bincount(trials)
    trial_labels = labels[np.unique(trials, return_index=True)[1]]
    error = np.sqrt(
        sum(
            by_trial[trial_labels == label].var(ddof=1) / np.sum(trial_labels == label) for label in range(len(classes))
        )
    ) / len(classes)
    detail = (
        f"The decoder leans to one task: it answers '{classes[favourite]}' in {shares[favourite]:.0%} of the frames, "
        f"where {1 / len(classes):.0%} would be even."
    )
    if shares[favourite] - 1 / len(classes) > 2 * error:
        return [EarlyWarning("bias", bias, BIAS_LIMIT, detail)]
    return []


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


def drift_warning(sessions: Sequence[Sequence[Signature]]) -> list[EarlyWarning]:
    """Returns a warning if the signals changed far more between the last two sessions than is usual for the pilot.

    The change is the Riemannian within-class distance (wcDist), in the μ or the β band. `sessions` holds each session's
    runs, in time order.
    """
    warnings = []
    for band, symbol in (("mu", "μ"), ("beta", "β")):
        steps = [_distance_between_sessions(earlier, later, f"riemann_{band}") for earlier, later in pairwise(sessions)]
        usual = np.array([step for step in steps[:-1] if step is not None])
        if len(usual) < _LEAST_STEPS:
            continue
        latest = steps[-1]
        if latest is None:
            continue
        median = float(np.median(usual))
        median_deviation = float(np.median(np.abs(usual - median)))
        limit = max(_DRIFT_FACTOR * median, median + _DRIFT_DEVIATIONS * _SD_PER_MAD * median_deviation)
        detail = (
            f"The {symbol} rhythm has changed far more since the last session than is usual for this pilot "
            f"(a Riemannian wcDist of {latest:.3f}, against {median:.3f})."
        )
        if latest > limit:
            warnings.append(EarlyWarning("drift", latest, limit, detail))
    worst_first = sorted(warnings, key=lambda warning: -warning.value / (warning.threshold or 1))
    return worst_first[:1]


def _distance_between_sessions(earlier: Sequence[Signature], later: Sequence[Signature], space: str) -> float | None:
    """Returns the mean within-class distance over all pairs of an earlier and a later run, or None if none has one."""
    distances = [within_class_distance(first, second, space) for first in earlier for second in later]
    known = [distance for distance in distances if distance is not None]
    return float(np.mean(known)) if known else None
