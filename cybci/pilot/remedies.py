"""The command that mends a decoder's settings, when its commands came late although the frames were right."""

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
    """Returns the first thing to try. `decoder` is as it raced, and can be loaded from `decoder_path`."""
    given = race.details.get("given_settings")
    if isinstance(given, list) and given:
        flags = listing(f"--{str(name).removesuffix('_s')}" for name in given)
        return Remedy("Use the fitted settings", f"cybci race  # Leave out {flags}, also in cybci.toml")
    if decoder.race_controls and decoder.control_name == ControlName.QUIET:
        return Remedy("Race as before, but with the control that is fitted to the game", "cybci race --control race")
    current = current_if_readable(pilot)
    if current and current.decoder.id == decoder.id:
        named, saved = [], ["--use"]
    else:
        named, saved = ["--decoder", str(decoder_path)], ["-o", f"tuned-{race.start:%Y%m%d-%H%M%S}.json"]
    if decoder.model.modules:
        named += ["--trust", ",".join(decoder.model.modules)]
    tune = ["cybci", "tune", str(pilot), *named]
    refit = decoder.record.refit
    if decoder.record.given_thresholds or (refit and refit.session == race.session):
        action = "The thresholds are set for today already, but a search may find better settings"
        return Remedy(action, shlex.join([*tune, *saved]))
    command = shlex.join([*tune, "--thresholds", *saved])
    if _has_cued_run(pilot, race):
        return Remedy("Fit the thresholds to the day's cued run", command)
    cued_run = shlex.join(["cybci", "online", "--dir", str(pilot), *named])
    return Remedy("Record a cued run from the same --source, and fit the thresholds to it", f"{cued_run} && {command}")


def _has_cued_run(pilot: Path, race: Header) -> bool:
    """Whether the race's session has a cued run that is real, or simulated, as the race is."""
    folder = session_folder(pilot, race.session)
    entries = find_runs([folder], CUED_KINDS).entries if folder.is_dir() else []
    return any(entry.header.simulated == race.simulated for entry in entries)
