"""Checks the decoder that gives the first feedback, in `calibrate --feedback` and in `replay --learn`."""

from collections.abc import Sequence
from pathlib import Path

from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError, listing
from cybci.core.recording import Header
from cybci.files.decoders import load_decoder


def starting_decoder(path: Path, header: Header, classes: Sequence[str]) -> Decoder:
    """Returns the decoder at `path`, adapted to the channels of this run, to give a calibration's first feedback.

    Raises an error if it has other classes, was trained on a simulation while the pilot is real, was no better than
    chance, or holds a lab's own model.
    """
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
    suited, _ = decoder.suited_to(header, str(path))
    return suited
