"""The Python API. These names are also in the package itself."""

import os
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cybci.core.analysis.learning import BAND_SETS
from cybci.core.analysis.metrics_row import as_table
from cybci.core.control import pipeline
from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder, recorded_decoder_or_learner
from cybci.core.decoders.gate_choice import GateChoice
from cybci.core.decoders.model import TRAINING_STEP
from cybci.core.errors import CybciError, Notice, UsageError, suggestion
from cybci.core.parsing import parse_band, parse_classes
from cybci.core.recording import Recording
from cybci.core.signal.butterworth import Band
from cybci.core.signal.gates import GateSettings
from cybci.core.signal.montage import parse_montage
from cybci.core.signal.windows import DEFAULT_BAND
from cybci.core.training.epochs import Epochs
from cybci.core.training.training_set import TrainingOptions, prepare
from cybci.core.tuning.budget import DEFAULT_MAX_FALSE
from cybci.core.types import Array, BoolArray
from cybci.estimators import with_code, with_code_if_trusted
from cybci.estimators.presets import chosen_preset
from cybci.estimators.trust import parse_trust
from cybci.files import decoders
from cybci.files.mne_raw import as_raw
from cybci.files.opening import open_run
from cybci.pilot.frames import warn_of_model_errors
from cybci.pilot.measuring import Method
from cybci.pilot.metrics import run_metrics
from cybci.pilot.overrides import SETTINGS, ControlOverrides, warn_without_race_control
from cybci.pilot.training import TrainingRequest, recordings_of, train_decoder
from cybci.views.console import as_notices, warn, warn_all
from cybci.views.decoder_figures import budget_shortfall, one_task_verdict

RunOrPath = Recording | str | PathLike[str]
Runs = RunOrPath | Iterable[RunOrPath]
Modules = str | Iterable[str]


class Run(Recording):
    """`header` has `channels`, `rate`, `kind` and `start`; `events` are in time order; and `signals(["C3", "C4"])` is
    (n_channels, n_samples) in µV."""

    def to_mne(self) -> Any:
        """As MNE's `Raw`, with the events as annotations."""
        return as_raw(self)


def load_run(path: str | PathLike[str]) -> Run:
    """From either of its files, or a foreign recording that needs no import options."""
    run = open_run(Path(path))
    for notice in run.notices:
        warnings.warn(notice, Notice, 2)
    return Run(run.header, run.recording.samples, run.recording.events)


def load_decoder(path: str | PathLike[str], *, trust: Modules = ()) -> Decoder:
    """From a decoder file, from a run that it made, or from a ROS-Neuro classifier.

    One that needs code which is not in `trust` opens all the same, and refuses to run.
    """
    return with_code_if_trusted(decoders.load_decoder(Path(path)), _trusted(trust))


def save_decoder(decoder: Decoder, path: str | PathLike[str], *, force: bool = False) -> None:
    """Whole or not at all. It takes `force` to replace a file."""
    decoders.save_decoder(Path(path), decoder, force=force)


def train(
    runs: Runs,
    *,
    preset: str | None = None,
    model: str | Callable[[], Any] | None = None,
    band: tuple[float, float] | None = None,
    features: str | PathLike[str] | None = None,
    classes: Sequence[str] = (),
    channels: Sequence[str] = (),
    one_task: bool = False,
    carry_over: int | None = None,
    reject_trials: bool | None = None,
    max_false: float = DEFAULT_MAX_FALSE,
    seed: int = 0,
    check_artifacts: bool = False,
    gate: str | None = None,
    gate_threshold: float | str | None = None,
    gate_hold: float | str | None = None,
    baseline: RunOrPath | None = None,
    freeze: bool | None = None,
    threshold: float | str | None = None,
    actions: str | None = None,
    **settings: float | str,
) -> Decoder:
    """What `cybci train` makes; its held-out figures are in `decoder.training["held_out"]`.

    `model` is MODULE:NAME, or the function itself. `settings` are the other control settings, by their names in a
    decoder file, such as `integrator="average"`.
    """
    for name in settings.keys() - SETTINGS:
        raise UsageError(f"There is no control setting named {name}.", suggestion(name, SETTINGS))
    control = ControlOverrides(
        settings=settings,
        threshold=None if threshold is None else str(threshold),
        actions=actions,
        gate=GateChoice.parse(gate),
        gate_settings=GateSettings.parse(gate_threshold, gate_hold),
        baseline=baseline if baseline is None or isinstance(baseline, Recording) else load_run(baseline),
        freeze=freeze,
    )
    request = TrainingRequest(
        preset=chosen_preset(preset, model, band and _band(band), one_task=one_task),
        features=None if features is None else Path(features),
        options=replace(_options(classes, channels), one_task=one_task),
        control=control,
        carry_over=carry_over,
        reject_trials=reject_trials,
        max_false=max_false,
        seed=seed,
        check_artifacts=check_artifacts,
    )
    with as_notices():
        trained = train_decoder(_runs(runs), request)[1]
        if not trained.skill.is_shown:
            warn(f"The held-out trials are {trained.skill.text}.")
        if not trained.control_score.above_luck and (verdict := one_task_verdict(trained.decoder)):
            warn(verdict)
        if problem := budget_shortfall(trained.control_score):
            warn(problem)
    return trained.decoder


def metrics(
    runs: Runs,
    *,
    decoder: Decoder | str | PathLike[str] | None = None,
    reference: RunOrPath | None = None,
    bands: str = "tortora",
    gate: str | None = None,
    cache: bool = True,
    trust: Modules = (),
) -> list[dict[str, Any]]:
    """The rows of `cybci metrics`, each with every column. A run that cannot be measured raises its error."""
    if bands not in BAND_SETS:
        raise UsageError(f"There are no bands named {bands}.", suggestion(bands, BAND_SETS))
    if not (decoder is None or isinstance(decoder, Decoder)):
        decoder = decoders.load_decoder(Path(decoder))
    trusted = _trusted(trust)
    decoder = decoder and with_code(decoder, trusted)
    method = Method(decoder=decoder, bands=bands, gates=GateChoice.parse(gate).kinds_or(), cached=cache, trust=trusted)
    with as_notices():
        rows, errors = run_metrics(_runs(runs), method, None if reference is None else _runs(reference)[0])
    if errors:
        raise errors[0]
    return as_table(rows)


def epochs(
    runs: Runs,
    *,
    classes: Sequence[str] = (),
    channels: Sequence[str] = (),
    band: tuple[float, float] = DEFAULT_BAND,
    gate: str | None = None,
    step: int = TRAINING_STEP,
) -> Epochs:
    """The labelled windows that `train --model` learns from: of every `step`th frame that `gate` does not block.

    Windows overlap, so split them by `trial`, `run` or `day`, and never at random.
    """
    if not isinstance(step, Integral) or step < 1:
        raise UsageError(f"step is {step!r}.", "Give a whole number from 1.")
    options = replace(
        _options(classes, channels), gates=GateChoice.parse(gate).kinds_or(), brief_gates=True, near_eyes=bool(channels)
    )
    with as_notices():
        training_set = prepare(recordings_of(_runs(runs)), options)
        warn_all(training_set.notices)
    return Epochs.of(training_set, _band(band), step)


def _runs(runs: Runs) -> list[Path | Recording]:
    given = [runs] if isinstance(runs, str | PathLike | Recording) else list(runs)
    if not given:
        raise UsageError("No run was given.", "Give runs, their files, or a folder.")
    return [run if isinstance(run, Recording) else Path(run) for run in given]


def _trusted(given: Modules) -> tuple[str, ...]:
    return parse_trust([os.environ.get("CYBCI_TRUST", ""), *([given] if isinstance(given, str) else given)])


def _band(edges: tuple[float, float]) -> Band:
    return parse_band(edges if isinstance(edges, str) else ",".join(map(str, edges)))


def _options(classes: Sequence[str], channels: Sequence[str]) -> TrainingOptions:
    return TrainingOptions(
        classes=parse_classes(_as_text(classes)) if classes else (),
        channels=parse_montage(_as_text(channels)) if channels else (),
    )


def _as_text(names: Sequence[str]) -> str:
    return names if isinstance(names, str) else ",".join(names)


@dataclass(frozen=True)
class Frames:
    """The journal's frames as arrays, one row for each. `p` and `evidence` have a column for each of `classes`."""

    classes: tuple[str, ...]
    t: Array
    label: NDArray[np.object_]
    p: Array
    rejected: BoolArray
    artifact: BoolArray
    evidence: Array
    command: NDArray[np.object_]
    action: NDArray[np.object_]
    idle: Array | None = None
    """None where the decoder has no idle state."""
    axes: Array | None = None
    """The levels of X and Y for a continuous game."""


def decode(
    run: Recording, decoder: Decoder | None = None, *, control: str | None = None, trust: Modules = ()
) -> Frames:
    """What `cybci replay` gives. Without `decoder`, the run's own is used. `control` is "race" or "quiet"."""
    if (decoder := decoder or recorded_decoder_or_learner(run.header)) is None:
        raise CybciError(f"{run.header.name} was recorded without a decoder.", "Pass one from load_decoder.")
    if control not in (None, *ControlName):
        raise UsageError(f"There is no control named {control}.", suggestion(str(control), ControlName))
    decoder = decoder.with_control_for(run.header, ControlName(control) if control else None)
    decoder, notices = with_code(decoder, _trusted(trust)).suited_to(run.header)
    if decoder.has_learnt_from(run):
        notices.append(f"The decoder was trained on {run.header.name}.")
    frames = list(chain.from_iterable(pipeline.decode(run, decoder)))
    with as_notices():
        warn_all(notices)
        if control == ControlName.RACE:
            warn_without_race_control(decoder, "The decoder")
        warn_of_model_errors(Counter(frame.error for frame in frames if frame.error), run.header.name)

    def column(name: str, dtype: type = float) -> NDArray[Any]:
        return np.array([getattr(frame, name) for frame in frames], dtype=dtype)

    return Frames(
        classes=decoder.classes,
        t=column("t"),
        label=column("label", object),
        p=column("p").reshape(-1, len(decoder.classes)),
        rejected=column("rejected", bool),
        artifact=column("artifact", bool),
        evidence=column("evidence").reshape(-1, len(decoder.classes)),
        command=column("command", object),
        action=column("action", object),
        idle=None if any(frame.idle is None for frame in frames) else column("idle"),
        axes=column("axes").reshape(-1, 2),
    )
