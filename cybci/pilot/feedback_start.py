"""Checks the decoder that gives the first feedback, in `calibrate --feedback` and in `replay --learn`."""

from collections.abc import Sequence
from pathlib import Path

from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError, listing
from cybci.core.recording import Header
from cybci.files.decoders import load_decoder


def starting_decoder(path: Path, header: Header, classes: Sequence[str]) -> Decoder:
    """Refuses one that cannot give this pilot true feedback."""
    decoder = load_decoder(path)
    problem = ""
    if decoder.classes != tuple(classes):
        problem = f"tells {listing(decoder.classes)} apart, and not {listing(classes)}"
    elif decoder.simulated and not header.simulated:
        problem = "was trained on a simulated pilot"
    elif decoder.record.at_chance:
        problem = "was no better than chance"
    elif decoder.model.libraries:
        problem = "holds a model of your own, which a calibration cannot store"
    if problem:
        raise CybciError(f"{path} {problem}, so feedback cannot start from it.", "Leave out --decoder.")
    return decoder.suited_to(header, str(path))[0]
