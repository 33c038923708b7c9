"""What a run's journal would say under a given decoder."""

from dataclasses import replace

from cybci.core.decoders.decoder import Decoder, recorded_decoder_or_learner
from cybci.core.decoders.untrained import Untrained
from cybci.core.errors import CybciError
from cybci.core.recording import Header, Recording
from cybci.core.signal.frames import window_size


def replayed_header(recording: Recording, decoder: Decoder) -> Header:
    """It says whether the decoder has seen this run, and whether another decoder drove it."""
    header = recording.header
    written = decoder.to_json()
    if len(recording.samples) < window_size(header.rate) and not header.decoder:
        raise CybciError(
            f"{header.name} lasts {recording.duration_s:.2f} s, which is shorter than one 1 s window.",
            "Give a longer run.",
        )
    own = recorded_decoder_or_learner(header)
    recorded = own.to_json() if own else written
    other = any(recorded[part] != written[part] for part in ("model", "control", "gates"))
    details = {
        **{key: value for key, value in header.details.items() if key != "learner"},
        "replayed": True,
        "in_training": decoder.has_learnt_from(recording),
        "other_decoder": other,
    }
    if decoder.model.kind == Untrained.kind:
        return replace(header, classes=decoder.classes, decoder=None, details={**details, "learner": written})
    return replace(header, classes=decoder.classes, game=header.game or decoder.game, decoder=written, details=details)
