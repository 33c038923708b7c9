"""Reads a pilot's folder into the facts of a day. The plan itself never looks at the disk."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from statistics import median
from typing import NamedTuple

from cybci.core.channels import Kind, kind_of_name
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError
from cybci.core.games import TRACK_GAMES
from cybci.core.games.track.bots import skill_for_time
from cybci.core.games.track.figures import time_taken
from cybci.core.games.track.game import TrackGame
from cybci.core.games.track.results import lead_over_luck, seconds_lost
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.games.view import IDLE
from cybci.core.recording import CUED_KINDS, RunKind
from cybci.core.tasks import tasks_of
from cybci.day.facts import AdviceFacts, DecoderFacts, Facts, RaceFacts, RunFacts, tasks_for
from cybci.day.settings import DaySettings
from cybci.day.steps import Label, label_of
from cybci.files.decoders import load_decoder
from cybci.files.layout import session_folders
from cybci.files.uses import decoders_folder, read_uses
from cybci.pilot.advice import advice_on
from cybci.pilot.cued_runs import MOST_LEARNT_RUNS, RunSummary, counts, cued_runs, file_version, summary_of
from cybci.pilot.current import Current, find_current, last_driven_run
from cybci.pilot.races import opened_race
from cybci.pilot.retraining import training_flags
from cybci.pilot.runs import RunEntry, find_runs, left_out_notice, started_after
from cybci.pilot.skill import calibration_skill, recent_skill, session_skill
from cybci.pilot.today import future_runs_notice, without_future_runs

PROMOTION_Z = 2.0
"""Standard deviations above no control that a race needs for the next level. Praise takes more."""
_RECENT_RACES, _RACES_FOR_PACE = 10, 5
_RECENT_DECODERS = 6
_CHECKED_RUNS = 40
"""So many of the latest runs are opened each day, to name any that is damaged."""


class Amplifier(NamedTuple):
    """What a day must know of its source."""

    now: datetime
    simulated: bool
    channels: frozenset[str] | None = None
    """Its EEG channels, or None if it was not connected."""
    has_own_clock: bool = False
    is_spliced: bool = False


class FolderReader:
    """Reads the folder anew after each step. It remembers only slow results whose inputs have not changed."""

    def __init__(self, settings: DaySettings, today: date) -> None:
        self._settings = settings
        self._today = today
        self._first_paths: set[Path] | None = None
        self._advice: dict[object, AdviceFacts] = {}
        self._earlier_races: dict[object, RaceFacts] = {}
        self._leads: dict[Path, float] = {}
        self.entries: list[RunEntry] = []
        """The runs that count, as of the last reading."""
        self.decoder: Decoder | None = None

    def read(self, amplifier: Amplifier) -> Facts:
        """Returns the facts that the folder and the amplifier give. The runner adds those of the steps so far."""
        settings, today = self._settings, self._today
        left_out: list[str] = []
        self.entries = entries = self._runs_that_count(amplifier, left_out)
        earlier = [entry for entry in entries if entry.header.session < today]
        todays = entries[len(earlier) :]
        if self._first_paths is None:
            self._first_paths = {entry.path for entry in entries}
        current = self._current(amplifier, left_out)
        self.decoder = current.decoder if current else None
        last_run = last_driven_run(entries)
        last_classes = last_run.header.classes if last_run else None
        tasks = tasks_for(settings, current.decoder.classes if current else last_classes)
        used = {use.decoder for use in read_uses(settings.pilot)}
        facts = Facts(
            settings=settings,
            today=today,
            simulated=amplifier.simulated,
            is_spliced=amplifier.is_spliced,
            channels=amplifier.channels,
            runs=self._run_facts(todays, tasks),
            earlier_cued_runs=self._run_facts(cued_runs(earlier, tasks, most=2 * MOST_LEARNT_RUNS), tasks),
            earlier_sessions=len({entry.header.session for entry in earlier}),
            last_session=earlier[-1].header.session if earlier else None,
            taught_classes=frozenset(
                name for entry in earlier if entry.header.kind in CUED_KINDS for name in entry.header.classes
            ),
            last_classes=last_classes,
            was_screened=any(label_of(entry.header, tasks) == Label.SCREENING for entry in earlier),
            decoder=self._decoder_facts(current.path, current.decoder, used) if current else None,
            stored_decoders=self._stored_decoders(used, left_out),
            decoder_files=frozenset(path.name for path in decoders_folder(settings.pilot).glob("*")),
            calibration_skill=calibration_skill(entries, today, tasks),
        )
        if current and facts.decoder and not facts.misfit_of(facts.decoder):
            since = current.since(entries)
            has_cued_run = any(
                (entry.header.kind == RunKind.ONLINE or entry.header.imported) and counts(entry, tasks)
                for entry in todays
            )
            cued_today = [entry for entry in todays if entry.header.kind != RunKind.RACE] if has_cued_run else []
            facts = replace(
                facts,
                decoder_is_listed=current.is_listed,
                decoder_since=since,
                skill=session_skill(entries, today, current.decoder),
                recent_skill=recent_skill(earlier, current.decoder, since),
                advice=self._advice_on(started_after(cued_today, since), current.decoder, left_out),
                last_advice=self._advice_on(started_after(earlier, since), current.decoder, left_out),
                races=self._races(facts.game, current.decoder, earlier, todays),
            )
        return replace(facts, left_out=tuple(left_out))

    def _runs_that_count(self, amplifier: Amplifier, left_out: list[str]) -> list[RunEntry]:
        found = find_runs(session_folders(self._settings.pilot))
        entries = [entry for entry in found.entries if entry.header.simulated == amplifier.simulated]
        if len(entries) < len(found.entries):
            left_out.append("The simulated runs in this folder are left out, since the pilot is real.")
        left_out += [*found.left_out, *filter(None, [future_runs_notice(entries)])]
        left_out += [f"{path} is no run of this folder's. It is left out." for path in found.foreign]
        entries = sorted(without_future_runs(entries), key=lambda entry: entry.header.session)
        summaries = {entry.path: summary_of(entry) for entry in entries[-_CHECKED_RUNS:]}
        damaged = {path: error for path, error in summaries.items() if isinstance(error, CybciError)}
        left_out += map(left_out_notice, (*found.damaged, *damaged.values()))
        return [entry for entry in entries if entry.path not in damaged]

    def _current(self, amplifier: Amplifier, left_out: list[str]) -> Current | None:
        """Returns the folder's current decoder, or else the one that the day was given to start with."""
        try:
            current = find_current(self._settings.pilot, self.entries)
        except CybciError as error:
            left_out.append(left_out_notice(error))
            current = None
        if current and current.problem:
            left_out.append(current.problem)
        is_for_pilot = current and current.use and (amplifier.simulated or not current.decoder.simulated)
        if self._settings.decoder and not is_for_pilot:
            try:
                current = Current(self._settings.decoder, load_decoder(self._settings.decoder))
            except CybciError as error:  # A standing setting may name a decoder that is still to be made.
                left_out.append(left_out_notice(error))
        if current and current.use is None and amplifier.simulated:
            is_real_pilots = not (current.decoder.simulated or amplifier.is_spliced)
            return None if is_real_pilots else current
        return current

    def _run_facts(self, entries: Sequence[RunEntry], tasks: tuple[str, ...]) -> tuple[RunFacts, ...]:
        summaries = [(entry, summary_of(entry)) for entry in entries]
        return tuple(
            RunFacts(
                label=label_of(entry.header, tasks),
                session=entry.header.session,
                start=entry.header.start,
                seconds=summary.seconds,
                path=entry.path,
                is_finished=summary.is_finished,
                is_imported=entry.header.imported,
                is_new=entry.path not in (self._first_paths or ()),
                tasks=tasks_of(entry.header.classes) if entry.header.kind != RunKind.REST else frozenset(),
                cued_tasks=summary.cued_tasks,
                channels=frozenset(entry.header.eeg_channels),
                decoder_id=summary.decoder_id,
                faulty_at_end=summary.faulty_at_end,
            )
            for entry, summary in summaries
            if isinstance(summary, RunSummary)
        )

    def _decoder_facts(self, path: Path, decoder: Decoder, used: set[str]) -> DecoderFacts:
        record, calibrated_at = decoder.record, decoder.calibrated_at
        refit = record.refit if record.refit and record.refit.session <= self._today else None
        is_of_today = any(entry.header.start == calibrated_at for entry in self.entries)
        if calibrated_at and calibrated_at.date() > self._today and not is_of_today:
            calibrated_at = None
        return DecoderFacts(
            path=path,
            id=decoder.id,
            classes=decoder.classes,
            channels=frozenset(name for name in decoder.channels if kind_of_name(name) is Kind.EEG),
            simulated=decoder.simulated,
            calibrated_at=calibrated_at,
            preset=decoder.preset,
            flags=training_flags(decoder),
            game=decoder.game,
            showed_skill=record.showed_skill,
            was_at_chance=record.at_chance,
            beats_luck_at_rest=bool(record.control and record.control.above_luck and record.control.sustained_rest_s),
            has_race_control=bool(decoder.race_controls),
            thresholds_fitted_to=refit.latest_start if refit else None,
            was_used=decoder.id in used,
        )

    def _stored_decoders(self, used: set[str], left_out: list[str]) -> tuple[DecoderFacts, ...]:
        """Returns the latest decoders that a day has trained, which are named after it."""
        paths = sorted(decoders_folder(self._settings.pilot).glob("????-??-??*.json"))
        stored = []
        for path in [path for path in paths if path.name[:10] <= self._today.isoformat()][-_RECENT_DECODERS:]:
            try:
                stored.append(self._decoder_facts(path, _stored_decoder(path, file_version(path)), used))
            except CybciError as error:
                left_out.append(left_out_notice(error))
        return tuple(stored)

    def _advice_on(self, entries: Sequence[RunEntry], decoder: Decoder, left_out: list[str]) -> AdviceFacts:
        key = (decoder.id, tuple(entry.path for entry in entries))
        if key not in self._advice:
            self._advice[key] = AdviceFacts()
            try:
                if advice := advice_on(self._settings.pilot, entries, decoder, self._settings.trust):
                    self._advice[key] = AdviceFacts(advice.recalibrate, advice.warns_of("cap"))
            except CybciError as error:
                left_out.append(f"There is no advice on {entries[-1].header.session}. {error.message}")
        return self._advice[key]

    def _races(self, game: str, decoder: Decoder, earlier: Sequence[RunEntry], todays: Sequence[RunEntry]) -> RaceFacts:
        track, paradigm = TRACK_GAMES.get(game.lower()), decoder.control.paradigm
        if track is None:
            return RaceFacts()
        if (track.name, paradigm) not in self._earlier_races:
            self._earlier_races[track.name, paradigm] = _progress_in(_races_on(track, earlier), track, paradigm)
        for entry in _races_on(track, todays):
            if entry.path not in self._leads:
                race = opened_race(entry, paradigm)
                self._leads[entry.path] = lead_over_luck(race.played, track) if race else 0.0
        return replace(
            self._earlier_races[track.name, paradigm],
            sendable_actions=TaskMapping.of(track, decoder.classes, decoder.control_for(track)).steerable(track),
            steered_today=any(self._leads[entry.path] > PROMOTION_Z for entry in _races_on(track, todays)),
        )


@lru_cache(maxsize=2 * _RECENT_DECODERS)
def _stored_decoder(path: Path, version: object) -> Decoder:
    return load_decoder(path)


def _races_on(track: TrackGame, entries: Sequence[RunEntry]) -> list[RunEntry]:
    return [entry for entry in entries if entry.header.kind == RunKind.RACE and entry.header.game == track.name]


def _progress_in(entries: Sequence[RunEntry], track: TrackGame, paradigm: str) -> RaceFacts:
    """Returns what the latest of these races say of the pilot's level, weakest section and pace."""
    opened = (opened_race(entry, paradigm) for entry in reversed(entries[-_RECENT_RACES:]))
    races = [race.played for race in opened if race]
    whole = [race for race in races if not race.drill]
    drills = [race for race in races if race.drill]
    steered_whole_track = any(lead_over_luck(race, track) > PROMOTION_Z for race in whole)
    lost = [pair for pair in seconds_lost(whole[:_RACES_FOR_PACE], track).items() if pair[0] != IDLE]
    usual_s = median([time_taken(race.events) or LIMIT_S for race in whole[:_RACES_FOR_PACE]] or [LIMIT_S])
    return RaceFacts(
        steered_before=steered_whole_track or any(lead_over_luck(race, track) > PROMOTION_Z for race in drills),
        steered_whole_track_before=steered_whole_track,
        weakest_section=lost[0] if lost else None,
        bot_skill=round(skill_for_time(track, usual_s), 2),
    )
