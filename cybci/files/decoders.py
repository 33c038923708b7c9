"""The loading and saving of decoder files."""

from dataclasses import replace
from pathlib import Path

from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder, recorded_decoder
from cybci.core.errors import CybciError
from cybci.files.journal import read_journal
from cybci.files.jsonio import read_json, write_json
from cybci.files.runs import journal_of

CLASSIFIER_SUFFIXES = (".dat", ".yaml", ".yml", ".mat")
"""The suffixes of the files in which ROS-Neuro stores a classifier."""


def load_decoder(path: Path) -> Decoder:
    """Loads a decoder from a decoder file, from a run that it decoded, or from a ROS-Neuro classifier.

    A decoder may have two sets of control settings, such as thresholds: the race control, and the quiet control, which
    limits false commands. It is returned with the quiet control in force. A ROS-Neuro classifier is read with the
    default import options.
    """
    if not path.exists():
        raise CybciError(f"The decoder {path} does not exist.", f"Make one with: cybci train RUN... -o {path}")
    journal = journal_of(path)
    if journal:
        decoder = recorded_decoder(read_journal(journal, frames=False).header)
        if decoder:
            return replace(decoder.with_control(ControlName.QUIET), watches_channels=True)
        raise CybciError(f"{path} was recorded without a decoder.", "Give a decoder file, or an online run or a race.")
    if path.suffix.lower() in CLASSIFIER_SUFFIXES:
        from cybci.files.rosneuro import read_classifier

        return read_classifier(path)
    return Decoder.from_json(read_json(path)).with_control(ControlName.QUIET)


def save_decoder(path: Path, decoder: Decoder, *, force: bool) -> None:
    """Writes a decoder as JSON. An existing file is replaced only with `force`."""
    write_json(path, decoder.to_json(), force=force)
