"""The command that mends a decoder's settings, when its commands came late although the frames were right."""

import shlex
from pathlib import Path

from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import listing
from cybci.core.games.track.blame import Remedy
from cybci.core.recording import Header
from cybci.workflows.current import current_decoder


def remedy_for_late_commands(decoder: Decoder, race: Header, pilot: Path, decoder_path: Path) -> Remedy:
    """Returns the first thing to try. `decoder` is as it raced, and can be loaded from `decoder_path`."""
    given = race.details.get("given_settings")
    if isinstance(given, list) and given:
        flags = listing(f"--{str(name).removesuffix('_s')}" for name in given)
        return Remedy("Use the fitted settings", f"cybci race  # Leave out {flags}, also in cybci.toml")
    if decoder.race_controls and decoder.control_name == ControlName.QUIET:
        return Remedy("Use the control that is fitted to the game", "cybci race --control race")
    refit = decoder.record.refit
    if decoder.record.given_thresholds or (refit and refit.session == race.session):
        action = "The thresholds are set for today already, but a search may find better settings"
        words = ["cybci", "tune", str(pilot)]
    else:
        action, words = "Fit the thresholds to the day's cued run", ["cybci", "tune", str(pilot), "--thresholds"]
    current = current_decoder(pilot)
    if current and current.id == decoder.id:
        words.append("--use")
    else:
        words += ["--decoder", str(decoder_path), "-o", "tuned.json"]
    if decoder.model.modules:
        words += ["--trust", ",".join(decoder.model.modules)]
    return Remedy(action, shlex.join(words))
