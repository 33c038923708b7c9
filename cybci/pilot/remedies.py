"""Advises how to mend a decoder's settings after a race in which it classified well, but its commands came late."""

import shlex
from pathlib import Path

from cybci.core.decoders.control_settings import ControlName
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import listing
from cybci.core.games.track.blame import Remedy
from cybci.core.recording import CUED_KINDS, Header
from cybci.files.layout import session_folder
from cybci.pilot.current import current_if_readable
from cybci.pilot.runs import find_runs


def remedy_for_late_commands(decoder: Decoder, race: Header, pilot: Path, decoder_path: Path) -> Remedy:
    """Returns the first thing to try after a race whose commands came late, with the command line that does it.

    `decoder` is the decoder as it raced, and can be loaded from `decoder_path`. `race` is the race's header, and
    `pilot` is the pilot's folder.
    """
    overridden_settings = race.details.get("given_settings")
    if isinstance(overridden_settings, list) and overridden_settings:
        flags = listing(f"--{str(name).removesuffix('_s')}" for name in overridden_settings)
        return Remedy("Use the fitted settings", f"cybci race  # Leave out {flags}, also in cybci.toml")
    if decoder.race_controls and decoder.control_name == ControlName.QUIET:
        return Remedy("Race as before, but with the control that is fitted to the game", "cybci race --control race")
    current = current_if_readable(pilot)
    if current and current.decoder.id == decoder.id:
        decoder_options, output_options = [], ["--use"]
    else:
        decoder_options, output_options = (
            ["--decoder", str(decoder_path)],
            ["-o", f"tuned-{race.start:%Y%m%d-%H%M%S}.json"],
        )
    if decoder.model.modules:
        decoder_options += ["--trust", ",".join(decoder.model.modules)]
    tune = ["cybci", "tune", str(pilot), *decoder_options]
    refit = decoder.record.refit
    if decoder.record.given_thresholds or (refit and refit.session == race.session):
        action = "The thresholds are set for today already, but a search may find better settings"
        return Remedy(action, shlex.join([*tune, *output_options]))
    command = shlex.join([*tune, "--thresholds", *output_options])
    if _has_cued_run(pilot, race):
        return Remedy("Fit the thresholds to the day's cued run", command)
    cued_run = shlex.join(["cybci", "online", "--dir", str(pilot), *decoder_options])
    return Remedy("Record a cued run from the same --source, and fit the thresholds to it", f"{cued_run} && {command}")


def _has_cued_run(pilot: Path, race: Header) -> bool:
    """Returns whether the race's session has a cued run: a real one for a real race, or else a simulated one."""
    folder = session_folder(pilot, race.session)
    if not folder.is_dir():
        return False
    entries = find_runs([folder], CUED_KINDS).entries
    return any(entry.header.simulated == race.simulated for entry in entries)
