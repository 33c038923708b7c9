"""Finds the decoder that a pilot uses at present (the current decoder), and replaces it with another."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError, UsageError
from cybci.core.games.track.rules import SHORT
from cybci.core.labels import drill_in
from cybci.core.recording import DECODED_KINDS
from cybci.files.decoders import load_decoder, save_decoder
from cybci.files.layout import pilot_folder
from cybci.files.uses import DecoderUse, add_use, decoders_folder, keep_copy, read_uses, replace_thresholds
from cybci.pilot.cued_runs import RunSummary, summary_of
from cybci.pilot.runs import RunEntry, find_runs
from cybci.pilot.today import latest_possible_date, without_future_runs
from cybci.views.console import say, warn

HOW_TO_GET_ONE = "Make one current with: cybci use FILE"


@dataclass(frozen=True)
class CurrentDecoder:
    """A pilot's current decoder, and the file or the run from which it can be loaded."""

    path: Path
    decoder: Decoder
    use: DecoderUse | None = None
    """The last entry in the pilot's list of the decoders that they have used, or None if their folder has no list."""
    problem: str = ""
    """A sentence on what is wrong with the current decoder's file, such as that it is missing, or "" if nothing is."""

    @property
    def is_listed(self) -> bool:
        """Whether the pilot's list of decoders names this one as current, and its file still holds it."""
        return self.use is not None and not self.problem

    def since(self, entries: Sequence[RunEntry]) -> datetime | None:
        """Returns the moment after which runs count in judging this decoder, or None if all of them do.

        That is the start of the last run before the decoder became current. If a wrong clock dated that run in the
        future, the moment is the time at which the decoder became current, unless that is in the future too.
        """
        if not self.use or self.use.decoder != self.decoder.id or not self.use.after:
            return None
        latest = latest_possible_date(entries)
        if self.use.after.date() <= latest:
            return self.use.after
        if self.use.time.date() <= latest:
            return self.use.time
        return None


def find_current(pilot: Path, runs_by_hand: Sequence[RunEntry] | None = None) -> CurrentDecoder | None:
    """Returns the pilot's current decoder, which is the last in their folder's list of decoders, or None.

    If the decoder's file is lost, the copy in the last run that was recorded with it stands in.

    A folder that was kept by hand has no list. Given its runs as `runs_by_hand`, this returns the decoder with which
    the latest of them was recorded. The folder's decoder.json is preferred if it is that same decoder, or was
    calibrated since.
    """
    uses = read_uses(pilot)
    if uses:
        return _listed(pilot, uses[-1])
    if runs_by_hand is None:
        return None
    return _in_use_by_hand(pilot, runs_by_hand)


def _listed(pilot: Path, use: DecoderUse) -> CurrentDecoder:
    """Loads the decoder that an entry in the pilot's list of decoders names.

    If its file cannot be read, the copy in the last run that was recorded with it stands in.
    """
    try:
        decoder = load_decoder(use.path)
    except CybciError as error:
        cause = error.message
        if not use.path.exists():
            cause = f"The current decoder {use.path} is missing."
        for entry in _driven_runs(find_runs([pilot]).entries, use.decoder):
            restore = shlex.join(["cybci", "use", str(entry.path), "--dir", str(pilot)])
            problem = f"{cause} The copy in its last run stands in for it. To restore it: {restore}"
            return CurrentDecoder(entry.path, load_decoder(entry.path), use, problem)
        raise CybciError(cause, f"Restore it from a backup, or train another. {HOW_TO_GET_ONE}") from None
    if decoder.id == use.decoder:
        return CurrentDecoder(use.path, decoder, use)
    return CurrentDecoder(
        use.path, decoder, use, f"{use.path} now holds the decoder {decoder.id}, in place of {use.decoder}."
    )


def _in_use_by_hand(pilot: Path, entries: Sequence[RunEntry]) -> CurrentDecoder | None:
    """Returns the decoder in use in a folder with no list of decoders: decoder.json, or the last one used in a run."""
    last_run = last_driven_run(entries)
    last_used = CurrentDecoder(last_run.path, load_decoder(last_run.path)) if last_run else None
    path = pilot / "decoder.json"
    if not path.is_file():
        return last_used
    stored = load_decoder(path)
    if stored.simulated and entries and not entries[-1].header.simulated:
        return last_used
    if last_run and last_used and stored.id != last_used.decoder.id:
        is_newer = stored.calibrated_at is not None and stored.calibrated_at > last_run.header.start
        if not is_newer:
            return last_used
    return CurrentDecoder(path, stored)


def _driven_runs(entries: Sequence[RunEntry], decoder_id: str | None = None) -> Iterator[RunEntry]:
    """Yields the runs recorded under the decoder with this id, the latest first. With no id, any decoder counts."""
    for entry in reversed(entries):
        if entry.header.kind not in DECODED_KINDS:
            continue
        summary = summary_of(entry)
        if isinstance(summary, RunSummary) and summary.decoder_id and decoder_id in (None, summary.decoder_id):
            yield entry


def last_driven_run(entries: Sequence[RunEntry]) -> RunEntry | None:
    """Returns the latest of these runs that was recorded live under a decoder, or None if none was.

    A game on the short track does not count, since a pilot at chance plays it under a decoder that is not in use.
    """
    return next((entry for entry in _driven_runs(entries) if SHORT not in drill_in(entry.header)), None)


def current_if_readable(pilot: Path, runs_by_hand: Sequence[RunEntry] | None = None) -> CurrentDecoder | None:
    """Returns the pilot's current decoder, or None if there is none or it cannot be read, in place of an error."""
    with suppress(CybciError, OSError):
        return find_current(pilot, runs_by_hand)
    return None


def current_path(place: Path, opening: str = "The decoder is") -> Path | None:
    """Returns the current decoder's path and tells the user of it, or returns None if there is no readable one.

    `place` is the pilot's folder, or lies in it. `opening` is the start of the sentence that the user is told.
    """
    try:
        current = find_current(pilot_folder(place))
    except CybciError as error:
        warn(str(error))
        return None
    if current is None:
        return None
    _announce(current, opening)
    return current.path


def _announce(current: CurrentDecoder, opening: str) -> None:
    """Tells the user which decoder is current, or warns of what is wrong with its file."""
    if current.problem:
        warn(current.problem)
    elif current.use:
        say(f"{opening} the current one, {current.path}, in use since {current.use.time:%Y-%m-%d}.")


def chosen_decoder(path: Path | None, place: Path) -> tuple[Path, Decoder]:
    """Returns the path and the decoder that the user named, or else those of the pilot's current decoder.

    It warns if the named decoder is older than the current one. `place` is the pilot's folder, or lies in it.
    """
    pilot = pilot_folder(place)
    if path is None:
        current = find_current(pilot)
        if current is None:
            raise UsageError(f"No --decoder is given, and {pilot} has no current one.", HOW_TO_GET_ONE)
        _announce(current, "The decoder is")
        return current.path, current.decoder
    decoder = load_decoder(path)
    current = current_if_readable(pilot)
    if current and decoder.id != current.decoder.id:
        named_time, current_time = decoder.calibrated_at, current.decoder.calibrated_at
        was_current = decoder.id in [use.decoder for use in read_uses(pilot)]
        if was_current or (named_time and current_time and named_time < current_time):
            warn(f"{path} is an older decoder than the current one, {current.path}. Leave out --decoder to use that.")
    return path, decoder


def make_current(pilot: Path, decoder: Decoder, path: Path | None, reason: str, now: datetime) -> DecoderUse:
    """Makes a decoder the pilot's current one, and returns its entry in their folder's list of decoders.

    `path` is the decoder's file, if it has one yet. The pilot's folder keeps a copy, so that nothing which happens to
    that file changes the pilot's decoder. A decoder that differs from the current one only in its thresholds is not
    treated as new: it keeps the current one's file, time in use and record of cued runs.
    """
    name = path or decoder.id
    entries = without_future_runs(find_runs([pilot]).entries) if pilot.exists() else []
    _check_suits_pilot(decoder, str(name), pilot, entries)
    uses = read_uses(pilot)
    if uses and uses[-1].decoder == decoder.id and not uses[-1].path.exists():
        save_decoder(uses[-1].path, decoder, force=False)
        say(f"The current decoder {uses[-1].path} is restored from {name}.")
        return uses[-1]
    stored_path = next(
        (use.path for use in reversed(uses) if use.decoder == decoder.id and _file_holds(use.path, decoder)), None
    )
    current = current_if_readable(pilot)
    if current and current.is_listed and stored_path == current.path:
        say(f"{name} is the current decoder already.")
        return uses[-1]
    if current and current.is_listed and decoder.is_refit_of(current.decoder):
        backup_path = replace_thresholds(uses[-1], current.decoder, decoder)
        say(f"The decoder stays {decoder.id}, and {uses[-1].path} now has these thresholds.")
        say(f"To go back to those before: {shlex.join(['cybci', 'use', str(backup_path), '--dir', str(pilot)])}")
        return uses[-1]
    if path and path.resolve().parent == decoders_folder(pilot).resolve():
        stored_path = decoders_folder(pilot) / path.resolve().name
    after = entries[-1].header.start if entries and uses else None
    use = DecoderUse(now, decoder.id, stored_path or keep_copy(pilot, decoder), reason, after)
    add_use(pilot, use)
    say(f"The current decoder is now {use.path} ({decoder.id}). {reason}".strip())
    if current and current.is_listed:
        say(f"To go back to {current.path}: {shlex.join(['cybci', 'use', '--back', '--dir', str(pilot)])}")
    if doubt := decoder.record.doubt_about(name):
        warn(doubt)
    return use


def _check_suits_pilot(decoder: Decoder, name: str, pilot: Path, entries: Sequence[RunEntry]) -> None:
    """Raises an error if a real pilot would get a decoder, or thresholds, from simulated runs."""
    if all(entry.header.simulated for entry in entries):
        return
    if decoder.simulated:
        raise CybciError(
            f"{name} was trained on a simulated pilot, and {pilot} is a real one's.", "Train on their own runs."
        )
    if decoder.has_simulated_thresholds:
        raise CybciError(
            f"{name} has thresholds from simulated runs, and {pilot} is a real pilot's folder.",
            "Fit them to the pilot's own runs with: cybci tune --thresholds",
        )


def _file_holds(path: Path, decoder: Decoder) -> bool:
    """Returns whether the file can be read, and holds exactly this decoder."""
    with suppress(CybciError, OSError):
        return load_decoder(path).to_json() == decoder.to_json()
    return False


def previous_path(pilot: Path) -> Path:
    """Returns the file of the decoder that was in use before the current one."""
    uses = read_uses(pilot)
    if len(uses) < 2:
        raise CybciError(f"{pilot} has had no decoder before its current one.", "List them with: cybci use --list")
    return uses[-2].path
