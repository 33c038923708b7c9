"""Reads a pilot's folder into the facts from which `cybci session` chooses steps, so its rules never read the disk."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from cybci.core.channels import Kind, kind_of_name
from cybci.core.control.task_mapping import TaskMapping
from cybci.core.decoders.decoder import Decoder
from cybci.core.errors import CybciError
from cybci.core.games import TRACK_GAMES
from cybci.core.recording import RunKind
from cybci.core.tasks import tasks_of
from cybci.day.facts import AdviceFacts, DecoderFacts, Facts, RunFacts, tasks_for
from cybci.day.listening import present_tiredness, reports_of_difficulty
from cybci.day.reading_games import race_facts
from cybci.day.reading_screening import screening_facts
from cybci.day.settings import DaySettings
from cybci.day.steps import label_of
from cybci.files.decoders import load_decoder
from cybci.files.layout import session_folders
from cybci.files.task_setting import tasks_in_settings
from cybci.files.uses import decoders_folder, read_uses
from cybci.pilot.advice import advice_on
from cybci.pilot.cued_runs import MOST_LEARNT_RUNS, RunSummary, cued_runs, file_version, is_usable_cued_run, summary_of
from cybci.pilot.current import CurrentDecoder, find_current, last_driven_run
from cybci.pilot.feedback_days import feedback_days
from cybci.pilot.lessons import taught_classes
from cybci.pilot.retraining import training_flags
from cybci.pilot.runs import RunEntry, find_runs, left_out_notice, started_after
from cybci.pilot.skill import calibration_skill, recent_skill, session_skill
from cybci.pilot.today import future_runs_notice, without_future_runs

_RECENT_DECODERS = 6
"""The number of the latest stored decoders that `cybci session` considers in choosing its steps."""
_CHECKED_RUNS = 40
"""The number of the latest runs that are opened each day, so that any damaged one is reported."""


class SourceFacts(NamedTuple):
    """The facts that a session needs about its source of EEG, which may also be a simulation or a recording."""

    now: datetime
    """The source's date and time when it was opened."""
    simulated: bool
    channels: frozenset[str] | None = None
    """The source's EEG channels, or None if it was not opened."""
    has_own_clock: bool = False
    """Whether the source keeps a simulated date and time, which the session then follows."""
    is_spliced: bool = False
    """Whether the source is a spliced pilot, that is, a real person's recorded trials."""


class FolderReader:
    """Reads the pilot's folder anew after each step of a session.

    It caches only slow results whose inputs have not changed.
    """

    def __init__(self, settings: DaySettings, today: date) -> None:
        self._settings = settings
        self._today = today
        self._are_tasks_fixed = (
            settings.are_classes_typed or bool(settings.keys) or settings.classes != tasks_in_settings(settings.pilot)
        )
        self._started: datetime | None = None
        self._paths_at_start: set[Path] | None = None
        self._advice: dict[object, AdviceFacts] = {}
        self.entries: list[RunEntry] = []
        """The pilot's usable runs of all days, as of the last call of `read`."""

    def read(self, source: SourceFacts) -> Facts:
        """Returns the facts for choosing the session's next step, as read from the pilot's folder and the EEG `source`.

        The caller adds the steps taken so far.
        """
        settings, today = self._settings, self._today
        self._started = self._started or source.now
        left_out: list[str] = []
        entries = self._usable_runs(source, left_out)
        self.entries = entries
        earlier = [entry for entry in entries if entry.header.session < today]
        todays = entries[len(earlier) :]
        if self._paths_at_start is None:
            self._paths_at_start = {entry.path for entry in entries}
        current = self._current_decoder(source, left_out)
        last_run = last_driven_run(entries)
        last_classes = last_run.header.classes if last_run else None
        decoder_classes = current.decoder.classes if current else last_classes
        screening = screening_facts(
            settings.pilot, entries, tasks_for(settings, decoder_classes), today, simulated=source.simulated
        )
        if screening.problem:
            left_out.append(screening.problem)
        stored_tasks = tasks_in_settings(settings.pilot)
        result = screening.result
        if result and result.session < today and result.tasks_after == stored_tasks and not self._are_tasks_fixed:
            # The ranking of an earlier day's screening may have changed the settings since this call began.
            settings = replace(settings, classes=stored_tasks)
        tasks = tasks_for(settings, decoder_classes)
        used_ids = {use.decoder for use in read_uses(settings.pilot)}
        facts = Facts(
            settings=settings,
            today=today,
            simulated=source.simulated,
            is_spliced=source.is_spliced,
            channels=source.channels,
            runs=self._run_facts(todays, tasks),
            earlier_cued_runs=self._run_facts(cued_runs(earlier, tasks, most=2 * MOST_LEARNT_RUNS), tasks),
            earlier_sessions=len({entry.header.session for entry in earlier}),
            last_session=earlier[-1].header.session if earlier else None,
            taught_classes=taught_classes(earlier, tasks),
            last_classes=last_classes,
            feedback_days=feedback_days(entries),
            screening=screening,
            tasks_in_settings=stored_tasks,
            are_tasks_fixed=self._are_tasks_fixed,
            decoder=self._decoder_facts(current.path, current.decoder, used_ids) if current else None,
            stored_decoders=self._stored_decoders(used_ids, left_out),
            decoder_files=frozenset(path.name for path in decoders_folder(settings.pilot).glob("*")),
            calibration_skill=calibration_skill(entries, today, tasks),
            tiredness=present_tiredness(settings.pilot, today, self._started),
        )
        # The remaining facts judge the current decoder, so they need one that suits today's pilot.
        if current and facts.decoder and not facts.why_unsuitable(facts.decoder):
            since = current.since(entries)
            runs_to_advise_on = started_after(_runs_for_todays_advice(todays, tasks), since)
            facts = replace(
                facts,
                decoder_is_listed=current.is_listed,
                decoder_since=since,
                skill=session_skill(entries, today, current.decoder),
                recent_skill=recent_skill(earlier, current.decoder, since),
                recent_skill_with_today=recent_skill(entries, current.decoder, since),
                advice=self._advice_on(runs_to_advise_on, current.decoder, left_out),
                last_advice=self._advice_on(started_after(earlier, since), current.decoder, left_out),
            )
        races = race_facts(entries, facts.track, today, facts.highest_level)
        return replace(facts, races=races, left_out=tuple(left_out))

    def _usable_runs(self, source: SourceFacts, left_out: list[str]) -> list[RunEntry]:
        """Returns the pilot's usable runs in order of session, and adds warnings about the other runs to `left_out`."""
        listed = find_runs(session_folders(self._settings.pilot))
        entries = [entry for entry in listed.entries if entry.header.simulated == source.simulated]
        if len(entries) < len(listed.entries):
            left_out.append("The simulated runs in this folder are left out, since the pilot is real.")
        left_out += listed.left_out
        if notice := future_runs_notice(entries):
            left_out.append(notice)
        left_out += [f"{path} is no run of this folder's. It is left out." for path in listed.foreign]
        entries = sorted(without_future_runs(entries), key=lambda entry: entry.header.session)
        summaries = {entry.path: summary_of(entry) for entry in entries[-_CHECKED_RUNS:]}
        damaged = {path: error for path, error in summaries.items() if isinstance(error, CybciError)}
        left_out += map(left_out_notice, (*listed.damaged, *damaged.values()))
        return [entry for entry in entries if entry.path not in damaged]

    def _current_decoder(self, source: SourceFacts, left_out: list[str]) -> CurrentDecoder | None:
        """Returns the pilot's current decoder, or else the one that `--decoder` names, or else None.

        A simulated pilot does not take a real pilot's decoder unless the list of decoders in the pilot's folder names
        it.
        """
        try:
            current = find_current(self._settings.pilot, self.entries)
        except CybciError as error:
            left_out.append(left_out_notice(error))
            current = None
        if current and current.problem:
            left_out.append(current.problem)
        is_for_pilot = current and current.use and (source.simulated or not current.decoder.simulated)
        if self._settings.decoder and not is_for_pilot:
            try:
                current = CurrentDecoder(self._settings.decoder, load_decoder(self._settings.decoder))
            except CybciError as error:  # cybci.toml may name a decoder that has yet to be trained.
                left_out.append(left_out_notice(error))
        if current and current.use is None and source.simulated:
            suits_simulation = current.decoder.simulated or source.is_spliced
            if not suits_simulation:
                return None
        return current

    def _run_facts(self, entries: Sequence[RunEntry], tasks: tuple[str, ...]) -> tuple[RunFacts, ...]:
        """Returns a summary, such as the kind, length and tasks, of each of these runs that can be opened."""
        summaries = [(entry, summary_of(entry)) for entry in entries]
        return tuple(
            RunFacts(
                label=label_of(entry.header, tasks),
                session=entry.header.session,
                start=entry.header.start,
                seconds=summary.seconds,
                paused_s=summary.seconds - summary.active_s,
                path=entry.path,
                is_finished=summary.is_finished,
                is_imported=entry.header.imported,
                is_new=entry.path not in (self._paths_at_start or ()),
                tasks=tasks_of(entry.header.classes) if entry.header.kind != RunKind.REST else frozenset(),
                cued_tasks=summary.cued_tasks,
                channels=frozenset(entry.header.eeg_channels),
                decoder_id=summary.decoder_id,
                faulty_at_end=summary.faulty_at_end,
            )
            for entry, summary in summaries
            if isinstance(summary, RunSummary)
        )

    def _decoder_facts(self, path: Path, decoder: Decoder, used_ids: set[str]) -> DecoderFacts:
        """Returns the summary of a decoder that `cybci session` needs to choose its steps.

        A calibration date in the future, which a wrong clock gives, counts as unknown.
        """
        record, calibrated_at = decoder.record, decoder.calibrated_at
        thresholds_fitted_to = None
        if record.refit and record.refit.session <= self._today:
            thresholds_fitted_to = record.refit.latest_start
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
            hits_beat_chance_at_rest=bool(
                record.control and record.control.above_luck and record.control.sustained_rest_s
            ),
            has_race_control=bool(decoder.race_controls),
            thresholds_fitted_to=thresholds_fitted_to,
            was_used=decoder.id in used_ids,
            sendable_actions={
                name: TaskMapping.of(track, decoder.classes, decoder.control_for(track)).steerable(track)
                for name, track in TRACK_GAMES.items()
            },
        )

    def _stored_decoders(self, used_ids: set[str], left_out: list[str]) -> tuple[DecoderFacts, ...]:
        """Returns summaries of the latest decoders that `cybci session` trained, whose file names start with a date."""
        dated_paths = sorted(decoders_folder(self._settings.pilot).glob("????-??-??*.json"))
        today = self._today.isoformat()
        up_to_today = [path for path in dated_paths if path.name[: len(today)] <= today]
        stored = []
        for path in up_to_today[-_RECENT_DECODERS:]:
            try:
                stored.append(self._decoder_facts(path, _load_cached(path, file_version(path)), used_ids))
            except CybciError as error:
                left_out.append(left_out_notice(error))
        return tuple(stored)

    def _advice_on(self, entries: Sequence[RunEntry], decoder: Decoder, left_out: list[str]) -> AdviceFacts:
        """Returns the advice of `recalib-check` on the latest session among these runs, under this decoder."""
        key = (decoder.id, tuple(entry.path for entry in entries), reports_of_difficulty(self._settings.pilot))
        if key not in self._advice:
            self._advice[key] = AdviceFacts()
            try:
                advice = advice_on(self._settings.pilot, entries, decoder, self._settings.trust)
                if advice:
                    self._advice[key] = AdviceFacts(recalibrate=advice.recalibrate, suspects_cap=advice.warns_of("cap"))
            except CybciError as error:
                left_out.append(f"There is no advice on {entries[-1].header.session}. {error.message}")
        return self._advice[key]


def _runs_for_todays_advice(todays: Sequence[RunEntry], tasks: tuple[str, ...]) -> list[RunEntry]:
    """Returns today's runs on which the need to recalibrate is judged, which are all but the races.

    The list is empty until today has an online or imported cued run of these tasks.
    """
    has_cued_run = any(
        (entry.header.kind == RunKind.ONLINE or entry.header.imported) and is_usable_cued_run(entry, tasks)
        for entry in todays
    )
    if not has_cued_run:
        return []
    return [entry for entry in todays if entry.header.kind != RunKind.RACE]


@lru_cache(maxsize=2 * _RECENT_DECODERS)
def _load_cached(path: Path, version: object) -> Decoder:
    """Returns the decoder at `path`. `version` only keys the cache, so that a changed file is read again."""
    return load_decoder(path)
