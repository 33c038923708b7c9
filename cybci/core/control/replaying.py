"""Builds the header for the journal (the file of events and decoder outputs) that replaying a recorded run writes."""

from dataclasses import replace

from cybci.core.decoders.decoder import Decoder, recorded_decoder_or_learner
from cybci.core.decoders.untrained import Untrained
from cybci.core.errors import CybciError
from cybci.core.recording import Header, Recording
from cybci.core.signal.frames import window_size


def replayed_header(recording: Recording, decoder: Decoder) -> Header:
    """Returns the header for a replay of a recording under this decoder.

    The header's details say whether the decoder was trained on the run (`in_training`), and whether the run was
    recorded under a different model, control settings or artifact gates (`other_decoder`).

    Raises a `CybciError` if the run is shorter than one 1 s window, and was recorded with no decoder.
    """
    header = recording.header
    decoder_json = decoder.to_json()
    if len(recording.samples) < window_size(header.rate) and not header.decoder:
        raise CybciError(
            f"{header.name} lasts {recording.duration_s:.2f} s, which is shorter than one 1 s window.",
            "Give a longer run.",
        )
    original = recorded_decoder_or_learner(header)
    original_json = original.to_json() if original else decoder_json
    differs = any(original_json[part] != decoder_json[part] for part in ("model", "control", "gates"))
    details = {
        **{key: value for key, value in header.details.items() if key != "learner"},
        "replayed": True,
        "in_training": decoder.has_learnt_from(recording),
        "other_decoder": differs,
    }
    if decoder.model.kind == Untrained.kind:
        return replace(header, classes=decoder.classes, decoder=None, details={**details, "learner": decoder_json})
    return replace(
        header, classes=decoder.classes, game=header.game or decoder.game, decoder=decoder_json, details=details
    )
