"""Recalibrate when two of three criteria hold (Tortora 2022, "BCI implementation").

The rule is slow to fire, because a new decoder costs the pilot what they have learnt. Warnings cover what it misses.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import pairwise

import numpy as np

from cybci.core.analysis.learning import Signature, within_class_distance
from cybci.core.analysis.notes import Note
from cybci.core.analysis.pattern import ContrastMap, Pattern, Separation, Trials, trial_spectra
from cybci.core.analysis.scores import Confusion, answers, score, trial_accuracies
from cybci.core.decoders.decoder import Decoder
from cybci.core.decoders.decoding import HeldOut
from cybci.core.decoders.linear import class_means
from cybci.core.decoders.model import FrameSet, gathered, trial_counts
from cybci.core.decoders.training_record import Score
from cybci.core.errors import counted
from cybci.core.fields import Fields
from cybci.core.games.track.figures import crossings
from cybci.core.recording import EventName, Frame, named
from cybci.core.skill import Skill, useful_accuracy
from cybci.core.types import Array, IntArray

LEAST_TRIALS = 3
"""Of each class."""
LEAST_RETAINED = 0.75
FADED_P = 0.05
SAME_MAP = 0.7
NEW_SHAPE_P = 0.025
MOST_RELOCATION = 0.45
BIAS_LIMIT = 0.4
MOST_BLOCKED = 2 / 3
"""Of a session's frames. Training sets a gate to block a third at most."""
DRIFT_HISTORY = 8
_LEAST_STEPS = 3
_DRIFT_FACTOR, _DRIFT_DEVIATIONS = 1.5, 4.0


@dataclass(frozen=True)
class Criterion:
    met: bool | None
    """None is unknown."""
    value: float | bool | None
    threshold: float | None
    detail: str


@dataclass(frozen=True)
class EarlyWarning:
    name: str
    value: float
    threshold: float
    detail: str


@dataclass(frozen=True)
class Alternative:
    """How another decoder would have done on the session's frames, none of which it had seen."""

    name: str
    detail: str
    accuracy: float
    balanced_accuracy: float
    helps: bool
    """Whether it is above chance, and clearly better than the decoder on the same trials."""
    command: str
    """The shell line that makes or runs it."""


@dataclass(frozen=True, kw_only=True)
class Advice:
    session: date
    decoder: str | None
    runs: tuple[str, ...] = ()
    simulated: bool = False
    criteria: dict[str, Criterion]
    warnings: list[EarlyWarning] = field(default_factory=list)
    keep: tuple[str, ...] = ()
    """The decoder's features that still work."""
    alternatives: list[Alternative] = field(default_factory=list)
    skill: Skill | None = None
    """The verdict on the session's trials, or None if no decoder answered any."""
    never_beat_chance: bool = False
    """Neither in training nor in this session. The criteria guard what a pilot has learnt, and here that is nothing."""

    @property
    def recalibrate(self) -> bool:
        """Never on a day whose cap is in doubt: a decoder would learn the fault."""
        met = sum(bool(criterion.met) for criterion in self.criteria.values())
        return self.never_beat_chance or (met >= 2 and not self.warns_of("cap"))

    def warns_of(self, *names: str) -> bool:
        return any(warning.name in names for warning in self.warnings)

    @property
    def scores_low(self) -> bool:
        return (bool(self.criteria["accuracy"].met) or self.warns_of("chance", "weak")) and not self.warns_of("cap")


def low_accuracy(n_classes: int) -> float:
    """Halfway from guessing to certainty, which is 75% for two classes."""
    return (1 + 1 / n_classes) / 2


def unknown(why: str, threshold: float | None = None) -> Criterion:
    return Criterion(None, None, threshold, why)


def while_trying(frames: FrameSet, decoded: Sequence[Frame]) -> FrameSet:
    """In a race, only the frames up to each section's right action: after it, a pilot may well relax."""
    trying = np.ones(len(frames.ends), dtype=bool)
    rate = frames.recording.header.rate
    sent = [(frame.t, frame.action) for frame in decoded if frame.action] or [
        (event.t, event.value or "") for event in named(frames.recording.events, EventName.ACTION)
    ]
    for crossing in crossings(frames.recording.events):
        if done := next(
            (t for t, action in sent if action == crossing.kind and crossing.start <= t < crossing.stop), None
        ):
            trying &= (frames.ends <= (done + 0.5) * rate) | (frames.ends > crossing.stop * rate)
    return frames.only(trying)


def judge(
    decoder: Decoder, outputs: HeldOut, skill: Skill
) -> tuple[dict[str, Criterion], list[EarlyWarning], tuple[str, ...]]:
    """(The two measured criteria, any warnings, the features to keep), from runs that the decoder has not seen."""
    n_classes = len(decoder.classes)
    limit = low_accuracy(n_classes)
    trials = trial_spectra(outputs.sets, decoder.channels)
    counts = np.bincount(trials.labels, minlength=n_classes)
    if counts.min() < LEAST_TRIALS:
        why = (
            f"only {counts.min()} artifact-free {decoder.classes[counts.argmin()]} trials, "
            f"where {LEAST_TRIALS} are needed"
        )
        return {"features": unknown(why, LEAST_RETAINED), "accuracy": unknown(why, limit)}, [], ()
    figures = score(outputs)
    detail = f"{figures.accuracy:.0%} of the frames of {counts.sum()} trials are right; the limit is {limit:.0%}"
    if round(100 * figures.accuracy) != round(100 * skill.accuracy):
        detail += ". Long trials weigh more in this figure than in the verdict on skill"
    accuracy = Criterion(figures.accuracy < limit, figures.accuracy, limit, detail)
    warnings = _little_skill(skill, limit) + _bias(decoder.classes, *gathered(outputs.sets, outputs.posteriors))
    warnings[:0] = _miswired(decoder, outputs, figures)
    return {"features": _features(decoder, trials), "accuracy": accuracy}, warnings, _still_working(decoder, trials)


def never_beat_chance(decoder: Decoder, session: Skill | None) -> bool:
    """Whether the decoder was at chance in training, and the session gives no sign of skill either."""
    return decoder.record.at_chance and not (session and (session.is_shown or session.is_promising))


def _miswired(decoder: Decoder, outputs: HeldOut, figures: Score) -> list[EarlyWarning]:
    """A pilot who has lost control scores at chance. It takes crossed leads to score under it."""
    recordings = [frames.recording for frames in outputs.sets]
    faulty = {name for frames in outputs.sets for found in frames.faults for name in found}
    cap = (wiring := decoder.wiring) and wiring.judge(recordings, faulty)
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


def _little_skill(skill: Skill, limit: float) -> list[EarlyWarning]:
    """Returns a warning if the accuracy is low, and the trials give no sign of skill, or of too little to be of use."""
    if skill.standard_error is None or skill.accuracy >= limit:
        return []
    if skill.is_at_chance:
        reach_of_luck = skill.guess + 2 * skill.standard_error
        return [EarlyWarning("chance", skill.accuracy, reach_of_luck, f"The decoder was {skill.text}.")]
    useful = useful_accuracy(skill.guess)
    if skill.accuracy < useful:
        detail = f"The decoder was {skill.text}. It takes about {useful:.0%} to steer well."
        return [EarlyWarning("weak", skill.accuracy, useful, detail)]
    return []


def unusable_warning(sets: Sequence[FrameSet], n_classes: int) -> list[EarlyWarning]:
    """Whether a session's runs left too little to judge by: most of them blocked, or too few trials."""
    blocked = np.concatenate([frames.blocked for frames in sets])
    if len(blocked) and (share := float(blocked.mean())) > MOST_BLOCKED:
        detail = (
            f"The gate or a faulty electrode blocked {share:.1%} of the session, so the pilot had little or no "
            "control. Check the cap and the eye electrodes with: cybci record --check"
        )
        return [EarlyWarning("unusable", share, MOST_BLOCKED, detail)]
    if (fewest := min(trial_counts(sets, n_classes))) < LEAST_TRIALS:
        detail = (
            f"The session has {counted(fewest, 'usable trial')} of one class, and it takes {LEAST_TRIALS} to judge. "
            "Record a cued run with cybci online, or label a race with cybci import --game-log."
        )
        return [EarlyWarning("unusable", fewest, LEAST_TRIALS, detail)]
    return []


def _pattern_of(decoder: Decoder) -> Pattern | None:
    """An imported classifier has no summary of its calibration, but its prototypes say where the classes lay."""
    data = Fields(decoder.calibration, f"decoder {decoder.id}", "calibration.")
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
    return Pattern(selected.features, weights, Separation(size, 0.15 * size, 30))


def _features(decoder: Decoder, trials: Trials) -> Criterion:
    """The map has moved if its power lies elsewhere, if it has a new shape, or if it has faded and lost its likeness.

    The contrast of real pilots swings by half from run to run, so a map that is weaker but alike has not moved.
    """
    pattern = _pattern_of(decoder)
    n_classes = len(decoder.classes)
    if pattern is None or not set(pattern.features) <= set(trials.features):
        return unknown("the decoder holds no feature map that these runs can be compared with", LEAST_RETAINED)
    if pattern.separation.size <= 2 * pattern.separation.error:
        return unknown("the calibration showed no reliable feature map to move from", LEAST_RETAINED)
    retained, p = pattern.retained(trials)
    faded = retained < LEAST_RETAINED and p < FADED_P
    signs = []
    detail = "the tasks differ at least as much as in the calibration"
    if retained < 1:
        detail = f"the tasks differ {max(retained, 0):.0%} as much as in the calibration"
        detail += f" (p = {p:.2g}; under {LEAST_RETAINED:.0%} may count as a move)"
    if (summary := Fields(decoder.calibration, f"decoder {decoder.id}", "calibration.")).has("map"):
        then = ContrastMap.from_json(summary.child("map"), n_classes, len(decoder.channels))
        now = ContrastMap.of(trials, n_classes)
        if faded and (similarity := then.similarity(now)) >= SAME_MAP:
            faded = False
            detail += f", but in the same places (r = {similarity:.2f})"
        channel, (low, high), p = then.largest_change(now)
        if p < NEW_SHAPE_P:
            signs.append(
                f"the map has a new shape, most at {decoder.channels[channel]} in {low}–{high} Hz (p = {p:.2g})"
            )
        if (relocation := then.relocation(now)) > MOST_RELOCATION and not decoder.model.adapts:
            signs.append(
                f"power has moved among the channels by {relocation:.2f} (the limit is {MOST_RELOCATION}), "
                "so check the cap and its leads first"
            )
    if not (faded or signs) and retained < LEAST_RETAINED and not pattern.is_seen_in(trials):
        detail += "; these trials are too few or too varied to tell whether it has moved"
        return Criterion(None, retained, LEAST_RETAINED, detail)
    return Criterion(faded or bool(signs), retained, LEAST_RETAINED, "; ".join((detail, *signs)))


def _still_working(decoder: Decoder, trials: Trials) -> tuple[str, ...]:
    selected = decoder.model.selected_features
    if selected is None or not set(selected.features) <= set(trials.features):
        return ()
    then = selected.effects
    now = class_means(trials.of(selected.features), trials.labels, len(decoder.classes))
    retained = np.sum(then * now, axis=0) / (np.sum(then**2, axis=0) + 1e-30)
    return tuple(str(feature) for feature, share in zip(selected.features, retained, strict=True) if share >= 0.5)


def _bias(classes: Sequence[str], posteriors: Array, labels: IntArray, trials: IntArray) -> list[EarlyWarning]:
    """Large, and more than two standard errors over trials from even."""
    confusion = Confusion.of(labels, posteriors)
    if (shares := confusion.answer_shares) is None or (bias := confusion.bias or 0.0) < BIAS_LIMIT:
        return []
    favourite = int(shares.argmax())
    by_trial = np.bincount(trials, answers(posteriors)[:, favourite]) / np.bincount(trials)
    asked = labels[np.unique(trials, return_index=True)[1]]
    error = np.sqrt(
        sum(by_trial[asked == label].var(ddof=1) / np.sum(asked == label) for label in range(len(classes)))
    ) / len(classes)
    detail = (
        f"The decoder leans to one task: it answers '{classes[favourite]}' in {shares[favourite]:.0%} of the frames, "
        f"where {1 / len(classes):.0%} would be even."
    )
    return [EarlyWarning("bias", bias, BIAS_LIMIT, detail)] if shares[favourite] - 1 / len(classes) > 2 * error else []


def self_report(notes: Sequence[Note], session: date, calibrated: datetime | None) -> Criterion:
    """The latest from the session's day on, unless a calibration has answered it since."""
    reports = [
        note
        for note in notes
        if note.difficulty is not None
        and note.time.date() >= session
        and (calibrated is None or note.time >= calibrated.replace(microsecond=0))
    ]
    if not reports:
        return unknown("no self-report; log one with cybci note --difficulty or --no-difficulty")
    latest = reports[-1]
    detail = f"logged on {latest.time:%Y-%m-%d}"
    if latest.text:
        detail += f" as '{latest.text}'"
    return Criterion(latest.difficulty, latest.difficulty, None, detail)


def drift_warning(sessions: Sequence[Sequence[Signature]]) -> list[EarlyWarning]:
    """Whether Riemannian wcDist from the session before the last to the last is far above the pilot's earlier steps."""
    found = []
    for band, symbol in (("mu", "μ"), ("beta", "β")):
        steps = [_step(earlier, later, f"riemann_{band}") for earlier, later in pairwise(sessions)]
        usual = np.array([step for step in steps[:-1] if step is not None])
        if len(usual) < _LEAST_STEPS or (latest := steps[-1]) is None:
            continue
        median = float(np.median(usual))
        limit = max(
            _DRIFT_FACTOR * median, median + _DRIFT_DEVIATIONS * 1.4826 * float(np.median(np.abs(usual - median)))
        )
        detail = (
            f"The {symbol} rhythm has changed far more since the last session than is usual for this pilot "
            f"(a Riemannian wcDist of {latest:.3f}, against {median:.3f})."
        )
        if latest > limit:
            found.append(EarlyWarning("drift", latest, limit, detail))
    return sorted(found, key=lambda warning: -warning.value / (warning.threshold or 1))[:1]


def _step(earlier: Sequence[Signature], later: Sequence[Signature], space: str) -> float | None:
    distances = [
        distance
        for one in earlier
        for other in later
        if (distance := within_class_distance(one, other, space)) is not None
    ]
    return float(np.mean(distances)) if distances else None
