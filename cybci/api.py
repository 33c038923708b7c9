"""The Python API. These names are also in the package itself."""

import warnings
from dataclasses import dataclass
from itertools import chain
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cybci.core.control import pipeline
from cybci.core.decoders.decoder import Decoder, own_decoder
from cybci.core.errors import CybciError, Notice
from cybci.core.recording import Recording
from cybci.core.types import Array, BoolArray
from cybci.files import decoders
from cybci.files.opening import open_run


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


def decode(run: Recording, decoder: Decoder | None = None) -> Frames:
    """What `cybci replay` gives. Without `decoder`, the run's own is used."""
    if (decoder := decoder or own_decoder(run.header)) is None:
        raise CybciError(f"{run.header.name} was recorded without a decoder.", "Pass one from load_decoder.")
    decoder, notices = decoder.suited_to(run.header)
    for notice in notices + [f"The decoder was trained on {run.header.name}."] * decoder.was_trained_on(run):
        warnings.warn(notice, Notice, 2)
    frames = list(chain.from_iterable(pipeline.decode(run, decoder)))
    t, label, p, rejected, artifact, evidence, command, action, idle, _ = (
        zip(*frames, strict=True) if frames else [()] * 10
    )
    shape = len(frames), len(decoder.classes)
    return Frames(
        decoder.classes,
        np.array(t),
        np.array(label, dtype=object),
        np.reshape(p, shape),
        np.array(rejected, dtype=bool),
        np.array(artifact, dtype=bool),
        np.reshape(evidence, shape),
        np.array(command, dtype=object),
        np.array(action, dtype=object),
        None if None in idle else np.array(idle),
    )
