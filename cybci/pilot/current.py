"""The one rule for which decoder is a pilot's current one, and for changing it."""

import shlex
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError, UsageError
from cybci.files.decoders import load_decoder
from cybci.files.layout import pilot_folder
from cybci.files.uses import Use, add_use, current_use, decoders_folder, keep_copy, read_uses, replace_thresholds
from cybci.pilot.runs import find_runs
from cybci.views.console import say, warn

HOW_TO_GET_ONE = "Make one current with: cybci use FILE"


def current_path(place: Path, opening: str = "The decoder is") -> Path | None:
    """For a command that was given no decoder, and says so. `place` is the pilot's folder, or lies in it."""
    if use := current_use(pilot_folder(place)):
        say(f"{opening} the current one, {use.path}, in use since {use.time:%Y-%m-%d}.")
    return use.path if use else None


def current_decoder(pilot: Path) -> Decoder | None:
    """For a step that can do without it."""
    with suppress(CybciError, OSError):
        return load_decoder(use.path) if (use := current_use(pilot)) else None
    return None


def chosen_decoder(given: Path | None, place: Path) -> tuple[Path, Decoder]:
    """The one that was named, or else the current one."""
    if (path := given or current_path(place)) is None:
        raise UsageError(f"No --decoder is given, and {pilot_folder(place)} has no current one.", HOW_TO_GET_ONE)
    decoder = load_decoder(path)
    uses = read_uses(pilot_folder(place))
    if uses and decoder.id != uses[-1].decoder:
        current = current_decoder(pilot_folder(place))
        then, now = decoder.calibrated_at, current and current.calibrated_at
        if decoder.id in [use.decoder for use in uses] or (then and now and then < now):
            warn(f"{path} is an older decoder than the current one, {uses[-1].path}. Leave out --decoder to use that.")
    return path, decoder


def make_current(pilot: Path, decoder: Decoder, path: Path | None, reason: str, now: datetime) -> Use:
    """Makes a decoder the pilot's current one. `path` is its file, if it has one yet.

    The folder keeps a copy, so that nothing which happens to that file changes the pilot's decoder. The current
    decoder with other thresholds is no new decoder: it keeps its file, its time in use and its record of cued runs.
    """
    name = path or decoder.id
    entries = find_runs([pilot]).entries if pilot.exists() else []
    is_real_pilot = not all(entry.header.simulated for entry in entries)
    if decoder.simulated and is_real_pilot:
        raise CybciError(
            f"{name} was trained on a simulated pilot, and {pilot} is a real one's.", "Train on their own runs."
        )
    if decoder.has_simulated_thresholds and is_real_pilot:
        raise CybciError(
            f"{name} has thresholds from simulated runs, and {pilot} is a real pilot's folder.",
            "Fit them to the pilot's own runs with: cybci tune --thresholds",
        )
    uses = read_uses(pilot)
    kept = next((use.path for use in reversed(uses) if use.decoder == decoder.id and _holds(use.path, decoder)), None)
    if uses and kept == uses[-1].path:
        say(f"{name} is the current decoder already.")
        return uses[-1]
    current = current_decoder(pilot)
    if current and decoder.is_refit_of(current):
        earlier = replace_thresholds(uses[-1], current, decoder)
        say(f"The decoder stays {decoder.id}, and {uses[-1].path} now has these thresholds.")
        say(f"To go back to those before: {shlex.join(['cybci', 'use', str(earlier), '--dir', str(pilot)])}")
        return uses[-1]
    if path and path.resolve().parent == decoders_folder(pilot).resolve():
        kept = decoders_folder(pilot) / path.resolve().name
    after = entries[-1].header.start if entries and uses else None
    use = Use(now, decoder.id, kept or keep_copy(pilot, decoder), reason, after)
    add_use(pilot, use)
    say(f"The current decoder is now {use.path} ({decoder.id}). {reason}".strip())
    if uses:
        say(f"To go back to {uses[-1].path}: {shlex.join(['cybci', 'use', '--back', '--dir', str(pilot)])}")
    if decoder.record.at_chance:
        warn(f"{name} was no better than chance when it was trained.")
    return use


def _holds(path: Path, decoder: Decoder) -> bool:
    with suppress(CybciError, OSError):
        return load_decoder(path).to_json() == decoder.to_json()
    return False


def previous_path(pilot: Path) -> Path:
    uses = read_uses(pilot)
    if len(uses) < 2:
        raise CybciError(f"{pilot} has had no decoder before its current one.", "List them with: cybci use --list")
    return uses[-2].path
