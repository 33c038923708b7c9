from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import fields, replace
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from cybci.commands.session.plan_file import read_plan
from cybci.core.analysis.notes import Note
from cybci.core.decoders.presets import preset_named
from cybci.core.errors import CybciError
from cybci.core.games import game_named
from cybci.core.games.track.rules import LIMIT_S
from cybci.core.parsing import parse_classes, words_of
from cybci.core.recording import RunKind
from cybci.day.plan import Plan
from cybci.day.reading import Amplifier
from cybci.day.runner import DayRunner, Outside, dry_run
from cybci.day.settings import USUAL_BREAK_S, DaySettings
from cybci.estimators.trust import parse_trust
from cybci.files.disk import sole_lock
from cybci.files.layout import pilot_folder
from cybci.files.notes import add_note
from cybci.live.awake import kept_awake
from cybci.live.break_screens import DayKeys
from cybci.live.recorder import open_break_screens, open_recorder
from cybci.live.sources import STAND_INS
from cybci.live.stage import Stage, holding, time_of_day
from cybci.only_checking import Check, only_checking
from cybci.options.common import TrustOption, parse_moment
from cybci.options.defaults import given_as_flag, is_standing, origin_of
from cybci.options.live import LiveOptions
from cybci.options.practice import LimitOption
from cybci.options.shell import Shell
from cybci.pilot.runs import check_one_pilot
from cybci.views.console import say

_SET_BY_EACH_STEP = {"folder", "seed", "seconds", "break_s"}


def command(
    context: typer.Context,
    live: LiveOptions,
    pilot: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="The pilot's folder.")] = None,
    minutes: Annotated[
        float, typer.Option("--minutes", metavar="M", min=1, max=600, help="The most that it takes, with breaks.")
    ] = 40,
    is_dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the steps as lines to type, and run none.")
    ] = False,
    plan: Annotated[Path | None, typer.Option("--plan", metavar="FILE", help="Your own steps, as TOML.")] = None,
    classes: Annotated[
        str | None, typer.Option("--classes", metavar="A,B", help="The tasks. [default: the decoder's, or hands,feet]")
    ] = None,
    preset: Annotated[
        str | None,
        typer.Option("--preset", metavar="NAME", help="Of new decoders. [default: the decoder's, or riemann]"),
    ] = None,
    game: Annotated[
        str | None, typer.Option("--game", metavar="GAME", help="As for race. [default: the decoder's, built in]")
    ] = None,
    keys: Annotated[
        str | None, typer.Option("--keys", metavar="MAP", help="For --game keys: the key that each task taps.")
    ] = None,
    decoder: Annotated[
        Path | None, typer.Option("--decoder", metavar="FILE", help="To start with, where there is no current one.")
    ] = None,
    competition: Annotated[
        str | None, typer.Option("--competition", metavar="DATE", help="Rehearse in the six weeks before this day.")
    ] = None,
    refit: Annotated[
        bool, typer.Option("--refit/--no-refit", help="Fit the thresholds again after each cued run.")
    ] = True,
    limit_s: LimitOption = LIMIT_S,
    report: Annotated[bool, typer.Option("--report/--no-report", help="End with DIR/report.html.")] = True,
    trust: TrustOption = None,
) -> None:
    """Choose today's steps from the pilot's history, and run them. It needs no keyboard.

    The cap is checked, and the pilot rests, calibrates when that is due, does a cued run, and races if that shows
    skill. The thresholds are fitted to each cued run. The steps and their reasons go into day.log in the day's folder,
    which the report shows. After a stop or a crash, the same command carries on. In the
    terminal or the window, Enter ends a break and Space makes it a minute longer, S skips a step, Q ends the day, and
    1 to 5 rate effort and then tiredness.

    \b
    Example:
      cybci session pilot
      cybci session pilot --minutes 20 --dry-run
    """
    break_s = min(USUAL_BREAK_S, round(1.5 * minutes)) if live.break_s is None else live.break_s
    live = replace(live, folder=pilot_folder(pilot or live.folder), break_s=break_s)
    if not live.folder.exists() and not given_as_flag(context, "source"):  # A slip must not start a new pilot.
        raise CybciError(f"{live.folder} does not exist.", "Check its name, or make it with cybci init.")
    check_one_pilot(live.folder)
    if preset:
        preset_named(preset)
    if game and ":" not in game:
        game_named(game)
    date = parse_moment(competition, "--competition") if competition else None
    own_steps = read_plan(plan, context.obj) if plan else None
    classes = classes or _trained_classes(own_steps)
    settings = DaySettings(
        pilot=live.folder,
        minutes=minutes,
        break_s=break_s,
        reading_s=live.instructions_s,
        run_s=live.seconds,
        live=_passed_on(context),
        seed=live.seed,
        classes=parse_classes(classes) if classes else None,
        preset=preset,
        game=game,
        keys=keys,
        decoder=decoder,
        competition=date.date() if isinstance(date, datetime) else date,
        trust=tuple(parse_trust(trust or ())),
        report=report,
        refit=refit,
        limit_s=limit_s,
    )
    if is_dry_run:
        outside = _outside(context.obj, live, Check.OPTIONS)
        is_stand_in = live.source.partition(":")[0].lower() in STAND_INS
        amplifier = outside.connect(()) if is_stand_in else Amplifier(time_of_day(), simulated=False)
        steps = dry_run(settings, own_steps, amplifier, outside)
        say("The day's results may change the later steps.")
        for step in steps:
            print(step.line)
    elif status := _run_day(context.obj, live, settings, own_steps):
        raise typer.Exit(status)


def _trained_classes(plan: Plan) -> str | None:
    """Returns the classes that a team's own plan trains a decoder for, if it names any."""
    named = [
        str(step.options["classes"]) for step in plan or () if step.command == "train" and "classes" in step.options
    ]
    return named[0] if named else None


def _outside(shell: Shell, live: LiveOptions, check: Check) -> Outside:
    def check_line(words: Sequence[str]) -> int:
        with only_checking(check):
            return shell.run(words)

    def connect(tasks: Sequence[str]) -> Amplifier:
        with open_recorder(live.settings(RunKind.REST)) as recorder:
            source = recorder.source
            source.check_tasks(tasks)
            return Amplifier(
                now=source.now(),
                simulated=source.simulated,
                channels=frozenset(recorder.header().eeg_channels),
                has_own_clock=source.has_own_clock,
                is_spliced=source.spliced_run is not None,
            )

    return Outside(shell.run, check_line, connect)


def _run_day(shell: Shell, live: LiveOptions, settings: DaySettings, plan: Plan) -> int:
    def note_rating(name: str, rating: int) -> None:
        with suppress(CybciError, OSError):  # The next run will find that the folder cannot be written to.
            add_note(live.folder, Note(stage.now(), "", None, **{name: rating}))

    live.folder.mkdir(parents=True, exist_ok=True)
    is_taken = CybciError(f"Another session is running in {live.folder}.", "Let it end, or press Q in its window.")
    with sole_lock(live.folder / "session", is_taken), kept_awake(paced=not live.fast), ExitStack() as resources:
        keys = DayKeys(note_rating)
        break_screens = open_break_screens(live.settings(RunKind.REST).with_words(), resources, keys)
        break_screens.paced = not live.fast
        with holding(stage := Stage(break_screens)):
            return DayRunner(settings, plan, stage, keys, _outside(shell, live, Check.OPTIONS_AND_DESKTOP)).run()


def _passed_on(context: typer.Context) -> tuple[str, ...]:
    """The live options that another command would not find by itself: those typed, and those of [session]."""
    names = {field.name for field in fields(LiveOptions)} - _SET_BY_EACH_STEP
    options: dict[str, object] = {}
    for option in (option for option in context.command.params if option.name in names):
        name, value = option.opts[0][2:], context.params[option.name or ""]
        if given_as_flag(context, option.name or "") or (origin_of(name) and not is_standing(name)):
            is_negated = value is False and option.secondary_opts
            options |= {option.secondary_opts[0][2:]: True} if is_negated else {name: value}
    return words_of(options)
