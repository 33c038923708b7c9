"""The one rule for a run's frames: those that it recorded, unless another decoder is to answer for it."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from cybci.core.control.pipeline import decode
from cybci.core.decoders.decoder import Decoder, recorded_decoder, recorded_decoder_or_learner
from cybci.core.decoders.decoding import Decoded
from cybci.core.decoders.model import Posteriors
from cybci.core.errors import counted
from cybci.core.recording import Frame, Recording
from cybci.core.training.held_out import labelled_for
from cybci.estimators import with_code
from cybci.files.runs import OpenedRun
from cybci.views.console import warn


def frames_of(run: OpenedRun, other: Decoder | None = None, trust: Collection[str] = ()) -> list[Frame]:
    """`other` must suit the run. A recording in memory has no journal, so its own decoder answers again."""
    if other is None and run.journal_path is None and (own := recorded_decoder_or_learner(run.header)):
        other = with_code(own, trust).suited_to(run.header)[0]
    if other is None:
        return run.journal().frames
    return list(chain.from_iterable(decode(run.recording, other)))


def decoded_by(decoder: Decoder, run: OpenedRun, rests: Sequence[Recording] = ()) -> Decoded:
    """A run under a decoder. If that one drove it, with whatever settings, the answers are those of the day."""
    own = recorded_decoder(run.header) if run.header.decoder_id == decoder.id else None
    labelled = labelled_for(own or decoder, run.recording, rests)
    other = replace(decoder, model=decoder.model.for_session(labelled.baseline)).suited_to(run.header)[0]
    frames = (own and frames_of(run)) or frames_of(run, other)
    answers = {round(frame.t * run.header.rate): frame.p for frame in frames}
    guess = [1 / len(decoder.classes)] * len(decoder.classes)
    p = np.reshape([answers.get(end, guess) for end in labelled.ends.tolist()], (-1, len(guess)))
    lost = ~np.isin(labelled.ends, list(answers))  # After a crash, the journal may end before the samples.
    return Decoded(replace(labelled, blocked=labelled.blocked | lost), Posteriors(p), Posteriors(p[labelled.resting]))


def warn_of_model_errors(counts: Counter[str], run: str) -> None:
    for cause, _ in counts.most_common(1):
        warn(f"On {counted(counts.total(), 'frame')} of {run} the model gave no answer, so nothing was sent. {cause}")
