"""Gets a run's decoder output frames: those that its journal recorded, or those of a replay under another decoder."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from cybci.core.control.pipeline import decode
from cybci.core.decoders.decoder import Decoder, recorded_decoder, recorded_decoder_or_learner
from cybci.core.decoders.decoding import Decoded
from cybci.core.decoders.model import Posteriors
from cybci.core.recording import Frame, Recording
from cybci.core.training.held_out import labelled_for
from cybci.estimators import with_code
from cybci.files.runs import OpenedRun


def frames_of(run: OpenedRun, other: Decoder | None = None, trust: Collection[str] = ()) -> list[Frame]:
    """Returns the decoder output frames that a run recorded, or those of a replay under the `other` decoder.

    `other` must suit the run's channels and sampling rate. A recording in memory has no journal, so it is decoded again
    by the decoder in its header.
    """
    if other is None and run.journal_path is None:
        recorded = recorded_decoder_or_learner(run.header)
        if recorded:
            other = with_code(recorded, trust).suited_to(run.header)[0]
    if other is None:
        return run.journal().frames
    return list(chain.from_iterable(decode(run.recording, other)))


def decoded_by(decoder: Decoder, run: OpenedRun, rests: Sequence[Recording] = ()) -> Decoded:
    """Returns a run's labelled frames with a decoder's posteriors. `rests` are the rest runs that may be its baseline.

    If the run was recorded with that decoder, under whatever control settings, the posteriors are those that were
    recorded.
    """
    recorded = recorded_decoder(run.header) if run.header.decoder_id == decoder.id else None
    labelled = labelled_for(recorded or decoder, run.recording, rests)
    for_replay = replace(decoder, model=decoder.model.for_session(labelled.baseline)).suited_to(run.header)[0]
    frames = frames_of(run) if recorded else []
    if not frames:
        frames = frames_of(run, for_replay)
    p_by_end = {round(frame.t * run.header.rate): frame.p for frame in frames}
    uniform = [1 / len(decoder.classes)] * len(decoder.classes)
    p = np.reshape([p_by_end.get(end, uniform) for end in labelled.ends.tolist()], (-1, len(uniform)))
    lost = ~np.isin(labelled.ends, list(p_by_end))  # After a crash, the journal may end before the samples.
    return Decoded(replace(labelled, blocked=labelled.blocked | lost), Posteriors(p), Posteriors(p[labelled.resting]))
