"""Decoder files."""

from dataclasses import replace
from pathlib import Path

from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder, recorded_decoder
from cybci.core.errors import CybciError
from cybci.files.journal import read_journal
from cybci.files.jsonio import read_json, write_json
from cybci.files.runs import journal_of
from cybci.files.sniffing import CLASSIFIER_SUFFIXES


def load_decoder(path: Path) -> Decoder:
    """From a decoder file, from the run that it made, or from a ROS-Neuro classifier that needs no import options."""
    if not path.exists():
        raise CybciError(f"The decoder {path} does not exist.", f"Make one with: cybci train RUN... -o {path}")
    if journal := journal_of(path):
        if decoder := recorded_decoder(read_journal(journal, frames=False).header):
            return replace(decoder.with_control(ControlName.QUIET), watches_channels=True)
        raise CybciError(f"{path} was recorded without a decoder.", "Give a decoder file, or an online run or a race.")
    if path.suffix.lower() in CLASSIFIER_SUFFIXES:
        from cybci.files.rosneuro import read_classifier

        return read_classifier(path)
    return Decoder.from_json(read_json(path)).with_control(ControlName.QUIET)


def save_decoder(path: Path, decoder: Decoder, *, force: bool) -> None:
    write_json(path, decoder.to_json(), force=force)
