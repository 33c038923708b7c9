"""The Python API. These names are also in the package itself."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cybci.core.analysis.learning import BAND_SETS
from cybci.core.analysis.metrics_row import as_table
from cybci.core.control import pipeline
from cybci.core.decoders.decoder import Decoder, own_decoder
from cybci.core.decoders.presets import DEFAULT_PRESET
from cybci.core.errors import CybciError, Notice, UsageError, suggestion
from cybci.core.parsing import parse_classes
from cybci.core.recording import Recording
from cybci.core.signal.gates import parse_thresholds
from cybci.core.signal.montage import parse_montage
from cybci.core.training.training_set import TrainingOptions
from cybci.core.tuning.budget import DEFAULT_MAX_FALSE
from cybci.core.types import Array, BoolArray
from cybci.files import decoders
from cybci.files.opening import open_run
from cybci.views.console import as_notices, warn
from cybci.views.decoder_figures import budget_shortfall
from cybci.workflows.control import SETTINGS, ControlOverrides, parse_gates
from cybci.workflows.measuring import Method
from cybci.workflows.metrics import run_metrics
from cybci.workflows.training import TrainingRequest, train_decoder

RunOrPath = Recording | str | PathLike[str]
Runs = RunOrPath | Iterable[RunOrPath]


def load_run(path: str | PathLike[str]) -> Recording:
    """A run, from either of its files, or a foreign recording that needs no import options.

    `run.header` has `channels`, `rate`, `kind` and `start`; `run.events` are in time order; and
    `run.signals(["C3", "C4"])` is (n_channels, n_samples) in µV.
    """
    run = open_run(Path(path))
    for notice in run.notices:
        warnings.warn(notice, Notice, 2)
    return run.recording


def load_decoder(path: str | PathLike[str]) -> Decoder:
    """From a decoder file, from a run that it made, or from a ROS-Neuro classifier."""
    return decoders.load_decoder(Path(path))


def save_decoder(decoder: Decoder, path: str | PathLike[str], *, force: bool = False) -> None:
    """Whole or not at all. It takes `force` to replace a file."""
    decoders.save_decoder(Path(path), decoder, force=force)


def train(
    runs: Runs,
    *,
    preset: str = DEFAULT_PRESET,
    features: str | PathLike[str] | None = None,
    classes: Sequence[str] = (),
    channels: Sequence[str] = (),
    carry_over: int | None = None,
    reject_trials: bool | None = None,
    max_false: float = DEFAULT_MAX_FALSE,
    seed: int = 0,
    check_artifacts: bool = False,
    gate: str | None = None,
    gate_threshold: float | str | None = None,
    baseline: RunOrPath | None = None,
    freeze: bool | None = None,
    threshold: float | str | None = None,
    actions: str | None = None,
    **settings: float | str,
) -> Decoder:
    """What `cybci train` makes; its held-out figures are in `decoder.training["held_out"]`.

    `settings` are the other control settings, by their names in a decoder file, such as `integrator="average"`.
    """
    for name in settings.keys() - SETTINGS:
        raise UsageError(f"There is no control setting named {name}.", suggestion(name, SETTINGS))
    control = ControlOverrides(
        settings=settings,
        threshold=None if threshold is None else str(threshold),
        actions=actions,
        gate=gate,
        gate_thresholds=parse_thresholds(None if gate_threshold is None else str(gate_threshold)),
        baseline=baseline if baseline is None or isinstance(baseline, Recording) else load_run(baseline),
        freeze=freeze,
    )
    request = TrainingRequest(
        preset=preset,
        features=None if features is None else Path(features),
        options=TrainingOptions(
            classes=parse_classes(_as_text(classes)) if classes else (),
            channels=parse_montage(_as_text(channels)) if channels else (),
        ),
        control=control,
        carry_over=carry_over,
        reject_trials=reject_trials,
        max_false=max_false,
        seed=seed,
        check_artifacts=check_artifacts,
    )
    with as_notices():
        trained = train_decoder(_runs(runs), request)[1]
        if not trained.score.above_chance:
            warn(f"At {trained.score.accuracy:.1%}, this decoder is no better than chance.")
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
) -> list[dict[str, Any]]:
    """The rows of `cybci metrics`, each with every column. A run that cannot be measured raises its error."""
    if bands not in BAND_SETS:
        raise UsageError(f"There are no bands named {bands}.", suggestion(bands, BAND_SETS))
    if not (decoder is None or isinstance(decoder, Decoder)):
        decoder = load_decoder(decoder)
    method = Method(decoder=decoder, bands=bands, gates=parse_gates(gate, ()), cached=cache)
    with as_notices():
        rows, errors = run_metrics(_runs(runs), method, None if reference is None else _runs(reference)[0])
    if errors:
        raise errors[0]
    return as_table(rows)


def _runs(runs: Runs) -> list[Path | Recording]:
    given = [runs] if isinstance(runs, str | PathLike | Recording) else list(runs)
    if not given:
        raise UsageError("No run was given.", "Give runs, their files, or a folder.")
    return [run if isinstance(run, Recording) else Path(run) for run in given]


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


def decode(run: Recording, decoder: Decoder | None = None) -> Frames:
    """What `cybci replay` gives. Without `decoder`, the run's own is used."""
    if (decoder := decoder or own_decoder(run.header)) is None:
        raise CybciError(f"{run.header.name} was recorded without a decoder.", "Pass one from load_decoder.")
    decoder, notices = decoder.suited_to(run.header)
    if decoder.was_trained_on(run):
        notices.append(f"The decoder was trained on {run.header.name}.")
    for notice in notices:
        warnings.warn(notice, Notice, 2)
    frames = list(chain.from_iterable(pipeline.decode(run, decoder)))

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
