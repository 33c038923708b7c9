"""What the pilot's cued runs prove of their control."""

from collections.abc import Sequence
from contextlib import suppress

from cybci.core.analysis.performance import trial_hits
from cybci.core.chance import LIKELY, SURE, Hits
from cybci.core.decoders.training_record import LEAST_HIT_RATE
from cybci.core.errors import CybciError
from cybci.core.recording import RunKind
from cybci.day.state import Day
from cybci.day.steps import Label
from cybci.files.journal import read_journal
from cybci.files.runs import journal_of
from cybci.pilot.runs import RunEntry

RECENT_RUNS = 4


def hits_by_run(entries: Sequence[RunEntry], decoder: str | None, most: int = RECENT_RUNS) -> list[Hits]:
    """Of the latest online runs among these, if this decoder drove them; with None, whichever did."""
    found = []
    for entry in [own for own in entries if own.header.kind == RunKind.ONLINE and not own.header.imported][-most:]:
        with suppress(CybciError, OSError):  # The report names it.
            journal = read_journal(journal_of(entry.path) or entry.path, only_sent=True)
            if decoder in (None, journal.header.decoder_id):
                found.append(trial_hits(journal.events, journal.frames, journal.header.classes)[0])
    return found


def pooled(runs: Sequence[Hits]) -> Hits:
    return Hits([cue for run in runs for cue in run.cues], [answer for run in runs for answer in run.answers])


def _since_use(day: Day, entries: Sequence[RunEntry]) -> list[Hits]:
    if day.use is None:
        return []
    since = [entry for entry in entries if day.use.after is None or entry.header.start > day.use.after]
    return hits_by_run(since, day.use.decoder)


def todays_runs(day: Day) -> list[Hits]:
    """The finished cued runs of the current decoder."""
    return _since_use(day, day.finished(Label.ONLINE))


def _can_steer(hits: Hits, level: float) -> bool:
    return hits.p_value < level and hits.count >= LEAST_HIT_RATE * len(hits.cues)


def shows_control(day: Day) -> bool:
    """Whether the decoder's latest cued runs prove control, and today's show it too, unless they were skipped.

    Today's last run is enough by itself, since the time-outs of the one before may be the old thresholds' fault.
    """
    recent, today = pooled(_since_use(day, day.entries)), todays_runs(day)
    if day.foreseeing and day.count(Label.ONLINE) > len(day.finished(Label.ONLINE)):
        return _can_steer(recent, SURE)
    if today:
        return recent.p_value < SURE and (_can_steer(pooled(today), LIKELY) or _can_steer(today[-1], LIKELY))
    return any(step.label == Label.ONLINE for step in day.unrecorded) and _can_steer(recent, SURE)


def has_failed(day: Day) -> bool:
    """Whether the current decoder has had its chance on earlier days, and gave the pilot no more than luck."""
    runs = _since_use(day, day.earlier)
    was_tried = len(runs) > 1 or bool(day.decoder and day.decoder.record.at_chance)
    return was_tried and pooled(runs).p_value >= SURE
